-- Streams: what they take, what they refuse, and rollups that move to and from them.
\set VERBOSITY default
\set SHOW_CONTEXT never
SET TimeZone = UTC;
SET DateStyle = ISO;
SET sketch.auto_refresh = off;
CREATE SCHEMA streams;
SET search_path = streams, public;

CREATE TABLE s (
    id bigint GENERATED ALWAYS AS IDENTITY,
    gone int,
    at timestamptz DEFAULT '2026-01-01 00:00Z',
    site int NOT NULL DEFAULT 1,
    url text CHECK (url <> ''),
    bytes int,
    length int GENERATED ALWAYS AS (length(url)) STORED
) USING hc_stream;
ALTER TABLE s DROP gone;

-- Without a rollup a row would be lost.  A statement that has none is harmless.
INSERT INTO s (url) VALUES ('/a');
COPY s (url) FROM stdin;
/a
\.
COPY s (url) FROM stdin;
\.
CREATE TABLE filled USING hc_stream AS SELECT 1 AS n;

SELECT hc_create_rollup('r', 's', time_column => 'at', bucket => '1 minute', group_by => '{site}',
    tiers => '{"1 hour": null}',
    measures => 'count(*) AS hits, sum(length) AS letters, hc_agg(url) AS urls, hc_sum_agg(url, bytes) AS bytes');
SELECT hc_create_rollup('keyed', 's', 'url', 'at');
CREATE VIEW totals AS
SELECT (SELECT sum(hits) FROM r) AS hits, (SELECT sum(hc_total(sketch)) FROM keyed) AS keyed;

-- It takes rows as a table does, and keeps none.
\set QUIET off
INSERT INTO s (url) VALUES ('/a'), ('/bb') RETURNING *, tableoid::regclass;
COPY s (url, bytes) FROM stdin;
/a	10
/ccc	20
\.
MERGE INTO s USING (VALUES ('/a')) AS v (url) ON s.url = v.url WHEN NOT MATCHED THEN INSERT (url) VALUES (v.url);
INSERT INTO s (url) VALUES ('/a') ON CONFLICT DO NOTHING;
UPDATE s SET url = '/z';
DELETE FROM s;
\set QUIET on
INSERT INTO s (url, site) VALUES ('/a', 1), ('/a', NULL);
INSERT INTO s (url) VALUES ('/a'), ('');
INSERT INTO s (url, bytes) VALUES ('/a', 1), ('/a', -1);
INSERT INTO s (at, url) VALUES (NULL, '/a'), (NULL, '/a');
SELECT count(*), pg_relation_size('s') FROM s;
SELECT bucket, site, hits, letters, hc_top_items(urls, 3), hc_total(bytes) FROM r;
SELECT name, source_kind, rows_waiting, health FROM hc_rollups ORDER BY 1;

-- Maintenance and every kind of scan find an empty table, and leave the rollups alone.
TRUNCATE s;
VACUUM (FREEZE, ANALYZE) s;
VACUUM FULL s;
ALTER TABLE s SET UNLOGGED;
ALTER TABLE s SET LOGGED, ADD extra float8 DEFAULT random();
SELECT FROM s TABLESAMPLE SYSTEM (50) UNION ALL SELECT FROM s WHERE ctid = '(0,1)'
UNION ALL SELECT FROM s WHERE ctid < '(9,1)' UNION ALL (SELECT FROM s ORDER BY at);
SELECT id FROM s FOR UPDATE;
SELECT hc_agg(url) IS NULL AS no_sketch FROM s;
COPY s TO stdout;
TABLE totals;

-- Savepoints, and errors that are caught in the middle of a statement.
CREATE FUNCTION also_insert(n int) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    BEGIN
        INSERT INTO s (url) SELECT '/inner' FROM generate_series(1, 10);
        PERFORM 1 / (n % 2);
    EXCEPTION WHEN division_by_zero THEN
    END;
    RETURN '/outer';
