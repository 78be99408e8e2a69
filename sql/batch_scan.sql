-- The batch scan: when it is chosen, and what it may see.  test/tap/batch_scan_random.pl compares
-- its results with those of the ordinary plan.
\i sql/include/fixtures.sql
SET max_parallel_workers_per_gather = 0;

CREATE TABLE hits (id integer, key integer, weight integer) WITH (autovacuum_enabled = off);
INSERT INTO hits SELECT * FROM zipf(10000, 500);
CREATE INDEX ON hits (id);
ANALYZE hits;

CREATE FUNCTION is_batched(query text) RETURNS boolean LANGUAGE sql
    AS $$SELECT plan_has(query, 'BatchScan')$$;

-- A connection's first query gets it, whichever final function its aggregate has.
\c
EXPLAIN (COSTS OFF) SELECT hc_agg(key), count(*) FROM fixtures.hits WHERE weight > 1;
\c
EXPLAIN (COSTS OFF) SELECT hc_spread_agg(key, weight) FROM fixtures.hits;
\c
EXPLAIN (COSTS OFF) SELECT hc_entropy_agg(key) FROM fixtures.hits;
\c
SET sketch.enable_batch_scan = off;
EXPLAIN (COSTS OFF) SELECT hc_agg(key) FROM fixtures.hits;
RESET sketch.enable_batch_scan;
SET search_path = fixtures, public;
SET client_min_messages = warning;
SET max_parallel_workers_per_gather = 0;

-- No aggregate of the extension is left out of that.
SELECT aggfnoid::regprocedure AS without_support
FROM pg_aggregate JOIN pg_proc AS final ON final.oid = aggfinalfn
WHERE final.probin = '$libdir/sketch' AND aggfnoid::text LIKE 'hc\_%agg' AND final.prosupport = 0;

-- An index wins where it leaves few rows, and where its order is of use.
EXPLAIN (COSTS OFF) SELECT hc_agg(key) FROM hits WHERE id < 100;
EXPLAIN (COSTS OFF) SELECT hc_agg(key) FROM hits WHERE id > 100;
SELECT is_batched('SELECT id, hc_agg(key) FROM hits GROUP BY id ORDER BY id LIMIT 3');

-- These aggregates get the rows one by one.
SELECT query, plan_has(query, '"Feeds Aggregates": false') AS by_row FROM unnest(ARRAY[
    'SELECT hc_agg(key) FROM hits GROUP BY weight',
    'SELECT hc_agg(DISTINCT key) FROM hits',
    'SELECT hc_agg(key + (random() * 2)::int) FROM hits',
    'SELECT hc_agg(key) FILTER (WHERE key IN (SELECT weight FROM hits)) FROM hits']) AS query;

-- These queries get the ordinary plan.
CREATE ACCESS METHOD other_heap TYPE TABLE HANDLER heap_tableam_handler;
CREATE TABLE other USING other_heap AS TABLE hits;
CREATE TABLE parent (LIKE hits);
CREATE TABLE child () INHERITS (parent);
INSERT INTO child TABLE hits;
SELECT query, is_batched(query) FROM unnest(ARRAY[
    'SELECT count(*) FROM hits',
    'SELECT hc_agg(key) FROM other',
    'SELECT hc_agg(key) FROM parent',
    'SELECT hc_agg(key) FROM hits TABLESAMPLE BERNOULLI (50)',
    'SELECT hc_agg(key) FROM hits JOIN child USING (id, key)',
    'SELECT hc_agg(xmin::text) FROM hits',
    'SELECT hc_agg(key) FROM hits WHERE tableoid <> 0',
    'SELECT hc_agg(key) FROM hits WHERE random() < 0.5',
    'SELECT hc_agg(key) FROM hits WHERE key NOT IN (SELECT weight FROM child)']) AS query;
DROP TABLE other;
DROP ACCESS METHOD other_heap;
SET enable_seqscan = off;
SELECT is_batched('SELECT hc_agg(key) FROM hits');
RESET enable_seqscan;

-- Partitions are pruned when planning and when running, and each gets the scan that suits it.
CREATE TABLE parts (LIKE hits) PARTITION BY RANGE (id);
CREATE TABLE parts_1 PARTITION OF parts FOR VALUES FROM (0) TO (3000);
CREATE TABLE parts_2 PARTITION OF parts FOR VALUES FROM (3000) TO (6000);
CREATE TABLE parts_3 PARTITION OF parts FOR VALUES FROM (6000) TO (20000);
INSERT INTO parts TABLE hits;
CREATE INDEX ON parts (id);
ANALYZE parts;
EXPLAIN (COSTS OFF) SELECT hc_agg(key) FROM parts WHERE id > 5990;
SELECT hc_total(hc_agg(key)), count(*) FROM parts WHERE id > 5990;
SET plan_cache_mode = force_generic_plan;
PREPARE since (integer) AS SELECT hc_total(hc_agg(key)) FROM parts WHERE id >= $1;
DROP INDEX parts_id_idx;
EXPLAIN (COSTS OFF) EXECUTE since(7001);
EXECUTE since(7001);
EXECUTE since(1);
EXECUTE since(NULL);
RESET plan_cache_mode;

-- EXPLAIN ANALYZE counts the rows that went straight to the aggregates.
DO $$
DECLARE
    plan jsonb;
BEGIN
    EXPLAIN (ANALYZE, FORMAT JSON) SELECT hc_agg(key) FROM parts WHERE id % 10 <> 0 INTO plan;
    RAISE INFO 'rows: %, removed: %',
        (SELECT array_agg(n::numeric::int) FROM jsonb_path_query(plan, 'strict $.**."Actual Rows"') n),
        jsonb_path_query_array(plan, 'strict $.**."Rows Removed by Filter"');
