-- A rollup on a plain table follows every kind of write, with and without a refresh.
SET timezone = 'UTC';
SET datestyle = 'ISO';
CREATE SCHEMA rollup;
SET search_path = rollup, public;

CREATE TABLE hits (id int PRIMARY KEY, at timestamptz, site int, url text, bytes int, note text);
INSERT INTO hits
SELECT n, '2026-03-01'::timestamptz + n * interval '1 minute', nullif(n % 3, 0), '/' || n % 7, n % 5
FROM generate_series(0, 179) n;

SELECT hc_create_rollup('hourly', source => 'hits', key => 'url', time_column => 'at',
                        bucket => '1 hour', group_by => '{site}');
SELECT hc_create_rollup('traffic', 'hits', 'url', 'at', '1 day', weight => 'bytes');

-- The rows in which either rollup differs from an exact GROUP BY.
CREATE VIEW wrong AS
WITH exact AS (
    SELECT date_trunc('hour', at), site, url, count(*) FROM hits
    WHERE at IS NOT NULL AND url IS NOT NULL GROUP BY 1, 2, 3
    UNION ALL
    SELECT date_trunc('day', at), -1, url, sum(bytes) FROM hits
    WHERE at IS NOT NULL AND url IS NOT NULL AND bytes > 0 GROUP BY 1, 2, 3),
kept AS (
    SELECT bucket, site, item, frequency FROM hourly LEFT JOIN hc_topk(sketch, 100) ON true
    UNION ALL
    SELECT bucket, -1, item, frequency FROM traffic LEFT JOIN hc_topk(sketch, 100) ON true)
(TABLE exact EXCEPT ALL TABLE kept) UNION ALL (TABLE kept EXCEPT ALL TABLE exact);

CREATE FUNCTION verify(OUT wrong_before bigint, OUT folded bigint, OUT wrong_after bigint) AS $$
BEGIN
    SELECT count(*) INTO wrong_before FROM wrong;
    folded := hc_refresh_rollup('hourly');
    PERFORM hc_refresh_rollup('traffic');
    SELECT count(*) INTO wrong_after FROM wrong;
END $$ LANGUAGE plpgsql;

SELECT bucket, site, hc_total(sketch) FROM hourly ORDER BY 1, 2;
SELECT * FROM verify();

-- INSERT, a late row, rows that are skipped, and infinite times
INSERT INTO hits VALUES
    (200, '2026-03-01 02:30', 1, '/new', 9), (201, '1999-12-31 23:59:59.999999', NULL, '/late', 1),
    (202, NULL, 1, '/no time', 1), (203, '2026-03-01', 1, NULL, 1),
    (204, '2026-05-01', 1, '/no weight', NULL), (205, '2026-05-02', 1, '/zero', 0),
    (206, 'infinity', 1, '/end', 1), (207, '-infinity', 1, '/start', 1);
SELECT name, source, key, time_column, bucket, group_by, weight, time_zone, rows_waiting,
       last_refresh <= now() AS refreshed, health
FROM hc_rollups WHERE source = 'hits'::regclass ORDER BY 1;
SELECT * FROM verify();

COPY hits (id, at, site, url, bytes) FROM stdin;
300	2026-03-01 00:10	1	/copy	4
301	2026-03-02 00:10	\N	/copy	4
\.
SELECT * FROM verify();

MERGE INTO hits USING (VALUES (1), (2), (400)) AS v (id) ON hits.id = v.id
WHEN MATCHED AND v.id = 1 THEN UPDATE SET url = '/merged'
WHEN MATCHED THEN DELETE
WHEN NOT MATCHED THEN INSERT VALUES (v.id, '2026-03-01', 2, '/merged', 2);
SELECT * FROM verify();

INSERT INTO hits SELECT n, '2026-03-01 01:00', 1, '/upsert', 1 FROM generate_series(170, 199) n
ON CONFLICT (id) DO UPDATE SET url = excluded.url;
SELECT * FROM verify();

-- UPDATE of a column that no rollup uses costs nothing.
UPDATE hits SET note = 'seen';
SELECT * FROM verify();

-- UPDATE of each column that one does use, to and from NULL
UPDATE hits SET url = '/changed', bytes = 7 WHERE id IN (3, 4, 203, 204, 205, 206, 207);
UPDATE hits SET site = CASE WHEN site IS NULL THEN 5 END WHERE id IN (6, 7);
UPDATE hits SET at = '2026-04-01' WHERE id IN (8, 202);
UPDATE hits SET at = NULL WHERE id = 9;
UPDATE hits SET url = NULL WHERE id = 10;
UPDATE hits SET bytes = 0 WHERE id = 11;
SELECT * FROM verify();