END $$;
BEGIN;
LOCK TABLE s IN EXCLUSIVE MODE;
INSERT INTO s (url) SELECT also_insert(n) FROM generate_series(1, 4) n;
SAVEPOINT a;
INSERT INTO s (url) SELECT '/undone' FROM generate_series(1, 5000);
TABLE totals;
ROLLBACK TO a;
INSERT INTO s (url) SELECT '/failed' || 1 / (5000 - n) FROM generate_series(1, 5000) n;
ROLLBACK TO a;
WITH first AS (INSERT INTO s (url) VALUES ('/with') RETURNING url) INSERT INTO s (url) TABLE first;
COMMIT;
SELECT item, frequency FROM r, hc_topk(urls) ORDER BY 1;

-- The user's triggers.  One that fires before the rollup's own sees the rows too.
CREATE FUNCTION keep_short() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.url := lower(NEW.url);
    RETURN CASE WHEN length(NEW.url) < 5 THEN NEW END;
END $$;
CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE NOTICE '%: % rows, % in all', TG_NAME, (SELECT count(*) FROM new_rows), (SELECT hits FROM totals);
    RETURN NULL;
END $$;
BEGIN;
CREATE TRIGGER short BEFORE INSERT ON s FOR EACH ROW EXECUTE FUNCTION keep_short();
CREATE TRIGGER z AFTER INSERT ON s REFERENCING NEW TABLE new_rows EXECUTE FUNCTION tell();
INSERT INTO s (url) VALUES ('/A'), ('/too long'), ('/B') RETURNING url;
CREATE TRIGGER a AFTER INSERT ON s REFERENCING NEW TABLE new_rows EXECUTE FUNCTION tell();
COPY s (url) FROM stdin;
/A
/B
\.
-- Rows count whatever becomes of the rollup's trigger, as long as it is there, and count once.
ALTER TABLE s DISABLE TRIGGER USER;
INSERT INTO s (url) VALUES ('/a'), ('/b');
CREATE TRIGGER copied AFTER INSERT ON s WHEN ('r_hc_definition'::regclass IS NOT NULL)
    EXECUTE FUNCTION hc_stream_flush();
INSERT INTO s (url) VALUES ('/a'), ('/b');
TABLE totals;
ROLLBACK;

DROP TRIGGER r_hc_stream ON s;
SELECT name, health FROM hc_rollups ORDER BY 1;
SELECT hc_refresh_rollup('r');
SELECT hc_alter_rollup('r', 'source', 's');
SELECT name, health FROM hc_rollups ORDER BY 1;

-- A measure cannot write to the stream whose row it is working on, even no rows.
CREATE FUNCTION write_none() RETURNS text LANGUAGE plpgsql
AS $$ BEGIN INSERT INTO streams.s (url) SELECT '/a' WHERE false; RETURN '/a'; END $$;
CREATE FUNCTION writing(url text) RETURNS text LANGUAGE plpgsql IMMUTABLE
AS $$ BEGIN RETURN streams.write_none(); END $$;
BEGIN;
SELECT hc_create_rollup('loop', 's', time_column => 'at', measures => 'hc_agg(writing(url)) AS urls');
INSERT INTO s (url) VALUES ('/a');
ROLLBACK;

