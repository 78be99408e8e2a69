-- A daily cycle.  Each of 24 time zones has its own pages, with Zipf exponent 1.0, which are read
-- within 8 hours of its noon.
CREATE TABLE daily AS
SELECT n, '/zone/' || (hour + 24 + floor(8 * (a + c - 1))::bigint) % 24 || '/page/'
          || floor(5e4::float8 ^ b) AS key
FROM draws;
