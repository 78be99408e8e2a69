-- Partitions that come and go, and buckets that outlive their rows.
SET timezone = 'UTC';
SET datestyle = 'ISO';
CREATE SCHEMA rollup_partitions;
SET search_path = rollup_partitions, public;

CREATE TABLE hits (at date, url text, site int) PARTITION BY RANGE (at);
CREATE TABLE jan1 PARTITION OF hits FOR VALUES FROM ('2026-01-01') TO ('2026-01-02');

CREATE FUNCTION fill(target regclass, day date, url text, n int) RETURNS void AS $$
BEGIN
    EXECUTE format('INSERT INTO %s (at, url, site) SELECT $1, $2, 1 FROM generate_series(1, $3)', target)
    USING day, url, n;
END $$ LANGUAGE plpgsql;
SELECT fill('hits', '2026-01-01', 'a', 10);

-- The days lie within partitions, and the month spans them.
SELECT hc_create_rollup('daily', 'hits', 'url', 'at', '1 day', '{site}');
SELECT hc_create_rollup('monthly', 'hits', 'url', 'at', '1 month');

CREATE VIEW counts AS
SELECT rollup, string_agg(bucket || item || '=' || frequency, ' ' ORDER BY bucket, item) AS counts
FROM (SELECT 'daily' AS rollup, to_char(bucket, 'DD:') AS bucket, sketch FROM daily
      UNION ALL SELECT 'monthly', '', sketch FROM monthly) AS r, hc_topk(sketch)
GROUP BY 1 ORDER BY 1;
CREATE PROCEDURE refresh() AS $$
    SELECT hc_refresh_rollup('daily'), hc_refresh_rollup('monthly')
$$ LANGUAGE sql;
\set SHOW_CONTEXT never
\pset tuples_only on
\pset format unaligned

-- Straight into a partition, also one made later, and one with other column numbers, two deep
CREATE TABLE jan2 PARTITION OF hits FOR VALUES FROM ('2026-01-02') TO ('2026-01-03');
CREATE TABLE jan3 (junk int, site int, url text, at date) PARTITION BY LIST (site);
ALTER TABLE jan3 DROP COLUMN junk;
ALTER TABLE hits ATTACH PARTITION jan3 FOR VALUES FROM ('2026-01-03') TO ('2026-01-04');
CREATE TABLE jan3_all PARTITION OF jan3 DEFAULT;
SELECT fill('jan1', '2026-01-01', 'a', 1), fill('jan2', '2026-01-02', 'b', 20),
       fill('jan3_all', '2026-01-03', 'c', 15), fill('hits', '2026-01-03', 'c', 15);
TABLE counts;
CALL refresh();
TABLE counts;

-- A row that moves between partitions
UPDATE hits SET at = '2026-01-02' WHERE at = '2026-01-01' AND ctid = '(0,1)';
TABLE counts;
CALL refresh();
TABLE counts;
DELETE FROM jan2 WHERE url = 'a';

-- A full partition, written to before the next refresh, counts once.
CREATE TABLE jan4 (LIKE hits);
SELECT fill('jan4', '2026-01-04', 'd', 40);
ALTER TABLE hits ATTACH PARTITION jan4 FOR VALUES FROM ('2026-01-04') TO ('2026-01-05');
SELECT fill('hits', '2026-01-04', 'd', 2);
DELETE FROM jan4 WHERE ctid = '(0,1)';
CALL refresh();
CALL refresh();
TABLE counts;

-- Dropped, detached and truncated partitions keep their history, even rows that were waiting.
CREATE TABLE jan5 PARTITION OF hits FOR VALUES FROM ('2026-01-05') TO ('2026-01-06');
SELECT fill('hits', '2026-01-05', 'e', 5), fill('hits', '2026-01-01', 'a', 1);
DROP TABLE jan1;
ALTER TABLE hits DETACH PARTITION jan2;
TRUNCATE jan3, jan5;
TABLE counts;
CALL refresh();
TABLE counts;