-- DELETE of part of a bucket, of all of one, and of a row that is still waiting
INSERT INTO hits VALUES (500, '2026-06-01', 1, '/brief', 1);
DELETE FROM hits WHERE id IN (12, 201, 206, 500);
SELECT * FROM verify();

-- More changed buckets than a reader rebuilds at once, or a scan has ranges for
INSERT INTO hits SELECT 1000 + n, '2020-01-01'::timestamptz + n * n * interval '2 hours', n % 2, '/a', 1
FROM generate_series(1, 200) n;
SELECT * FROM verify();
UPDATE hits SET url = '/b' WHERE id > 1000;
SELECT count(*) FROM hourly WHERE site = 1 AND (SELECT item FROM hc_topk(sketch, 1)) = '/b';
SELECT * FROM verify();

-- ... and more than fit in its memory
UPDATE hits SET url = repeat(md5(id::text), 1000) WHERE id > 1000;
SET maintenance_work_mem = '1MB';
SELECT * FROM verify();
RESET maintenance_work_mem;
DELETE FROM hits WHERE id > 1000;
SELECT * FROM verify();

-- A transaction sees its own rows, and a rollback takes back rows and refreshes alike.
INSERT INTO hits VALUES (600, '2026-03-01', 1, '/kept', 1);
BEGIN;
INSERT INTO hits SELECT n, '2026-03-01', 1, '/undone', 1 FROM generate_series(601, 650) n;
SELECT * FROM verify();
ROLLBACK;
BEGIN;
SAVEPOINT s;
INSERT INTO hits SELECT n, '2026-03-01', 1, '/undone', 1 FROM generate_series(601, 650) n;
ROLLBACK TO s;
INSERT INTO hits VALUES (601, '2026-03-01', 1, '/kept', 1);
COMMIT;
SELECT * FROM verify();

-- A bulk insert whose own trigger writes to the table, in subtransactions that commit or fail
CREATE FUNCTION echo() RETURNS trigger AS $$
BEGIN
    BEGIN
        INSERT INTO hits SELECT -100 * NEW.id - n, NEW.at, 2, '/echo', 1 FROM generate_series(1, 20) n;
        PERFORM 1 / (NEW.id % 200);
    EXCEPTION WHEN division_by_zero THEN
    END;
    RETURN NULL;
END $$ LANGUAGE plpgsql;
CREATE TRIGGER echo AFTER INSERT ON hits FOR EACH ROW WHEN (NEW.id > 0 AND NEW.id % 100 = 0)
EXECUTE FUNCTION echo();
INSERT INTO hits SELECT n, '2026-03-01', 1, '/bulk', 1 FROM generate_series(2001, 4500) n;
SELECT * FROM verify();

-- A refresh from inside a write would see rows that are not yet queued.
CREATE OR REPLACE FUNCTION echo() RETURNS trigger AS $$
BEGIN
    PERFORM hc_refresh_rollup('hourly');
    RETURN NULL;
END $$ LANGUAGE plpgsql;
\set VERBOSITY terse
INSERT INTO hits VALUES (5000, '2026-03-01', 1, '/inside', 1);
DROP TRIGGER echo ON hits;

-- A row that no refresh could take is refused, even after others were held back for a batch.
INSERT INTO hits SELECT n, '2026-03-01', 1, '/negative', 5050 - n FROM generate_series(5001, 5051) n;
UPDATE hits SET bytes = -1 WHERE id = 600;
\set VERBOSITY sqlstate
INSERT INTO hits VALUES (5000, '2026-03-01', 1, repeat('x', 2000000), 1);
\set VERBOSITY terse
SELECT * FROM verify();

-- Weights that overflow a bucket stop a refresh until the rows are corrected.
CREATE TABLE heavy (at date, key int, weight bigint);
SELECT hc_create_rollup('heavy_daily', 'heavy', 'key', 'at', '1 day', weight => 'weight');
INSERT INTO heavy VALUES ('2026-03-01', 1, 9e18), ('2026-03-01', 2, 9e18);
\set VERBOSITY sqlstate
SELECT hc_refresh_rollup('heavy_daily');
\set VERBOSITY terse
DELETE FROM heavy WHERE key = 2;
SELECT hc_refresh_rollup('heavy_daily');
SELECT hc_total(sketch) FROM heavy_daily;