-- What cannot work is refused.
CREATE TABLE sites (site int PRIMARY KEY);
CREATE INDEX ON s (at);
CREATE INDEX CONCURRENTLY ON s (at);
CREATE TABLE with_key (id int PRIMARY KEY) USING hc_stream;
INSERT INTO s (url) VALUES ('/a') ON CONFLICT (id) DO UPDATE SET url = '/b';
CREATE TRIGGER late AFTER INSERT ON s FOR EACH ROW EXECUTE FUNCTION keep_short();
ALTER TABLE s ADD FOREIGN KEY (site) REFERENCES sites;
CREATE MATERIALIZED VIEW kept USING hc_stream AS SELECT 1 WITH NO DATA;
SELECT hc_refresh_rollup('r', since => '-infinity');
ALTER TABLE s SET ACCESS METHOD heap;
ALTER TABLE sites SET ACCESS METHOD hc_stream;
CREATE TABLE full_one AS SELECT 1 AS n;
ALTER TABLE full_one SET ACCESS METHOD hc_stream;
TRUNCATE full_one;
ALTER TABLE full_one ADD FOREIGN KEY (n) REFERENCES sites, SET ACCESS METHOD hc_stream;
CREATE TEMP TABLE brief (at date, url text) USING hc_stream;
SELECT hc_create_rollup('never', 'brief', 'url', 'at', '1 day');
DROP TABLE brief;
INSERT INTO s (url) SELECT CASE WHEN n = 2 THEN hc_alter_rollup('r', 'tiers', NULL)::text ELSE '/a' END
FROM generate_series(1, 2) n;
SELECT count(*) AS indexes FROM pg_index WHERE indrelid = 's'::regclass;
TABLE totals;

-- A writer needs INSERT alone.  Nobody can feed a rollup from another stream, or tap one.
CREATE ROLE regress_stream_writer;
GRANT USAGE, CREATE ON SCHEMA streams TO regress_stream_writer;
SET ROLE regress_stream_writer;
INSERT INTO s (url) VALUES ('/a');
SELECT hc_create_rollup('tap', 's', 'url', 'at');
CREATE TABLE own (id bigint, gone int, at timestamptz, site int, url text, bytes int, length int) USING hc_stream;
CREATE TRIGGER forged AFTER INSERT ON own WHEN ('r_hc_definition'::regclass IS NOT NULL)
    EXECUTE FUNCTION hc_stream_flush();
INSERT INTO own (at) VALUES (now());
DROP TABLE own;
RESET ROLE;
GRANT INSERT ON s TO regress_stream_writer;
SET ROLE regress_stream_writer;
INSERT INTO s (url) VALUES ('/a');
RESET ROLE;
TABLE totals;
DROP OWNED BY regress_stream_writer;
DROP ROLE regress_stream_writer;
SET client_min_messages = warning;
DROP TABLE s CASCADE;
RESET client_min_messages;

-- A stream with rollups of its own can be a partition, but not of another rollup's source.
CREATE TABLE parted (at timestamptz, url text, kept bool) PARTITION BY LIST (kept);
CREATE TABLE stored PARTITION OF parted FOR VALUES IN (true);
SELECT hc_create_rollup('whole', 'parted', 'url', 'at');
CREATE TABLE passing PARTITION OF parted FOR VALUES IN (false) USING hc_stream;
CREATE TABLE passing (kept bool, url text, at timestamptz) USING hc_stream;
ALTER TABLE parted ATTACH PARTITION passing FOR VALUES IN (false);
SELECT hc_drop_rollup('whole');
ALTER TABLE parted ATTACH PARTITION passing FOR VALUES IN (false);
SELECT hc_create_rollup('whole', 'parted', 'url', 'at');
CREATE INDEX ON parted (at);
INSERT INTO parted VALUES ('2026-01-01', '/a', false);
SELECT hc_create_rollup('part', 'passing', 'url', 'at');
BEGIN;
INSERT INTO parted SELECT '2026-01-01', '/a', n > 3 FROM generate_series(1, 5) n;
COPY parted FROM stdin;
2026-01-01	/b	f
2026-01-01	/b	t
\.
UPDATE parted SET kept = false WHERE url = '/b';
SELECT item, frequency FROM part, hc_topk(sketch) ORDER BY 1;
COMMIT;

-- Busy entries are condensed.  Every kind of measure agrees with a GROUP BY, however often the
-- same batch comes, and before and after a refresh.
CREATE TABLE batch AS
SELECT '2026-01-01Z'::timestamptz + n / 4000 * interval '1 minute' AS at, nullif(n % 3, 0) * (n % 100 > 0)::int AS site,
       CASE WHEN n % 50 > 0 THEN repeat('/long', n % 7) || n % 97 END AS url, n % 11 AS bytes, ARRAY[n % 5, n % 13] AS tags