-- Such a bucket takes inserts, and warns of changes.  A day that is whole is still rebuilt.
SELECT fill('hits', '2026-01-03', 'late', 1);
UPDATE hits SET url = 'changed' WHERE url = 'late' OR (at = '2026-01-04' AND ctid = '(0,2)');
TABLE counts;
CALL refresh();
TABLE counts;
SELECT name, unapplied_changes, health FROM hc_rollups WHERE source = 'hits'::regclass ORDER BY 1;
CALL refresh();
SELECT name, unapplied_changes, health FROM hc_rollups WHERE source = 'hits'::regclass ORDER BY 1;

-- A full partition adds to a bucket that has lost rows, even as many rows as it lost.
CREATE TABLE jan1_more (LIKE hits);
SELECT fill('jan1_more', '2026-01-01', 'more', 11);
ALTER TABLE hits ATTACH PARTITION jan1_more FOR VALUES FROM ('2026-01-01') TO ('2026-01-02');
CALL refresh();
TABLE counts;

-- since and until rebuild whatever a bucket held.
SELECT hc_refresh_rollup('daily', '2026-01-01', '2026-01-04'),
       hc_refresh_rollup('monthly', '2026-01-20', '2026-01-21');
TABLE counts;

-- The parent truncated
TRUNCATE hits;
TABLE counts;

-- A table that is attached again is not counted again, but what changed meanwhile is.
SELECT fill('hits', '2026-01-04', 'd', 4);
CALL refresh();
ALTER TABLE hits DETACH PARTITION jan4;
CALL refresh();
ALTER TABLE hits ATTACH PARTITION jan4 FOR VALUES FROM ('2026-01-04') TO ('2026-01-05');
CALL refresh();
TABLE counts;
ALTER TABLE hits DETACH PARTITION jan4 CONCURRENTLY;
SELECT fill('jan4', '2026-01-04', 'meanwhile', 1);
ALTER TABLE hits ATTACH PARTITION jan4 FOR VALUES FROM ('2026-01-04') TO ('2026-01-05');
CALL refresh();
TABLE counts;

-- Nor is a copy that replaces a partition.
SELECT fill('hits', '2026-01-04', 'd', 1);
CREATE TABLE jan4_copy AS TABLE jan4;
DROP TABLE jan4;
ALTER TABLE hits ATTACH PARTITION jan4_copy FOR VALUES FROM ('2026-01-04') TO ('2026-01-05');
CALL refresh();
TABLE counts;

-- But the same rows beside the original are.
CREATE TABLE jan3_other PARTITION OF jan3 FOR VALUES IN (2);
TRUNCATE hits;
INSERT INTO hits VALUES ('2026-01-03', 'twin', 2);
CALL refresh();
CREATE TABLE jan3_twin AS SELECT at, url, 3 AS site FROM hits;
ALTER TABLE jan3 ATTACH PARTITION jan3_twin FOR VALUES IN (3);
CALL refresh();
TABLE counts;

-- Rows moved out of the default partition into a new one count once.
TRUNCATE hits;
CREATE TABLE rest PARTITION OF hits DEFAULT;
SELECT fill('hits', '2026-01-09', 'i', 9);
CALL refresh();
CREATE TABLE jan9 (LIKE hits);
WITH moved AS (DELETE FROM rest RETURNING *) INSERT INTO jan9 TABLE moved;
ALTER TABLE hits ATTACH PARTITION jan9 FOR VALUES FROM ('2026-01-09') TO ('2026-01-10');
CALL refresh();
TABLE counts;

