-- Zipf with exponent 1.0 over ten million ranks, each scrambled to a bigint: 10,000,000 rows,
-- about 2.0 million distinct.  The uniform u is 53 bits of a hash of n, which unlike random()
-- is the same in every release of PostgreSQL.
CREATE TABLE zipf_10 AS
SELECT n, hashint8extended(floor(exp(u * ln(1e7::float8)))::bigint, 0) AS key
FROM (SELECT generate_series(1, 10000000::bigint)) AS g (n),
     LATERAL (SELECT (hashint8extended(n, 10) & ((1::bigint << 53) - 1)) / 2::float8 ^ 53) AS r (u);
