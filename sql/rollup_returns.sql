-- Which rows a rollup takes for ones that it has counted.  test/tap/rollup_sequences.pl tries all
-- short sequences of ordinary operations; these are the cases that need something more.
SET timezone = 'UTC';
SET datestyle = 'ISO';
CREATE SCHEMA rollup_returns;
SET search_path = rollup_returns, public;
\set VERBOSITY terse
\pset tuples_only on
\pset format unaligned

-- Makes the table "s", with the default partition "rest", and the rollup "r" that counts its rows.
CREATE PROCEDURE start(columns text, options text DEFAULT '') LANGUAGE plpgsql
SET client_min_messages = warning AS $$
BEGIN
    DROP TABLE IF EXISTS s, held CASCADE;
    EXECUTE format('CREATE TABLE s (%s) PARTITION BY RANGE (at)', columns);
    CREATE TABLE rest PARTITION OF s DEFAULT;
    EXECUTE format($f$SELECT hc_create_rollup('r', 's', time_column => 'at', bucket => '1 month',
                                              measures => 'count(*) AS n' %s)$f$, options);
END $$;
CREATE FUNCTION refreshed() RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM hc_refresh_rollup('r');
    RETURN (SELECT coalesce(sum(n), 0) FROM r) || ' ' || (SELECT health FROM hc_rollups WHERE name = 'r');
END $$;
\set aged ', source_retention => ''30 days'''
\set add ', on_reload => ''add'''

-- Old rows that are loaded and then deleted between two refreshes are history: 100.
CALL start('at timestamptz, id int', :'aged');
INSERT INTO s SELECT '2020-01-01', generate_series(1, 100);
DELETE FROM s;
SELECT refreshed();

-- A job that commits in a loop deletes by a later cut-off each time: 20.
CALL start('at timestamptz, id int', ', source_retention => ''240 hours''');
INSERT INTO s SELECT now() - interval '240 hours' + n * interval '100 ms', n FROM generate_series(-4, 15) n;
DO $$ BEGIN WHILE EXISTS (TABLE s) LOOP
    DELETE FROM s WHERE at < now() - interval '240 hours'; PERFORM pg_sleep(0.1); COMMIT;
END LOOP; END $$;
SELECT refreshed();

-- Rows that leave an entry after a rewrite are not counted there: 3, and then 0.
CALL start('at timestamptz, id int');
CREATE TABLE s_2021 PARTITION OF s FOR VALUES FROM ('2021-01-01') TO ('2022-01-01');
INSERT INTO s SELECT '2020-01-01', generate_series(1, 3);
SELECT refreshed();
VACUUM FULL rest;
UPDATE s SET at = '2021-05-01';
SELECT refreshed();
VACUUM FULL s_2021;
DELETE FROM s;
SELECT refreshed();

-- The rows that a table brought are deleted before a refresh has read them.  Rows with the same
-- times that come later are counted, beside the history: 3 + 5.
CALL start('at timestamptz, id int', :'add');
INSERT INTO s SELECT '2020-01-01', generate_series(1, 3);
SELECT refreshed();
DROP TABLE rest;
CREATE TABLE rest AS SELECT timestamptz '2020-01-01' AS at, generate_series(11, 15) AS id;
ALTER TABLE s ATTACH PARTITION rest DEFAULT;
DELETE FROM s;
VACUUM FULL rest;
INSERT INTO s SELECT '2020-01-01', generate_series(21, 25);
SELECT refreshed();

-- Under 'replace' those rows would have dropped the history, had a refresh seen them.  The rollup
-- says so, and setting it again gives 0.
CALL start('at timestamptz, id int', ', on_reload => ''replace''');
INSERT INTO s SELECT '2020-01-01', generate_series(1, 5);
SELECT refreshed();
DROP TABLE rest;
CREATE TABLE rest AS SELECT timestamptz '2020-01-01' AS at, generate_series(11, 15) AS id;
ALTER TABLE s ATTACH PARTITION rest DEFAULT;
DELETE FROM s;
SELECT refreshed();
SELECT hc_alter_rollup('r', 'on_reload', 'replace');
SELECT refreshed();

