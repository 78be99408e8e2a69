-- Zipf with exponent 0.4 over 350,000 ranks, made as zipf_10 is but scrambled to 8 digits:
-- 3,000,000 rows, about 349,000 distinct.  Real route or product keys have as little skew.
CREATE TABLE flat AS
SELECT n, hashint8extended(floor((1 + u * (350000::float8 ^ 0.6 - 1)) ^ (1 / 0.6::float8))::bigint, 0)
          % 100000000 AS key
FROM (SELECT generate_series(1, 3000000::bigint)) AS g (n),
     LATERAL (SELECT (hashint8extended(n, 4) & ((1::bigint << 53) - 1)) / 2::float8 ^ 53) AS r (u);
