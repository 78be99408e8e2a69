-- What happens when an owner alters a rollup's own objects, or writes a view like its definition.
CREATE SCHEMA rollup_altered;
SET search_path = rollup_altered, public;
\set SHOW_CONTEXT never
\pset format unaligned

CREATE TABLE sites (id int PRIMARY KEY);
CREATE TABLE hits (at timestamptz DEFAULT '2026-01-01Z', site int DEFAULT 1, tag varchar(9) DEFAULT 'a', x int DEFAULT 1);
SELECT hc_create_rollup('r', 'hits', time_column => 'at', group_by => '{site, tag}', measures => 'sum(x) AS s');
INSERT INTO hits DEFAULT VALUES;
CREATE FUNCTION nothing() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';

CREATE FUNCTION works(command text) RETURNS boolean AS $$
BEGIN
    EXECUTE command;
    RETURN true;
EXCEPTION WHEN object_not_in_prerequisite_state THEN
    RETURN false;
END $$ LANGUAGE plpgsql;

-- What still works after a change, which is then undone.  The rollup can always be dropped.
CREATE FUNCTION after(change text, OUT write boolean, OUT read boolean, OUT refresh boolean, OUT health text) AS $$
BEGIN
    EXECUTE change;
    write := works('INSERT INTO hits DEFAULT VALUES');
    read := works('DO $d$ BEGIN ASSERT (SELECT sum(s) FROM r) = (SELECT sum(x) FROM hits); END $d$');
    health := (SELECT h.health FROM hc_rollups h WHERE name = 'r');
    refresh := works($q$SELECT hc_refresh_rollup('r')$q$);
    PERFORM hc_drop_rollup('r', cascade => true);
    RAISE EXCEPTION 'undo';
EXCEPTION WHEN raise_exception THEN
END $$ LANGUAGE plpgsql SET client_min_messages = error;

SELECT change, a.* FROM unnest(ARRAY[
    'ALTER TABLE r_hc_store ADD FOREIGN KEY (group_1) REFERENCES sites',
    'ALTER TABLE r_hc_store ADD UNIQUE (ticket, bucket) DEFERRABLE',
    'CREATE TRIGGER t BEFORE INSERT ON r_hc_store FOR EACH ROW EXECUTE FUNCTION nothing()',
    'CREATE TRIGGER t BEFORE INSERT ON r_hc_queue FOR EACH ROW EXECUTE FUNCTION nothing()',
    'CREATE RULE keep AS ON DELETE TO r_hc_queue DO INSTEAD NOTHING',
    'CREATE RULE keep AS ON UPDATE TO r_hc_tenures DO INSTEAD NOTHING',
    'ALTER TABLE r_hc_queue ADD CHECK (group_1 > 0)',
    'ALTER TABLE r_hc_state ADD CHECK (doubts >= 0)',
    'ALTER TABLE r_hc_queue ALTER group_1 SET NOT NULL',
    'ALTER TABLE r_hc_queue ALTER measure_1 TYPE text',
    'ALTER TABLE r_hc_store ALTER row_count TYPE numeric',
    'ALTER TABLE r_hc_store ADD twice bigint GENERATED ALWAYS AS (2 * row_count) STORED',
    'ALTER TABLE r_hc_store ALTER written ADD GENERATED ALWAYS AS IDENTITY',
    'ALTER TABLE r_hc_state DROP kept_since',
    'ALTER TABLE r_hc_state ALTER source_name TYPE text COLLATE "C"',
    'ALTER TABLE r_hc_store RENAME stage TO t; ALTER TABLE r_hc_store RENAME doubts TO stage; ALTER TABLE r_hc_store RENAME t TO doubts',
    'CREATE TABLE child () INHERITS (r_hc_store)',
    'CREATE TABLE whole (LIKE r_hc_queue) PARTITION BY LIST (group_1); ALTER TABLE whole ATTACH PARTITION r_hc_queue FOR VALUES IN (1)',
    'ALTER TABLE r_hc_queue ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY',
    'ALTER TABLE r_hc_queue SET UNLOGGED',
    'ALTER TABLE r_hc_canary SET LOGGED',
    'CREATE UNIQUE INDEX i ON r_hc_queue (ticket)',
    'CREATE INDEX i ON r_hc_queue USING brin (bucket)',
    'DROP INDEX r_hc_queue_group_1_group_2_bucket_idx',
    'DROP INDEX r_hc_queue_group_1_group_2_bucket_idx; CREATE INDEX ON r_hc_queue (group_1, group_2 COLLATE "C", bucket)',
    'CREATE OR REPLACE TRIGGER r_hc_rows AFTER INSERT ON hits FOR EACH ROW WHEN (''r_hc_definition''::regclass IS NOT NULL) EXECUTE FUNCTION hc_rollup_capture()',
    'CREATE TRIGGER again AFTER INSERT OR UPDATE OR DELETE ON hits FOR EACH ROW WHEN (''r_hc_definition''::regclass IS NOT NULL) EXECUTE FUNCTION hc_rollup_capture()',
    -- These do no harm.
    'ALTER TABLE r_hc_queue ENABLE ROW LEVEL SECURITY; ALTER TABLE r_hc_store ENABLE ROW LEVEL SECURITY',
    'ALTER TABLE r_hc_queue ADD note text; ALTER TABLE r_hc_queue DROP note',
    'ALTER TABLE r_hc_queue ALTER changes SET DEFAULT 5, SET (fillfactor = 50)',
    'CREATE INDEX ON r_hc_store USING brin (bucket); CREATE INDEX ON r_hc_store ((measure_1 + 1))']) change,
    after(change) a;

