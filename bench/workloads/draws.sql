-- What the drifting workloads are made from: 3,000,000 rows in 720 hours, each with three
-- uniform numbers, made as in zipf_10.  uniform(x, seed) gives the same for any other number.
CREATE FUNCTION uniform(x bigint, seed bigint) RETURNS float8 LANGUAGE sql IMMUTABLE
RETURN (hashint8extended(x, seed) & ((1::bigint << 53) - 1)) / 2::float8 ^ 53;

CREATE TABLE draws AS
SELECT n, (n - 1) * 720 / (3000000::bigint) AS hour,
       uniform(n, 21) AS a, uniform(n, 22) AS b, uniform(n, 23) AS c
FROM (SELECT generate_series(1, 3000000::bigint)) AS g (n);
