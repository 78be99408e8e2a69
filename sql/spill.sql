-- Groups that grow after a hash aggregate has admitted them keep within its limit on memory.
\i sql/include/fixtures.sql

SET max_parallel_workers_per_gather = 0;

-- Every group starts small.  Half of them grow past the point where an algorithm starts.
CREATE TABLE rows AS
SELECT id, id % 40 AS g, CASE WHEN id % 2 = 0 THEN key ELSE key % 5 END AS key, weight FROM zipf(40000, 100000);
CREATE TABLE parts AS
SELECT g, CASE WHEN id <= 40 THEN 0 ELSE 1 + id / 8000 END AS part, hc_agg(md5(key::text), heavycache(256, 512)) AS s,
       hc_spread_agg(key, weight, heavycache(64, 256)) AS pairs
FROM rows GROUP BY 1, 2 ORDER BY 2, 1;
ANALYZE rows, parts;

CREATE VIEW built AS
SELECT g, hc_agg(key, dhs(64, 512)) AS a, hc_sum_agg(repeat('x', key % 200) || key, weight * 1000, heavycache(64, 512)) AS b,
       hc_spread_agg(key, 'other ' || repeat('x', weight), heavycache(64, 512)) AS c,
       hc_entropy_agg((key, true), heavycache(64, 512)) AS d
FROM rows GROUP BY 1;
CREATE VIEW merged AS SELECT g, hc_union_agg(s) AS s, hc_union_agg(pairs) AS pairs FROM parts GROUP BY 1;

SET enable_sort = off;
SET work_mem = '1GB';
CREATE TABLE roomy AS TABLE built;
SET work_mem = '256kB';

-- Rows that were put off give the very sketches that enough memory gives.
SELECT count(*) AS same FROM built JOIN roomy USING (g) WHERE built = roomy;

-- A query may stop early, or build its states anew for each row of another.
BEGIN;
DECLARE first CURSOR FOR SELECT hc_total(a) FROM built;
FETCH 1 FROM first;
COMMIT;
SELECT n, (SELECT count(*) FROM (TABLE built OFFSET 0) b JOIN roomy s USING (g) WHERE b.a = s.a AND b.g < n) AS same,
       (SELECT sum(hc_total(s)) FROM (SELECT hc_agg(key) AS s FROM rows WHERE id > n GROUP BY g) groups) AS total
FROM unnest('{10, 40}'::int[]) n;

-- Unions, of sketches in line and out of line.
SELECT verdict(s, counts), bool_and(abs(hc_total(pairs) - distinct_pairs) <= 0.3 * distinct_pairs) AS spread, count(*)
FROM merged JOIN (SELECT g, truth(array_agg(md5(key::text))) AS counts, count(DISTINCT (key, weight)) AS distinct_pairs
                  FROM rows WHERE g < 8 GROUP BY 1) exact USING (g)
GROUP BY 1 ORDER BY 1;

-- Sketches that are all out of line are merged one group at a time, just as a subquery merges them.
CREATE TABLE stored (g integer, s sketch);
INSERT INTO stored SELECT id % 4, hc_agg(md5(id::text), heavycache(256, 512)) FROM rows GROUP BY id % 4, id % 12;
SELECT count(*) AS same FROM (SELECT g, hc_union_agg(s) AS s FROM stored GROUP BY g OFFSET 0) groups
WHERE s = (SELECT hc_union_agg(s) FROM stored WHERE g = groups.g);
SELECT plan_has('SELECT hc_union_agg(s) FROM stored GROUP BY g', '"Peak Memory Usage": \d\d?,') AS little_memory;

-- States that have started their algorithm go on growing with long keys, or with pairs.
CREATE TABLE started AS
SELECT g % 8 AS g, hc_agg(key || repeat('x', 1000), heavycache(64, 256)) AS s FROM rows WHERE id <= 16000 GROUP BY 1;
SELECT verdict(s, counts), count(*)
FROM started JOIN (SELECT g % 8 AS g, truth(array_agg(key || repeat('x', 1000))) AS counts
                   FROM rows WHERE id <= 16000 AND g % 8 < 2 GROUP BY 1) exact USING (g)