-- An index with another operator class is not taken for the rollup's own, even if it is older.
-- This one tells 1.0 from 1.00, as text_pattern_ops would tell the cases of a citext apart.
CREATE TYPE price AS (amount numeric);
CREATE TABLE sales (at date, price price);
SELECT hc_create_rollup('w', 'sales', time_column => 'at', bucket => '1 day', group_by => '{price}', measures => 'count(*) AS n');
CREATE INDEX by_image ON w_hc_store (group_1 record_image_ops, tier, bucket);
REINDEX INDEX CONCURRENTLY w_hc_store_group_1_tier_bucket_idx;
INSERT INTO sales VALUES ('2026-01-01', ROW(1.0));
SELECT hc_refresh_rollup('w');
INSERT INTO sales VALUES ('2026-01-01', ROW(1.00));
SELECT hc_refresh_rollup('w');
SELECT count(*), sum(n) FROM w;
DROP INDEX by_image;
SELECT count(*), sum(n) FROM w;
SELECT hc_drop_rollup('w');

-- The queue is altered while rows of the statement are held back.
CREATE FUNCTION run() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN EXECUTE tg_argv[0]; RETURN NULL; END';
CREATE TRIGGER a AFTER INSERT ON hits FOR EACH ROW WHEN (new.x = 3)
    EXECUTE FUNCTION run('ALTER TABLE r_hc_queue ALTER measure_1 TYPE text');
CREATE TRIGGER z AFTER INSERT ON hits FOR EACH ROW WHEN (new.x = 5)
    EXECUTE FUNCTION run('ALTER TABLE r_hc_queue ALTER measure_1 TYPE text');
CREATE TRIGGER zz AFTER INSERT ON hits FOR EACH ROW WHEN (new.x = 7)
    EXECUTE FUNCTION run('ALTER TABLE r_hc_queue DROP measure_1, ADD measure_1 bigint');
INSERT INTO hits (x) VALUES (1), (2), (3);
INSERT INTO hits (x) VALUES (1), (2), (5);
INSERT INTO hits (x) VALUES (1), (2), (7);
SELECT s FROM r;

-- Views that only look like a definition are not listed, and are refused by name.
CREATE FUNCTION alike(query text, OUT listed text, OUT loaded text) AS $$
DECLARE
    settings text := substring(pg_get_viewdef('r_hc_definition') FROM '^.*\) settings,');
BEGIN
    EXECUTE 'CREATE OR REPLACE VIEW r_hc_definition AS ' || settings || query;
    listed := (SELECT count(*) FROM hc_rollups WHERE name = 'r');
    INSERT INTO hits DEFAULT VALUES;
    RAISE EXCEPTION 'accepted';
EXCEPTION WHEN raise_exception OR wrong_object_type THEN
    loaded := SQLERRM;
END $$ LANGUAGE plpgsql;
SELECT query, a.* FROM unnest(ARRAY[
    '(SELECT at, site, tag, sum(x) AS s FROM hits GROUP BY 1, 2, 3) m',
    'LATERAL (SELECT at, site, tag, sum(x + settings.layout) AS s FROM hits GROUP BY 1, 2, 3) m',
    'LATERAL (SELECT settings.layout, count(*) AS n FROM (SELECT 1) AS source) m',
    'LATERAL (SELECT settings.origin, count(*) AS n FROM (SELECT 1) AS source GROUP BY 1) m',
    '(SELECT at, site, tag, sum(x) AS s FROM hits WHERE x > 1 GROUP BY 1, 2, 3) m',
    '(SELECT at, site, tag, sum(x) AS s FROM ONLY hits GROUP BY 1, 2, 3) m',
    '(SELECT at, site, tag, sum(x) AS s FROM hits TABLESAMPLE system (1) GROUP BY 1, 2, 3) m',
    '(SELECT at, site, tag, sum(x) AS s FROM hits GROUP BY ROLLUP (1, 2, 3)) m',
    '(SELECT at, site, tag, sum(x) AS s FROM hits GROUP BY 1, 2, 3 HAVING count(*) > 1) m',
    '(SELECT at, site, tag, sum(x) AS s FROM hits GROUP BY 1, 2, 3 LIMIT 1) m',
    '(SELECT at, site, tag, sum((SELECT x)) AS s FROM hits GROUP BY 1, 2, 3) m',
    '(SELECT at, site, tag, sum(x) OVER () AS s FROM hits) m',
    '(SELECT at, site, tag, sum(x) AS s FROM hits JOIN sites ON site = id GROUP BY 1, 2, 3) m',
    '(SELECT at, site, tag, sum(x) AS s FROM (TABLE hits) h GROUP BY 1, 2, 3) m',
    '(WITH h AS (TABLE hits) SELECT at, site, tag, sum(x) AS s FROM h GROUP BY 1, 2, 3) m',
    '(SELECT now(), 1::bigint UNION SELECT at, count(*) FROM hits GROUP BY 1) m',
    '(VALUES (now(), 1)) m']) query, alike(query) a;

SET client_min_messages = warning;
DROP SCHEMA rollup_altered CASCADE;
