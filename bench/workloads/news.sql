-- Bursts that fade.  30% of the rows go to lasting pages, with Zipf exponent 1.0.  The others go
-- to stories, of which each hour brings 2,000, and whose rows come 6 hours later on average.
CREATE TABLE news AS
SELECT n, CASE WHEN a < 0.3 THEN '/page/' || floor(1e5::float8 ^ b)
               ELSE '/news/' || born || '/story-' || floor(s * (2000 / s) ^ b - s) END AS key
FROM draws,
     LATERAL (SELECT hour - floor(-6 * ln(1 - c))::bigint) AS x (born),
     LATERAL (SELECT 1 + 20 * uniform(born, 24)) AS y (s);
