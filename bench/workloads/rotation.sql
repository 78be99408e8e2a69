-- A slow rotation.  Ranks have Zipf exponent 1.0, and each passes to another page every 10 days,
-- at a time of its own.  The weights have a Pareto tail with exponent 1.1, as sizes of files do.
CREATE TABLE rotation AS
SELECT n,
       '/page/' || floor(1e6 * uniform(r * 100 + floor(hour / 240::float8 + uniform(r, 25))::bigint, 26))
           AS key,
       least(1e10, 500 / (1 - c) ^ (1 / 1.1::float8))::bigint AS weight
FROM draws, LATERAL (SELECT floor(1e6::float8 ^ b)::bigint) AS x (r);