-- A load that is run again in pieces, with refreshes between, counts once when it is whole.  With
-- dates and no primary key they could be other rows, so the rollups say what they did.
TRUNCATE hits;
SELECT fill('hits', '2026-01-09', 'first', 20), fill('hits', '2026-01-09', 'second', 20);
CALL refresh();
TRUNCATE jan9;
SELECT fill('hits', '2026-01-09', 'first', 20);
SET client_min_messages = error;
CALL refresh();
RESET client_min_messages;
SELECT bool_or(health = 'ok') FROM hc_rollups WHERE source = 'hits'::regclass;
SELECT fill('hits', '2026-01-09', 'second', 20);
SELECT fill('hits', '2026-01-09', 'after', 2);
CALL refresh();
TABLE counts;
SELECT DISTINCT health FROM hc_rollups WHERE source = 'hits'::regclass;
SELECT FROM unnest('{daily,monthly}'::text[]) AS name, unnest('{add,NULL}'::text[]) AS setting,
            hc_alter_rollup(name, 'on_reload', setting);
SELECT DISTINCT health FROM hc_rollups WHERE source = 'hits'::regclass;

-- With other rows between its pieces it is in doubt, until on_reload says what was meant.
TRUNCATE jan9;
SELECT fill('hits', '2026-01-09', 'first', 20), fill('hits', '2026-01-09', 'between', 2),
       fill('hits', '2026-01-09', 'second', 20), fill('hits', '2026-01-09', 'after', 2);
SET client_min_messages = error;
CALL refresh();
RESET client_min_messages;
SELECT bool_or(health = 'ok') FROM hc_rollups WHERE source = 'hits'::regclass;
SELECT hc_alter_rollup('daily', 'on_reload', 'replace'), hc_alter_rollup('monthly', 'on_reload', 'replace');
TABLE counts;
SELECT bool_and(health = 'ok') FROM hc_rollups WHERE source = 'hits'::regclass;

-- freeze_after: old buckets ignore UPDATE and DELETE, and take inserts.
CREATE TABLE events (id int, at timestamptz, url text) PARTITION BY LIST (id);
CREATE TABLE events_low PARTITION OF events FOR VALUES IN (1, 2, 3);
CREATE TABLE events_high PARTITION OF events DEFAULT;
BEGIN;
INSERT INTO events SELECT id, now() - age * interval '1 day', 'x'
FROM generate_series(1, 3) id, unnest('{0, 7, 8, 30, 31}'::int[]) age;
SELECT hc_create_rollup('kept', 'events', 'url', 'at', '1 day', freeze_after => '7 days');
CREATE VIEW ages AS
SELECT string_agg(current_date - bucket::date || ':' || item || '=' || frequency, ' '
                  ORDER BY bucket DESC, item)
FROM kept, hc_topk(sketch);
UPDATE events SET url = 'y' WHERE id = 1;
DELETE FROM events WHERE id = 2;
INSERT INTO events VALUES (2, now() - interval '8 days', 'late');
TABLE ages;

-- Moving a frozen row to another partition or frozen bucket does not count it again.
UPDATE events SET id = 9 WHERE id = 3;
UPDATE events SET at = at - interval '100 days' WHERE at < now() - interval '20 days';
SELECT hc_refresh_rollup('kept');
TABLE ages;

-- A bucket that is thawed still keeps the rows that were deleted from it.
SELECT hc_alter_rollup('kept', 'freeze_after', NULL);
DELETE FROM events WHERE url = 'late';
SET LOCAL client_min_messages = error;
SELECT hc_refresh_rollup('kept');
TABLE ages;

-- retention: a refresh drops the buckets that ended before it, and no rebuild brings them back.
SELECT hc_alter_rollup('kept', 'retention', '30 days');
SELECT freeze_after, retention = '30 days' FROM hc_rollups WHERE name = 'kept';
INSERT INTO events VALUES (1, now() - interval '50 days', 'expired');
SELECT hc_refresh_rollup('kept');
TABLE ages;
SELECT hc_refresh_rollup('kept', until => now() - interval '10 days');
TABLE ages;

-- A longer one warns that they stay away, and a shorter one has no need to.
SET LOCAL client_min_messages = warning;
SELECT hc_alter_rollup('kept', 'retention', '40 days');
SELECT hc_alter_rollup('kept', 'retention', '30 days');
COMMIT;

SET client_min_messages = warning;
DROP SCHEMA rollup_partitions CASCADE;