FROM generate_series(1, 12000) n;
CREATE TABLE busy (LIKE batch) USING hc_stream;
\set measures 'count(*) AS a, sum(bytes::numeric) AS b, max(url) AS c, hc_agg(url) AS d, hc_sum_agg(url, bytes) AS e, hc_each_agg(tags) AS f, hc_spread_agg(bytes, url) AS g, hc_agg((url, site)) FILTER (WHERE bytes = 3) AS h, hc_agg(url) FILTER (WHERE bytes > 99) AS i, bit_xor(bytes) AS x'
SELECT hc_create_rollup('b', 'busy', time_column => 'at', bucket => '1 minute', group_by => '{site}',
    tiers => '{"1 hour": null}', measures => :'measures');
INSERT INTO busy TABLE batch;
INSERT INTO busy TABLE batch;
SELECT count(*) FILTER (WHERE changes > 1000) AS condensed, count(*) FILTER (WHERE changes < 100) AS small, sum(changes)
FROM b_hc_queue;
CREATE FUNCTION listed(s sketch) RETURNS text LANGUAGE sql
RETURN (SELECT string_agg(item || '=' || frequency, ' ' ORDER BY item) FROM hc_topk(s, 1000));
CREATE VIEW differences AS
WITH exact AS (
    SELECT date_trunc(width, at) AS bucket, site, :measures, width
    FROM batch, generate_series(1, 2), unnest('{minute,hour}'::text[]) AS width GROUP BY width, 1, 2),
kept AS (
    SELECT bucket, site, a, b, c, d, e, f, g, h, i, x, width
    FROM unnest('{minute,hour}'::text[]) AS width, b(NULL, NULL, ('1 ' || width)::interval))
SELECT count(*) AS entries, count(*) FILTER (WHERE sides <> 2) AS wrong
FROM (SELECT count(*) AS sides FROM (TABLE exact UNION ALL TABLE kept) AS both_sides
      GROUP BY width, bucket, site, a, b, c, listed(d), listed(e), listed(f), listed(g), listed(h), i IS NULL, x) AS compared;
TABLE differences;
SELECT hc_refresh_rollup('b');
TABLE differences;
SELECT * FROM hc_check_rollup('b');

-- A new measure starts with the next row.
SELECT hc_alter_rollup('b', 'measures', :'measures' || ', min(bytes) AS j');
INSERT INTO busy VALUES ('2026-01-02', 1, '/a', 7);
SELECT bucket, sum(a), min(j) FROM b(NULL, NULL, '1 hour') GROUP BY 1 ORDER BY 1;

-- More keys than are counted exactly are queued as a sketch, whose bounds hold.
CREATE TABLE many (at timestamptz, key int) USING hc_stream;
CREATE VIEW many_keys AS SELECT CASE WHEN n % 2 = 0 THEN n % 10 ELSE n END AS key FROM generate_series(1, 40000) n;
SELECT hc_create_rollup('m', 'many', 'key', 'at', template => heavycache(16, workspace => 256));
INSERT INTO many SELECT '2026-01-01', key FROM many_keys;
INSERT INTO many SELECT '2026-01-01', key FROM many_keys;
SELECT count(*), max(length(chunk)) < 20000 AS is_small FROM m_hc_queue;
SELECT hc_refresh_rollup('m');
SELECT hc_total(sketch), item, 8000 BETWEEN lower_bound AND upper_bound AS is_bounded, abs(frequency - 8000) < 80 AS is_close
FROM m, hc_topk(sketch, 5) ORDER BY item;

-- A backlog of such sketches is merged in steps: these are over 20 MB.
CREATE TABLE long_keys AS
SELECT n, (SELECT string_agg(md5(n || '.' || i), '') FROM generate_series(1, 64) i) AS key FROM generate_series(1, 1100) n;
CREATE TABLE wide (at timestamptz, key text, weight int) USING hc_stream;
SELECT hc_create_rollup('w', 'wide', 'key', 'at', weight => 'weight', template => heavycache(16, workspace => 1024));
DO $$ BEGIN
    FOR i IN 1..16 LOOP
        INSERT INTO wide SELECT '2026-01-01', key, CASE n WHEN 7 THEN 1000 ELSE 1 END FROM long_keys;
    END LOOP;