-- A default partition is split in an entry that has earlier history, and rows on both sides of
-- source_retention: 30.
CALL start('at timestamptz, id int', format(', source_retention => %L', now() - '2020-01-20'));
INSERT INTO s SELECT timestamptz '2020-01-01 12:00' + n * interval '1 day', n FROM generate_series(0, 29) n;
DELETE FROM s WHERE at < '2020-01-10';
SELECT refreshed();
CREATE TABLE held AS TABLE rest;
DELETE FROM rest;
CREATE TABLE s_2020 PARTITION OF s FOR VALUES FROM ('2020-01-01') TO ('2021-01-01');
INSERT INTO s TABLE held;
SELECT refreshed();

-- Rows that differ only in a column that no measure reads are different rows: 2, and 20.
CALL start('at date, who text', :'aged');
INSERT INTO s VALUES ('2020-01-01', 'first');
DELETE FROM s;
SELECT refreshed();
INSERT INTO s VALUES ('2020-01-01', 'second');
SELECT refreshed();
CALL start('at date, id int', :'add');
INSERT INTO s SELECT '2020-01-01', generate_series(1, 10);
TRUNCATE rest;
INSERT INTO s SELECT '2020-01-01', generate_series(11, 20);
SELECT refreshed();

-- A batch that has an earlier one's rows among others is a new batch: 8.
CALL start('at date, status int', :'add');
INSERT INTO s SELECT '2020-01-01', unnest('{200,200}'::int[]);
TRUNCATE rest;
INSERT INTO s SELECT '2020-01-01', unnest('{404,404}'::int[]);
SELECT refreshed();
TRUNCATE rest;
INSERT INTO s SELECT '2020-01-01', unnest('{200,200,500,500}'::int[]);
SELECT refreshed();

-- Equal rows may be separate events if there is no key, and only a date or a rounded time: 1 each
-- time, and it says so.  A primary key settles that they are the same.
CALL start('at date, who text', :'aged' || :'add');
INSERT INTO s VALUES ('2020-01-02', 'same');
DELETE FROM s;
INSERT INTO s VALUES ('2020-01-02', 'same');
SELECT refreshed();
CALL start('at timestamptz', :'add');
INSERT INTO s VALUES ('2020-01-01');
TRUNCATE rest;
INSERT INTO s VALUES ('2020-01-01');
SELECT refreshed();
CALL start('at date PRIMARY KEY', :'add');
INSERT INTO s VALUES ('2020-01-01');
TRUNCATE rest;
INSERT INTO s VALUES ('2020-01-01');
SELECT refreshed();

-- 'always add' counts the very same rows again when they are inserted, but not when attached: 4.
CALL start('at date, id int', ', on_reload => ''always add''' || :'aged');
SELECT on_reload FROM hc_rollups WHERE name = 'r';
CREATE TABLE held AS SELECT date '2020-01-01' AS at, 1 AS id;
INSERT INTO s TABLE held;
TRUNCATE rest;
INSERT INTO s TABLE held;
DELETE FROM s;
INSERT INTO s TABLE held;
INSERT INTO s VALUES ('2020-01-01', 2);
SELECT refreshed();
ALTER TABLE s DETACH PARTITION rest;
ALTER TABLE s ATTACH PARTITION rest DEFAULT;
SELECT refreshed();

-- A table that is attached again is not taken for older history with the same rows: 2.
CALL start('at date, id int', ', on_reload => ''always add''');
INSERT INTO s VALUES ('2020-01-01', 1);
TRUNCATE rest;
INSERT INTO s VALUES ('2020-01-01', 1);
SELECT refreshed();
ALTER TABLE s DETACH PARTITION rest;
ALTER TABLE s ATTACH PARTITION rest DEFAULT;
SELECT refreshed();

-- One that is truncated right after it came back may have been truncated while away.  It says so.
ALTER TABLE s DETACH PARTITION rest;
SELECT refreshed();
ALTER TABLE s ATTACH PARTITION rest DEFAULT;
TRUNCATE rest;
SELECT refreshed();

-- It says so too if the table took rows and was attached once more before the refresh.
CALL start('at date, id int');
INSERT INTO s VALUES ('2020-01-01', 1);
SELECT refreshed();
TRUNCATE rest;
ALTER TABLE s DETACH PARTITION rest;
ALTER TABLE s ATTACH PARTITION rest DEFAULT;
INSERT INTO s VALUES ('2020-01-01', 2);
ALTER TABLE s DETACH PARTITION rest;
ALTER TABLE s ATTACH PARTITION rest DEFAULT;
SELECT refreshed();