-- Changed buckets in a parallel plan, and in a cursor that outlives later changes
UPDATE hits SET url = '/first' WHERE id = 600;
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SELECT count(*) FROM wrong;
DECLARE earlier CURSOR FOR SELECT sum(hc_frequency(sketch, '/first')) FROM hourly;
UPDATE hits SET url = '/second' WHERE id = 600;
SELECT * FROM verify();
FETCH earlier;
COMMIT;

-- Asking for one site's day finds its buckets by the index, and leaves the source alone.
BEGIN;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_bitmapscan = off;
CREATE FUNCTION plan(query text) RETURNS SETOF text AS $$
BEGIN
    RETURN QUERY EXECUTE 'EXPLAIN (COSTS OFF) ' || query;
END $$ LANGUAGE plpgsql;
SELECT bool_or(line ~ 'Index Cond.*bucket') AS by_index, bool_or(line ~ 'hits') AS reads_source
FROM plan($$
    SELECT hc_topk(hc_union_agg(sketch)) FROM hourly
    WHERE site = 1 AND bucket >= '2026-03-01' AND bucket < '2026-03-02'$$) AS line;
COMMIT;

-- What a BEFORE trigger makes of a row is what counts.
CREATE FUNCTION shout() RETURNS trigger AS $$
BEGIN
    NEW.url := upper(NEW.url);
    RETURN NEW;
END $$ LANGUAGE plpgsql;
CREATE TRIGGER shout BEFORE UPDATE ON hits FOR EACH ROW EXECUTE FUNCTION shout();
UPDATE hits SET note = 'again' WHERE id = 600;
SELECT * FROM verify();

-- Writes with session_replication_role = replica count.
SET session_replication_role = replica;
INSERT INTO hits VALUES (5100, '2026-03-01', 1, '/replica', 1);
RESET session_replication_role;
SELECT * FROM verify();

-- Without the trigger that ends a statement, its batch is written at commit.
ALTER TABLE hits DISABLE TRIGGER hourly_hc_end;
INSERT INTO hits SELECT n, '2026-03-01', 1, '/unended', 1 FROM generate_series(5101, 5150) n;
ALTER TABLE hits ENABLE ALWAYS TRIGGER hourly_hc_end;
SELECT * FROM verify();

-- Rows missed while triggers were off: health says so, and since and until mend it.
ALTER TABLE hits DISABLE TRIGGER hourly_hc_rows;
INSERT INTO hits SELECT 5200 + n, '2026-03-01'::timestamptz + n * interval '1 hour', 1, '/missed', 1
FROM generate_series(0, 2) n;
SELECT health FROM hc_rollups WHERE name = 'hourly';
SELECT hc_refresh_rollup('hourly');
ALTER TABLE hits ENABLE ALWAYS TRIGGER hourly_hc_rows;
SELECT hc_refresh_rollup('hourly', since => '2026-03-01 01:30', until => '2026-03-01 02:00');
TABLE wrong ORDER BY 1;
SELECT hc_refresh_rollup('hourly', until => '2026-03-01 00:00:01');
SELECT hc_refresh_rollup('hourly', since => '2026-03-01 02:00');
SELECT * FROM verify();

-- An index on the queue is kept up.
CREATE INDEX by_key ON hourly_hc_queue (changes);
INSERT INTO hits SELECT n, '2026-03-01', 1, '/indexed', 1 FROM generate_series(5301, 5320) n;
SET enable_seqscan = off;
SELECT sum(changes) FROM hourly_hc_queue WHERE changes > 0;
RESET enable_seqscan;
SELECT * FROM verify();

-- TRUNCATE empties the rollups, which go on.
INSERT INTO hits VALUES (5400, '2026-03-01', 1, '/waiting', 1);
TRUNCATE hits;
SELECT (SELECT count(*) FROM hourly) AS hourly, (SELECT count(*) FROM traffic) AS traffic;
INSERT INTO hits VALUES (1, '2026-03-01', 1, '/again', 1);
SELECT * FROM verify();

-- Without a backfill, a rollup starts empty and is filled by ranges.
SELECT hc_create_rollup('later', 'hits', 'url', 'at', backfill => false);
SELECT count(*) FROM later;
SELECT hc_refresh_rollup('later', since => '-infinity');
SELECT bucket, hc_total(sketch) FROM later;

-- A long backfill reports progress.
CREATE TABLE long AS SELECT now() AS at, n % 10 AS key FROM generate_series(1, 260000) n;
SELECT hc_create_rollup('long_daily', 'long', 'key', 'at', '1 day');
SELECT hc_total(sketch) FROM long_daily;

SET client_min_messages = warning;
DROP SCHEMA rollup CASCADE;