END $$;
SELECT count(*), sum(length(chunk)) > 20e6 AS is_large FROM w_hc_queue;
SELECT hc_total(sketch), n, frequency FROM w, hc_topk(sketch, 1) JOIN long_keys ON key = item;

-- From a table to a stream and back, with rows waiting at each step.  No row of the stream is taken
-- for one of the table's, though they look the same, and the table's own count once.
CREATE TABLE t (at timestamptz, url text);
CREATE TABLE passed (url text, at timestamptz) USING hc_stream;
SELECT hc_create_rollup('moved', 't', 'url', 'at');
CREATE VIEW counted AS
SELECT (SELECT sum(hc_total(sketch)) FROM moved) AS total, source_kind, health FROM hc_rollups WHERE name = 'moved';
INSERT INTO t VALUES ('2026-01-01 00:00:01', '/a');
SELECT hc_alter_rollup('moved', 'source', 'passed');
INSERT INTO passed VALUES ('/a', '2026-01-01 00:00:01'), ('/a', '2026-01-01 01:00:01');
TABLE counted;
INSERT INTO t VALUES ('2026-01-01 01:00:01', '/a');
SELECT hc_alter_rollup('moved', 'source', 't');
TABLE counted;
INSERT INTO passed VALUES ('/a', '2026-01-01');
SELECT * FROM hc_check_rollup('moved');

-- The same table, emptied and converted in place, and then converted back.
ALTER TABLE t SET ACCESS METHOD hc_stream;
BEGIN;
SELECT hc_alter_rollup('moved', 'source', NULL);
TRUNCATE t;
ALTER TABLE t SET ACCESS METHOD hc_stream;
SELECT hc_alter_rollup('moved', 'source', 't');
COMMIT;
INSERT INTO t VALUES ('2026-01-01 02:00:01', '/a');
TABLE counted;
BEGIN;
SELECT hc_alter_rollup('moved', 'source', NULL);
ALTER TABLE t SET ACCESS METHOD heap;
SELECT hc_alter_rollup('moved', 'source', 't');
COMMIT;
INSERT INTO t VALUES ('2026-01-01 02:00:01', '/a');
SELECT hc_refresh_rollup('moved');
TABLE counted;

-- Weights that overflow only once two refreshes have stored them, and the manual's repair.
CREATE TABLE heavy (at timestamptz, url text, bytes bigint) USING hc_stream;
SELECT hc_create_rollup('big', 'heavy', 'url', 'at', weight => 'bytes', tiers => '{"1 day": null}');
INSERT INTO heavy VALUES ('2999-01-01', '/a', 9e18), ('2999-01-02', '/a', 5);
SELECT hc_refresh_rollup('big');
INSERT INTO heavy VALUES ('2999-01-01', '/a', 9e18);
SELECT hc_refresh_rollup('big');
DO $$
DECLARE
    context text;
BEGIN
    PERFORM hc_total(sketch) FROM big;
EXCEPTION WHEN numeric_value_out_of_range THEN
    GET STACKED DIAGNOSTICS context = PG_EXCEPTION_CONTEXT;
    RAISE NOTICE '%', split_part(context, E'\n', 1);
END $$;
BEGIN;
DELETE FROM big_hc_queue WHERE bucket >= '2999-01-01' AND bucket < '2999-01-02';
DELETE FROM big_hc_store WHERE bucket >= '2999-01-01' AND bucket < '2999-01-02';
COMMIT;
INSERT INTO heavy VALUES ('2999-01-01', '/a', 7);
SELECT hc_refresh_rollup('big');
SELECT bucket, hc_total(sketch) FROM big(NULL, NULL, '1 day') ORDER BY 1;

SET client_min_messages = warning;
DROP SCHEMA streams CASCADE;
