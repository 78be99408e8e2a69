-- Zipf with exponent 0.6 over a million ranks, made as zipf_10 is: 10,000,000 rows, about
-- 1.0 million distinct.
CREATE TABLE zipf_06 AS
SELECT n, hashint8extended(floor((1 + u * (1e6::float8 ^ 0.4 - 1)) ^ 2.5)::bigint, 0) AS key
FROM (SELECT generate_series(1, 10000000::bigint)) AS g (n),
     LATERAL (SELECT (hashint8extended(n, 6) & ((1::bigint << 53) - 1)) / 2::float8 ^ 53) AS r (u);