END $$;

-- So do the table's statistics.
BEGIN;
SELECT seq_scan AS scans, seq_tup_read AS rows FROM pg_stat_xact_user_tables
WHERE relid = 'hits'::regclass \gset
SELECT hc_total(hc_agg(key)) FROM hits WHERE id % 2 = 0;
SELECT seq_scan - :scans AS scans, seq_tup_read - :rows AS rows FROM pg_stat_xact_user_tables
WHERE relid = 'hits'::regclass;
COMMIT;

-- A query sees its transaction's earlier changes, and neither its own nor later ones.
BEGIN;
DELETE FROM hits WHERE id <= 1000;
DECLARE earlier SCROLL CURSOR FOR SELECT hc_total(hc_agg(key)) FROM hits;
WITH added AS (INSERT INTO hits SELECT * FROM zipf(500, 9)) SELECT hc_total(hc_agg(key)) FROM hits;
SELECT hc_total(hc_agg(key)) FROM hits;
FETCH earlier;
FETCH FIRST earlier;
ROLLBACK;

-- Errors are those of the transition function, and a bound is not computed for no row.
CALL refused('SELECT hc_sum_agg(id, 9000 - id, heavycache(32, 128)) FROM hits');
CALL refused('SELECT hc_sum_agg(id, 1000000000000000, heavycache(32, 128)) FROM hits');
CALL refused('SELECT hc_sum_agg(weight, 1000000000000000) FROM hits');
SELECT sqlstate_of(
    'SELECT hc_agg(key, CASE WHEN id < 9000 THEN dhs() ELSE heavycache() END) FROM hits');
SELECT hc_agg(key) IS NULL AS is_null FROM hits
WHERE key < 0 AND weight < (SELECT 1 / (pg_backend_pid() * 0));

-- Privileges on columns, and row-level security.  A function sees no row that a policy hides.
CREATE ROLE regress_batch_reader;
GRANT USAGE ON SCHEMA fixtures TO regress_batch_reader;
GRANT SELECT (id, key) ON hits TO regress_batch_reader;
ALTER TABLE hits ENABLE ROW LEVEL SECURITY;
CREATE POLICY even ON hits USING (id % 2 = 0 AND weight > 0);
CREATE FUNCTION peek(id integer) RETURNS boolean LANGUAGE plpgsql STABLE COST 0.001 AS $$
BEGIN
    ASSERT id % 2 = 0, 'saw a hidden row';
    RETURN true;
END $$;
CREATE VIEW even_hits WITH (security_barrier) AS SELECT * FROM hits WHERE id % 2 = 0;
SELECT hc_total(hc_agg(key)) FROM even_hits WHERE peek(id);
SET ROLE regress_batch_reader;
SELECT sqlstate_of('SELECT hc_sum_agg(key, weight) FROM hits');
SELECT sqlstate_of('SELECT hc_agg(key) FROM hits WHERE weight > 3');
SELECT is_batched('SELECT hc_agg(key) FROM hits WHERE peek(id)');
SELECT hc_total(hc_agg(key) FILTER (WHERE peek(id))), count(*) FROM hits WHERE peek(id);
RESET ROLE;

-- It frees each row's expanded arrays, which have memory contexts of their own.
CREATE TABLE arrays AS SELECT n, ARRAY[n] AS a FROM generate_series(1, 5000) n;
CREATE FUNCTION live_arrays() RETURNS bigint LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'expanded array');
END $$;
\set query 'SELECT hc_total(hc_sum_agg(n, CASE WHEN n = 5000 THEN live_arrays() + 1 ELSE 0 END)) < 1000 FROM arrays WHERE cardinality(a || n) > 1'
SELECT is_batched(:'query');
:query;

-- A rollup's rebuild of all time reads by the page even where a query would take the index.  The
-- rebuild of one hour takes the index.
CREATE TABLE visits AS
SELECT timestamptz '2024-01-01Z' + n * interval '1 minute' AS at, n % 7 AS page FROM generate_series(1, 600) n;
CREATE INDEX visits_at ON visits (at);
SELECT FROM hc_create_rollup('by_hour', 'visits', time_column => 'at', measures => 'count(*) AS n, sum(page) AS pages');
BEGIN;
SET LOCAL enable_seqscan = off;
SELECT pg_stat_get_xact_numscans('visits_at'::regclass) AS before \gset
SELECT FROM hc_refresh_rollup('by_hour', since => '-infinity');
SELECT pg_stat_get_xact_numscans('visits_at'::regclass) > :before AS used_index;
SELECT FROM hc_refresh_rollup('by_hour', since => '2024-01-01 03:00Z', until => '2024-01-01 04:00Z');
SELECT pg_stat_get_xact_numscans('visits_at'::regclass) > :before AS used_index;
COMMIT;
SELECT (sum(n), sum(pages)) = (SELECT count(*), sum(page) FROM visits) AS is_exact FROM by_hour;
SELECT FROM hc_drop_rollup('by_hour');

-- It can be cancelled in the middle of a page.
CREATE FUNCTION slowly(integer) RETURNS integer LANGUAGE sql STABLE
    AS 'SELECT $1 FROM pg_sleep(1)';
\set VERBOSITY terse
SET statement_timeout = '50ms';
SELECT hc_agg(CASE WHEN id > 5 THEN slowly(key) END) FROM hits;
RESET statement_timeout;

DROP SCHEMA fixtures CASCADE;
DROP ROLE regress_batch_reader;
