-- Mistakes in the calls, odd names, renames and drops.
CREATE SCHEMA rollup_ddl;
SET search_path = rollup_ddl, public;
\set SHOW_CONTEXT never

CREATE TABLE hits (at timestamptz, day date, url text, site text, bytes numeric, doc json, bucket int);
CREATE VIEW hits_view AS SELECT at, url FROM hits;
CREATE TEMP TABLE hits_temp (LIKE hits);
CREATE TABLE parent (LIKE hits);
CREATE TABLE child () INHERITS (parent);

CREATE FUNCTION objects(OUT relations bigint, OUT triggers bigint) AS $$
    SELECT count(DISTINCT c.oid), count(t.oid)
    FROM pg_class c LEFT JOIN pg_trigger t ON tgrelid = c.oid
    WHERE relnamespace = 'rollup_ddl'::regnamespace
$$ LANGUAGE sql;
SELECT * FROM objects();

SELECT hc_create_rollup(NULL, 'hits', 'url', 'at');
SELECT hc_create_rollup('', 'hits', 'url', 'at');
SELECT hc_create_rollup('hits_view', 'hits', 'url', 'at');
SELECT hc_create_rollup('nowhere.r', 'hits', 'url', 'at');
SELECT hc_create_rollup('pg_temp.r', 'hits', 'url', 'at');
SELECT hc_create_rollup('r', 0, 'url', 'at');
SELECT hc_create_rollup('r', 'hits_view', 'url', 'at');
SELECT hc_create_rollup('r', 'hits_temp', 'url', 'at');
SELECT hc_create_rollup('r', 'parent', 'url', 'at');
SELECT hc_create_rollup('r', 'pg_class', 'url', 'at');
SELECT hc_create_rollup('r', 'hits', NULL, 'at');
SELECT hc_create_rollup('r', 'hits', 'lower(url)', 'at');
SELECT hc_create_rollup('r', 'hits', 'ctid', 'at');
SELECT hc_create_rollup('r', 'hits', 'doc', 'at');
SELECT hc_create_rollup('r', 'hits', 'url', 'site');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', weight => 'bytes');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', group_by => '{nothing}');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', group_by => '{NULL}');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', group_by => '{site, site}');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', group_by => '{doc}');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', group_by => '{bucket}');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', '0');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', '-1 hour');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', '1.5 seconds');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', '1 month 1 day');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', '101 years');
SELECT hc_create_rollup('r', 'hits', 'url', 'day', '1 hour');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', time_zone => 'Mars/Olympus');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', freeze_after => '-1 day');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', retention => '100000 years');
SELECT hc_create_rollup('r', 'hits', 'url', 'at', template => hc_add(NULL, 'a'));
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT hc_create_rollup('r', 'hits', 'url', 'at');
ROLLBACK;

CREATE FOREIGN DATA WRAPPER rollup_wrapper;
CREATE SERVER rollup_server FOREIGN DATA WRAPPER rollup_wrapper;
CREATE TABLE sharded (LIKE hits) PARTITION BY LIST (site);
CREATE FOREIGN TABLE shard PARTITION OF sharded DEFAULT SERVER rollup_server;
SELECT hc_create_rollup('r', 'sharded', 'url', 'at');
DROP TABLE sharded;
DROP SERVER rollup_server;
DROP FOREIGN DATA WRAPPER rollup_wrapper;

-- A row that the backfill cannot take
INSERT INTO hits (at, url, bucket) VALUES (now(), '/', -1);
\set VERBOSITY sqlstate
SELECT hc_create_rollup('r', 'hits', 'url', 'at', weight => 'bucket');
\set VERBOSITY default
SELECT * FROM objects();

SELECT hc_create_rollup('r', 'hits', 'url', 'at', group_by => '{site}');
SELECT hc_refresh_rollup(NULL);
SELECT hc_refresh_rollup('nothing');
SELECT hc_refresh_rollup('hits_view');
SELECT hc_refresh_rollup('r_hc_definition');
SELECT hc_refresh_rollup('r', now(), now());
SELECT hc_alter_rollup('r', 'bucket', '1 day');
SELECT hc_alter_rollup('r', 'retention', '-1 day');
SELECT hc_alter_rollup('r', 'owner', NULL);
SELECT hc_drop_rollup('hits');
SELECT hc_drop_rollup('nothing', if_exists => true);
BEGIN READ ONLY;
SELECT hc_drop_rollup('r');
ROLLBACK;

-- The longest group that a writer may queue fits the store's index.
INSERT INTO hits (at, url, site)
SELECT now(), '/', left(string_agg(md5(n::text), ''), 2596) FROM generate_series(1, 100) n;
SELECT hc_refresh_rollup('r');
INSERT INTO hits (at, url, site) VALUES (now(), '/', repeat('x', 2597));

-- As many groups as an index allows
DO $$ BEGIN
    EXECUTE (SELECT format('CREATE TABLE wide (at date, %s)', string_agg('g' || n || ' int', ', '))
             FROM generate_series(1, 32) n);
END $$;
SELECT hc_create_rollup('w', 'wide', 'g1', 'at', '1 day', ARRAY(SELECT 'g' || generate_series(1, 32)));
SELECT hc_create_rollup('w', 'wide', 'g1', 'at', '1 day', ARRAY(SELECT 'g' || generate_series(1, 31)));
INSERT INTO wide (at, g1) VALUES ('2026-01-01', 1), ('2026-01-01', 1);
DELETE FROM wide WHERE ctid = '(0,1)';
SELECT hc_refresh_rollup('w');
SELECT hc_total(sketch) FROM w;

