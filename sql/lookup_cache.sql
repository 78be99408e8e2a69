-- Many sketches asked in turn are decoded twice at most, in bounded memory, with the same answers.
\i sql/include/fixtures.sql

CREATE FUNCTION cache(OUT bytes numeric) LANGUAGE sql VOLATILE AS $$
    SELECT coalesce(sum(total_bytes), 0) FROM pg_backend_memory_contexts WHERE name LIKE 'sketch lookup _%'
$$;

-- In line, compressed and out of line; exact and not; short keys and long; count and spread.
CREATE TABLE sketches (id serial, s sketch);
ALTER TABLE sketches ALTER s SET STORAGE extended;
INSERT INTO sketches (s)
SELECT s FROM algorithms, LATERAL (
    SELECT hc_agg(key::text, small), hc_agg(key::text, usual), hc_spread_agg(key::text, id, small),
           hc_agg(key || repeat('x', 40), small), hc_agg(key || repeat('x', 200), heavycache(12))
    FROM zipf(2000, 1000)) built (a, b, c, d, e), unnest(ARRAY[a, b, c, d, e, usual]) s;
CREATE TABLE keys AS SELECT n || repeat('x', tail) AS key FROM generate_series(1, 60) n, unnest('{0,40,200}'::int[]) tail;

BEGIN;
CREATE TABLE sketch_by_sketch AS
SELECT id, k.* FROM sketches, LATERAL (SELECT key, hc_frequency(s, key) FROM keys OFFSET 0) k;
COMMIT;
SELECT bytes AS after_the_transaction FROM cache();

BEGIN;
CREATE TABLE key_by_key AS
SELECT id, key, hc_frequency FROM keys, LATERAL (SELECT id, hc_frequency(s, key) FROM sketches OFFSET 0) k;
SELECT bytes > 100000 AS kept FROM cache();
SELECT count(*) AS compared, count(*) FILTER (WHERE a.hc_frequency <> b.hc_frequency) AS differ,
       count(*) FILTER (WHERE a.hc_frequency > 0) > 1000 AS found
FROM sketch_by_sketch a JOIN key_by_key b USING (id, key);

-- An error leaves the cache whole.
SELECT sqlstate_of('SELECT hc_frequency(s, true) FROM sketches');
SELECT sum(hc_frequency(s, '1')) = (SELECT sum(hc_frequency) FROM sketch_by_sketch WHERE key = '1') AS same FROM sketches;
COMMIT;

-- 80 sketches that decode to a megabyte each, of which one pass keeps none.
CREATE TABLE large AS SELECT n, hc_add(NULL, repeat('x', 1000000), n) AS s FROM generate_series(1, 80) n;
BEGIN;
SELECT sum(hc_frequency(s, repeat('x', 1000000))) = 80 * 81 / 2 AS right FROM large;
SELECT bytes < 100000 AS none_kept FROM cache();
SELECT bool_and(frequency = n) AS right, max(bytes) BETWEEN 30e6 AND 45e6 AS bounded
FROM generate_series(1, 3) pass,
     LATERAL (SELECT n, hc_frequency(s, repeat('x', 1000000)) AS frequency, cache() AS bytes, pass
              FROM large OFFSET 0) asked;
COMMIT;

DROP SCHEMA fixtures CASCADE;