-- A new on_reload does not apply to a reload that only waits for a refresh: 14.
CALL start('at date, id int', :'add');
INSERT INTO s SELECT '2020-01-01', generate_series(1, 10);
TRUNCATE rest;
INSERT INTO s SELECT '2020-01-01', generate_series(11, 14);
SELECT hc_alter_rollup('r', 'on_reload', 'replace');
SELECT refreshed();

-- A TRUNCATE that keeps the file works while a table of the rollup has another owner, and runs no
-- trigger that this owner has put there.
CALL start('at timestamptz, id int');
CREATE ROLE regress_next_owner;
GRANT USAGE ON SCHEMA rollup_returns TO regress_next_owner;
ALTER TABLE r_hc_tenures OWNER TO regress_next_owner;
BEGIN;
TRUNCATE rest; INSERT INTO s VALUES ('2020-01-01', 1); TRUNCATE rest;
CREATE TRIGGER added BEFORE UPDATE ON r_hc_tenures FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
INSERT INTO s VALUES ('2020-01-01', 1); TRUNCATE rest;
ROLLBACK;
REASSIGN OWNED BY regress_next_owner TO CURRENT_USER;
DROP OWNED BY regress_next_owner;
DROP ROLE regress_next_owner;

-- Rows are recognized after an UPDATE of an unread column, in another order of columns, and
-- whether or not they are compressed: 3.
CALL start('at date, id int, note text');
INSERT INTO s SELECT '2020-01-01', generate_series(1, 3), 'short';
SELECT refreshed();
UPDATE s SET note = repeat('long', 10000) WHERE id > 1;
SELECT rows_waiting FROM hc_rollups WHERE name = 'r';
CREATE TABLE held (note text, id int, at date);
ALTER TABLE held ALTER note SET STORAGE EXTERNAL;
INSERT INTO held SELECT note || '', id, at FROM s;
DROP TABLE rest;
ALTER TABLE s ATTACH PARTITION held DEFAULT;
SELECT refreshed();

-- So are arrays that are equal, but stored in another way: 1.
CALL start('at timestamptz, tags int[]');
INSERT INTO s VALUES ('2020-01-02', ('{1,2,NULL}'::int[])[1:2]);
TRUNCATE rest;
INSERT INTO s VALUES ('2020-01-02', '{1,2}');
SELECT refreshed();

-- A copy that took more rows before it was attached has the old ones first: 15.
CALL start('at timestamptz, id int');
INSERT INTO s SELECT '2020-01-02', generate_series(1, 10);
CREATE TABLE held AS TABLE rest;
INSERT INTO held SELECT '2020-01-02', generate_series(11, 15);
DROP TABLE rest;
ALTER TABLE s ATTACH PARTITION held DEFAULT;
SELECT refreshed();

-- With a primary key, the other unread columns do not matter: 3.
CALL start('at date, id int, loaded timestamptz DEFAULT clock_timestamp(), PRIMARY KEY (at, id)');
INSERT INTO s SELECT '2020-01-01', generate_series(1, 3);
TRUNCATE rest;
INSERT INTO s SELECT '2020-01-01', generate_series(1, 3);
SELECT refreshed();

-- After ADD COLUMN, only times and inputs can be compared.  Exact times will do, and with dates
-- the rollup says what it did: 3 each time.
CALL start('at timestamptz, id int', :'add');
INSERT INTO s SELECT '2020-01-01 01:02:03', generate_series(1, 3);
ALTER TABLE s ADD extra int DEFAULT 7;
TRUNCATE rest;
INSERT INTO s SELECT '2020-01-01 01:02:03', generate_series(1, 3);
SELECT refreshed();
CALL start('at date, id int', :'add');
INSERT INTO s SELECT '2020-01-02', generate_series(1, 3);
ALTER TABLE s DROP id;
TRUNCATE rest;
INSERT INTO s SELECT '2020-01-02' FROM generate_series(1, 3);
SELECT refreshed();
SELECT hc_alter_rollup('r', 'on_reload', 'add');
SELECT refreshed();

-- Old rows that are attached and deleted before any refresh cannot be counted, and it says so.
CALL start('at date, id int', :'aged');
CREATE TABLE held AS SELECT date '2020-01-01' AS at, generate_series(1, 3) AS id;
ALTER TABLE s ATTACH PARTITION held FOR VALUES FROM ('2020-01-01') TO ('2021-01-01');
DELETE FROM s;
SELECT refreshed();