-- Names stay names.
CREATE TABLE "It's {store}; --" ("When ""x""" timestamptz, "Key); DROP TABLE hits; --" text, "%s {}" int);
SELECT hc_create_rollup(name, '"It''s {store}; --"', 'Key); DROP TABLE hits; --', '"When ""x"""',
                        group_by => ARRAY['%s {}'])
FROM unnest(ARRAY['Folded', '"Not Folded"', 'rollup_ddl."a.b"', 'x''; DROP TABLE hits; -- {}',
                  repeat('n', 63), repeat('n', 62) || 'm']) name;
INSERT INTO "It's {store}; --" VALUES (now(), 'a', 1), (now(), 'b', 1);
DELETE FROM "It's {store}; --" WHERE "Key); DROP TABLE hits; --" = 'a';
SELECT "%s {}", hc_top_items(sketch) FROM "x'; DROP TABLE hits; -- {}";
SELECT name, hc_refresh_rollup(name) FROM hc_rollups WHERE key LIKE 'Key%' ORDER BY name COLLATE "C";
SELECT hc_drop_rollup('x''; DROP TABLE hits; -- {}');

-- Renames and moves, of the source and of the rollup's own parts
CREATE SCHEMA rollup_elsewhere;
ALTER TABLE hits RENAME TO visits;
ALTER TABLE visits RENAME url TO page;
ALTER TABLE visits RENAME site TO url;
ALTER TABLE visits RENAME at TO seen;
ALTER TABLE visits DROP COLUMN day;
ALTER TABLE visits SET SCHEMA rollup_elsewhere;
ALTER VIEW r RENAME TO renamed;
ALTER VIEW renamed RENAME COLUMN site TO place;
ALTER TABLE r_hc_queue RENAME TO waiting;
ALTER TABLE r_hc_store SET SCHEMA rollup_elsewhere;
INSERT INTO rollup_elsewhere.visits (seen, page, url) VALUES (now(), '/a', 'here'), (now(), '/b', 'here');
UPDATE rollup_elsewhere.visits SET page = '/c' WHERE page = '/b';
SELECT item FROM renamed, hc_topk(sketch) WHERE place = 'here' ORDER BY 1;
SELECT hc_refresh_rollup('renamed');
SELECT source, key, time_column, group_by, health FROM hc_rollups WHERE name = 'renamed';

-- The old name is free for another rollup.
SELECT hc_create_rollup('r', 'rollup_elsewhere.visits', 'page', 'seen');
SELECT hc_total(hc_union_agg(sketch)) FROM r;

SET client_min_messages = warning;
DROP TABLE rollup_elsewhere.visits, wide, "It's {store}; --", parent, child CASCADE;
DROP SCHEMA rollup_elsewhere;
SELECT * FROM objects();

-- What a rollup needs cannot be dropped or changed.
CREATE TABLE hits (at timestamptz, url text, site int, bytes int, part int) PARTITION BY LIST (part);
CREATE TABLE hits_all PARTITION OF hits DEFAULT;
SELECT hc_create_rollup('r', 'hits', 'url', 'at', group_by => '{site}', weight => 'bytes');
CREATE VIEW on_top AS TABLE r;
\set VERBOSITY terse
DROP TABLE hits;
ALTER TABLE hits DROP COLUMN url;
ALTER TABLE hits ALTER COLUMN site TYPE bigint;
DROP TABLE r_hc_store;
DROP TABLE r_hc_queue;
DROP TABLE r_hc_state;
SELECT hc_drop_rollup('r');
DROP VIEW on_top;
DROP VIEW r;

-- With CASCADE, all of it goes, and writers go on.
CREATE FUNCTION after(command text) RETURNS text AS $$
BEGIN
    INSERT INTO hits DEFAULT VALUES;
    EXECUTE command;
    INSERT INTO hits DEFAULT VALUES;
    RAISE EXCEPTION '%', objects();
EXCEPTION WHEN raise_exception THEN
    RETURN SQLERRM;
END $$ LANGUAGE plpgsql;
SELECT command, after(command) AS "relations and triggers" FROM unnest(ARRAY[
    'ALTER TABLE hits DROP COLUMN at CASCADE', 'ALTER TABLE hits DROP COLUMN url CASCADE',
    'ALTER TABLE hits DROP COLUMN site CASCADE', 'ALTER TABLE hits DROP COLUMN bytes CASCADE',
    'DROP VIEW r CASCADE', 'DROP VIEW r_hc_definition CASCADE', 'DROP TABLE r_hc_store CASCADE',
    'DROP TABLE r_hc_queue CASCADE', 'DROP TABLE r_hc_state CASCADE',
    'SELECT hc_drop_rollup(''r'')',
    'CREATE VIEW on_top AS TABLE r; SELECT hc_drop_rollup(''r'', cascade => true)']) command;

-- A rollup that has lost a trigger says so, and can still be dropped.
DROP TRIGGER r_hc_rows ON hits;
SELECT health FROM hc_rollups WHERE name = 'r';
SELECT hc_refresh_rollup('r');
SELECT hc_drop_rollup('r');
SELECT * FROM objects();

DROP SCHEMA rollup_ddl CASCADE;