GROUP BY 1 ORDER BY 1;
SELECT bool_and(abs(hc_total(s) - 5000) < 500 AND abs(hc_frequency(s, 0) - 2500) < 500) AS spread
FROM (SELECT hc_spread_agg(id / 8 % 2 * id, id, heavycache(256)) AS s FROM rows GROUP BY id % 8) groups;

-- The peak, with the sketches of each aggregate alone needing several times the limit.
CREATE FUNCTION peak(query text, limits integer DEFAULT 2, OUT within_bound boolean, OUT wrote_a_file boolean) LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan;
    within_bound := (plan #>> '{0, Plan, Peak Memory Usage}')::int <= limits * 512;
    wrote_a_file := (plan #>> '{0, Plan, Temp Written Blocks}')::int > 0;
END $$;
SELECT call, p.*
FROM unnest(ARRAY['hc_agg(md5(id::text))', 'hc_sum_agg(md5(id::text)::uuid, weight)', 'hc_spread_agg(md5(id::text), key)',
                  'hc_entropy_agg(md5(id::text))', 'hc_each_agg(ARRAY[id, -id])', 'hc_union_agg(hc_add(NULL, id))']) call,
     peak(format('SELECT %s FROM rows GROUP BY g', call)) p;
SELECT call, p.*
FROM unnest(ARRAY['hc_agg(id || repeat(''x'', 2000), heavycache(64, 256))', 'hc_spread_agg(id, key, heavycache(256))']) call,
     peak(format('SELECT %s FROM rows WHERE id <= 20000 GROUP BY g %% 8', call), 3) p;

-- Partial states, which are flattened or serialized with their spill, and combined from one.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
CREATE VIEW split AS SELECT g, hc_agg(md5(id::text)) AS a, hc_agg(id::numeric) AS b FROM rows GROUP BY 1;
SELECT plan_has('TABLE split', '"Hashed",\s*"Partial Mode": "Finalize".*"Hashed",\s*"Partial Mode": "Partial"') AS hashed;
CREATE TABLE combined AS TABLE split;
SET max_parallel_workers_per_gather = 0;
SELECT count(*) AS same FROM combined JOIN split USING (g) WHERE combined = split;

-- The leader's own partial state reaches the combine function without being flattened.
SET max_parallel_workers_per_gather = 2;
SET max_parallel_workers = 0;
ALTER TABLE parts SET (parallel_workers = 2);
CREATE VIEW alone AS SELECT hc_union_agg(s) AS s, hc_union_agg(pairs) AS pairs FROM parts WHERE g = 0;
SELECT plan_has('TABLE alone', '"Partial"') AS split;
CREATE TABLE by_leader AS TABLE alone;
SELECT verdict(s, counts), abs(hc_total(pairs) - distinct_pairs) <= 0.3 * distinct_pairs AS spread
FROM by_leader, (SELECT truth(array_agg(md5(key::text))) AS counts, count(DISTINCT (key, weight)) AS distinct_pairs
                 FROM rows WHERE g = 0) exact;
RESET max_parallel_workers;
SET max_parallel_workers_per_gather = 0;

-- What is wrong with input that was put off is still an error.
SELECT sqlstate_of($$SELECT hc_sum_agg(id, CASE WHEN id > 39900 THEN 2 ^ 62 ELSE 1 END::bigint) FROM rows GROUP BY g$$);
SELECT sqlstate_of($$SELECT hc_union_agg(CASE WHEN id < 40000 THEN hc_add(NULL, id) ELSE hc_add(NULL, 'x') END)
                     FROM rows GROUP BY g$$);

DROP SCHEMA fixtures CASCADE;

-- A sketch that waits in a backlog outlives the table that it was read from.
RESET ALL;
CREATE TABLE reloaded (s sketch);
CREATE FUNCTION reload(int) RETURNS sketch LANGUAGE plpgsql AS $$
BEGIN
    TRUNCATE reloaded;
    INSERT INTO reloaded SELECT hc_agg(md5(n::text)) FROM generate_series(1, 500) n;
    RETURN (SELECT s FROM reloaded);
END $$;
SET enable_sort = off;
SELECT hc_total(hc_union_agg(reload(n))) FROM generate_series(1, 4) n GROUP BY n % 2;
RESET enable_sort;
DROP FUNCTION reload;
DROP TABLE reloaded;