-- A TRUNCATE that keeps the file is one all the same, unless it is rolled back: 10, 10 and 20.
CALL start('at timestamptz, id int');
BEGIN;
TRUNCATE rest;
INSERT INTO s SELECT '2020-01-01', generate_series(1, 10);
SELECT refreshed();
TRUNCATE rest;
INSERT INTO s SELECT '2020-01-01', generate_series(1, 10);
COMMIT;
SELECT refreshed();
BEGIN;
CREATE TABLE s_2021 PARTITION OF s FOR VALUES FROM ('2021-01-01') TO ('2022-01-01');
INSERT INTO s SELECT '2021-01-01', generate_series(1, 10);
TRUNCATE s_2021;
INSERT INTO s SELECT '2021-01-01', generate_series(1, 10);
SAVEPOINT undone;
TRUNCATE s_2021;
ROLLBACK TO undone;
COMMIT;
SELECT refreshed();

-- A refresh that finds a trigger not ENABLE ALWAYS leaves a doubt, which only a rebuild settles.
CALL start('at timestamptz');
ALTER TABLE rest DISABLE TRIGGER ALL;
INSERT INTO s VALUES ('2020-01-01');
ALTER TABLE rest ENABLE TRIGGER ALL;
SELECT refreshed();
ALTER TABLE rest ENABLE ALWAYS TRIGGER r_hc_rows;
SELECT refreshed();
SELECT hc_refresh_rollup('r', since => '-infinity');
SELECT refreshed();

-- A refresh is refused while a cascade's triggers wait.  It is not refused for reading the source,
-- or for a deferred constraint.
CREATE TABLE parent (id int PRIMARY KEY);
INSERT INTO parent VALUES (1);
CALL start('at timestamptz, id int REFERENCES parent ON DELETE CASCADE DEFERRABLE');
BEGIN;
INSERT INTO s VALUES ('2020-01-01', 1);
SELECT hc_refresh_rollup('r', since => (SELECT min(at) FROM s));
SET CONSTRAINTS ALL DEFERRED;
INSERT INTO s VALUES ('2020-01-01', 1);
SELECT refreshed();
COMMIT;
CREATE FUNCTION refresh_now() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM refreshed(); RETURN NULL; END $$;
CREATE TRIGGER refresh AFTER DELETE ON parent EXECUTE FUNCTION refresh_now();
DELETE FROM parent;
SELECT refreshed();

-- AFTER STATEMENT triggers see all rows of their statement, whatever their names.
CALL start('at timestamptz, id int');
CREATE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE NOTICE '%: rollup %, source %', tg_name, (SELECT sum(n) FROM r), (SELECT count(*) FROM s);
    RETURN NULL;
END $$;
CREATE TRIGGER z_last AFTER INSERT OR DELETE ON s EXECUTE FUNCTION look();
INSERT INTO s SELECT '2020-01-01', generate_series(1, 10);
DELETE FROM s WHERE id <= 5;
CREATE TRIGGER a_first AFTER INSERT ON s EXECUTE FUNCTION look();
CREATE TRIGGER on_partition AFTER INSERT ON rest EXECUTE FUNCTION look();
INSERT INTO s SELECT '2020-01-01', generate_series(1, 10);
INSERT INTO rest SELECT '2020-01-01', generate_series(1, 10);

-- Autovacuum can make a writer load the rollup anew between two rows of a statement, as this
-- trigger does.  Rows that come back in that statement still count once: 12.  So does a frozen row
-- that it moves to another partition: 12 again.
CREATE FUNCTION invalidate() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    GRANT SELECT ON s TO PUBLIC;
    RETURN NULL;
END $$;
CALL start('at timestamptz, id int', ', freeze_after => ''30 days''' || :'add');
CREATE TABLE s_late PARTITION OF s FOR VALUES FROM ('2020-01-20') TO ('2020-02-01');
INSERT INTO s SELECT '2020-01-01', generate_series(1, 12);
SELECT refreshed();
CREATE TRIGGER invalidate AFTER INSERT OR DELETE ON s FOR EACH ROW EXECUTE FUNCTION invalidate();
DELETE FROM s WHERE id <= 6;
INSERT INTO s SELECT '2020-01-01', generate_series(1, 6);
SELECT refreshed();
UPDATE s SET at = '2020-01-25' WHERE id = 7;
SELECT refreshed();

SET client_min_messages = warning;
DROP SCHEMA rollup_returns CASCADE;
