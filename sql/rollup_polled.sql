-- Polled sources: views, materialized views and inheritance parents.  The shards are in tap/fdw,
-- and other roles in tap/rollup_polled_roles.
SET TimeZone = 'UTC';
SET sketch.auto_refresh = off;
\set VERBOSITY terse
CREATE SCHEMA polled;
SET search_path = polled, public;

-- No time is near the edge of freeze_after, so the clock closes no bucket during the test.
CREATE TABLE start AS SELECT date_trunc('hour', now()) AS hour;
CREATE FUNCTION ago(hours int) RETURNS timestamptz LANGUAGE sql STABLE
    RETURN (SELECT hour FROM start) - hours * interval '1 hour';

CREATE TABLE sites (site int PRIMARY KEY, country text);
INSERT INTO sites VALUES (0, 'de'), (1, 'fr'), (2, NULL), (3, 'de');
CREATE TABLE hits (id int, at timestamptz, site int, url text, bytes int, tags text[]);
CREATE PROCEDURE load(first int, last int, hours int[]) LANGUAGE sql AS $$
    INSERT INTO hits
    SELECT n, ago(hours[1 + n % cardinality(hours)]) + n % 60 * interval '1 minute', n / 7 % 4,
        '/' || nullif(n % 11, 0), n % 13, ARRAY['a', 't' || n % 3]
    FROM generate_series(first, last) AS n $$;
CALL load(1, 3000, '{100, 99, 50, 3, 2, 0}');
INSERT INTO hits (id, site) VALUES (0, 1);
CREATE VIEW located AS SELECT hits.*, country FROM hits JOIN sites USING (site);

\set VERBOSITY default
SELECT hc_create_rollup('r', 'located', 'url', 'at');
\set VERBOSITY terse
\set measures 'count(*) AS n, sum(bytes) AS total, min(url) AS least, max(bytes) FILTER (WHERE site = 3) AS most, hc_agg(url) AS urls, hc_sum_agg(site, bytes, heavykeeper(64)) AS traffic, hc_spread_agg(url, site) AS reach, hc_each_agg(tags) AS tags'
SELECT hc_create_rollup('r', 'located', time_column => 'at', group_by => '{country}', measures => :'measures',
                        freeze_after => '10 hours', tiers => '{"1 day": null, "1 month": null}');
SELECT name, source, source_kind, rows_waiting, health FROM hc_rollups WHERE name = 'r';
SELECT count(*) AS triggers FROM pg_trigger WHERE tgrelid IN ('hits'::regclass, 'located'::regclass);

-- For each tier, the entries that differ from a GROUP BY of some rows, and whether there are any rows.
CREATE FUNCTION keys(s sketch) RETURNS text LANGUAGE sql
    RETURN (SELECT string_agg(item || '=' || frequency, ' ' ORDER BY item) FROM hc_topk(s, 100));
CREATE FUNCTION wrong(rows text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    unit text;
    wrong bigint;
    result text := '';
BEGIN
    FOREACH unit IN ARRAY '{hour, day, month}'::text[] LOOP
        EXECUTE format($q$
            WITH exact AS (
                SELECT date_trunc(%L, at), country, count(*), sum(bytes), min(url), max(bytes) FILTER (WHERE site = 3),
                    keys(hc_agg(url)), keys(hc_sum_agg(site, bytes)), keys(hc_spread_agg(url, site)), keys(hc_each_agg(tags))
                FROM (%s) AS rows WHERE at IS NOT NULL GROUP BY 1, 2),
            kept AS (
                SELECT bucket, country, n, total, least, most, keys(urls), keys(traffic), keys(reach), keys(tags)
                FROM r(NULL, NULL, ('1 ' || %1$L)::interval))
            SELECT CASE WHEN EXISTS (TABLE exact) THEN count(*) END
            FROM ((TABLE exact EXCEPT ALL TABLE kept) UNION ALL (TABLE kept EXCEPT ALL TABLE exact)) AS d$q$,
            unit, rows) INTO wrong;
        result := concat_ws(' ', nullif(result, ''), CASE WHEN wrong = 0 THEN 'none' ELSE unit END);
    END LOOP;
    RETURN result;
END $$;
SELECT wrong('TABLE located');
SELECT DISTINCT (hc_info(traffic)).algorithm, (hc_info(traffic)).capacity FROM r;

-- Reads show the last refresh.  Open buckets follow every change, to any table of the view.
CREATE TABLE before AS TABLE located;
CALL load(3001, 3100, '{4, 2, 0, -30}');
UPDATE hits SET url = '/changed' WHERE id % 10 = 3 AND at >= ago(3);
DELETE FROM hits WHERE at >= ago(3) AND at < ago(2);
SELECT wrong('TABLE before');
SELECT hc_refresh_rollup('r') > 0 AS changed;
SELECT wrong('TABLE located');
UPDATE sites SET country = 'es' WHERE site = 1;
SELECT hc_refresh_rollup('r') > 0 AS changed;
\set shown 'SELECT * FROM before WHERE at < ago(10) UNION ALL SELECT * FROM located WHERE at >= ago(10)'
SELECT wrong(:'shown');
UPDATE sites SET country = 'fr' WHERE site = 1;
SELECT hc_refresh_rollup('r') > 0 AS changed;

-- A refresh that finds nothing new writes no entry.
CREATE TABLE places AS SELECT ctid AS place FROM r_hc_store;
SELECT hc_refresh_rollup('r');
SELECT count(*) AS rewritten FROM r_hc_store WHERE ctid NOT IN (TABLE places);

-- Closed buckets outlive their rows, and see neither late rows nor updates.
DELETE FROM hits WHERE at < ago(99);
INSERT INTO hits VALUES (4000, ago(50), 0, '/late', 1), (4001, ago(40), 0, '/late', 1);
UPDATE hits SET bytes = 500 WHERE id = 7;
SELECT hc_refresh_rollup('r');
SELECT wrong(:'shown');
SELECT extract(epoch FROM ago(0) - bucket)::int / 3600 AS hours, groups, rows_counted, rows_in_source, state
FROM hc_check_rollup('r') ORDER BY 1, 2;

-- A refresh of their range counts them, and says what history it discards.
SELECT hc_refresh_rollup('r', since => ago(99), until => ago(39));
SELECT wrong('SELECT * FROM before WHERE at < ago(99) UNION ALL TABLE located');
SELECT hc_refresh_rollup('r', until => ago(99));
SELECT wrong('TABLE located'), (SELECT count(*) FROM hc_check_rollup('r')) AS differences;

-- A shorter freeze_after closes buckets as the clock would.  The next refresh catches up on them.
CALL load(5001, 5100, '{8, 4}');
DELETE FROM hits WHERE at >= ago(2) AND at < ago(1);
SELECT hc_alter_rollup('r', 'freeze_after', '0');
SELECT hc_refresh_rollup('r') > 0 AS changed;
SELECT wrong('TABLE located'), health FROM hc_rollups WHERE name = 'r';

-- A longer one opens them to late rows, but their history stays.
CREATE TABLE gone AS SELECT * FROM located WHERE at >= ago(8) AND at < ago(7);
DELETE FROM hits WHERE at >= ago(8) AND at < ago(7);
CALL load(5101, 5110, '{4}');
SELECT hc_alter_rollup('r', 'freeze_after', '10 hours');
SELECT hc_refresh_rollup('r'), hc_refresh_rollup('r');
SELECT wrong('TABLE gone UNION ALL TABLE located');
SELECT hc_alter_rollup('r', 'freeze_after', NULL);
SELECT hc_refresh_rollup('r', since => '-infinity');

-- Renames.
ALTER VIEW located RENAME url TO page;
ALTER VIEW located RENAME at TO "At";
ALTER VIEW located RENAME TO "Other";
CALL load(6001, 6100, '{-1}');
SELECT hc_refresh_rollup('r');
SELECT source, time_column, health FROM hc_rollups WHERE name = 'r';
ALTER VIEW "Other" RENAME TO located;
ALTER VIEW located RENAME page TO url;
ALTER VIEW located RENAME "At" TO at;
SELECT wrong('TABLE located');
DROP VIEW located;

-- The measures, the template and the tiers.  A new measure counts the rows that remain.
CREATE TABLE archive AS SELECT * FROM located WHERE at < ago(98);
DELETE FROM hits WHERE at < ago(98);
SELECT hc_alter_rollup('r', 'measures', measures || ', count(url) AS with_url') FROM hc_rollups WHERE name = 'r';
SELECT sum(with_url) = (SELECT count(url) FROM located WHERE at IS NOT NULL) AS filled,
       count(*) FILTER (WHERE with_url IS NULL) AS history FROM r;
SELECT sum(with_url) = (SELECT count(url) FROM located WHERE at IS NOT NULL) AS filled FROM r(NULL, NULL, '1 month');
SELECT hc_alter_rollup('r', 'measures', :'measures');
SELECT hc_alter_rollup('r', 'template', 'heavycache(128)');
SELECT hc_alter_rollup('r', 'tiers', NULL);
SELECT hc_alter_rollup('r', 'tiers', '{"6 hours": null, "1 day": null, "1 month": null}');
CALL load(6101, 6200, '{-1}');
SELECT hc_refresh_rollup('r');
SELECT DISTINCT (hc_info(urls)).capacity FROM r_hc_tiers, LATERAL (SELECT measure_5) AS m (urls);
\set all 'TABLE archive UNION ALL TABLE located'
SELECT wrong(:'all');

-- A source that fails changes nothing, and does not stand in the way of its repair.
CREATE OR REPLACE VIEW located AS SELECT hits.*, country FROM hits JOIN sites USING (site) WHERE 1 / (id - 6200) < 9;
SELECT hc_refresh_rollup('r');
CREATE MATERIALIZED VIEW copied AS SELECT hits.*, country FROM hits JOIN sites USING (site);
SELECT hc_alter_rollup('r', 'source', 'copied');
CREATE OR REPLACE VIEW located AS SELECT hits.*, country FROM hits JOIN sites USING (site);
SELECT wrong(:'all');
CALL load(6201, 6300, '{-1}');
SELECT hc_refresh_rollup('r');
REFRESH MATERIALIZED VIEW copied;
SELECT hc_refresh_rollup('r');
SELECT wrong(:'all');

-- From one kind of source to another, rows count once.
SELECT hc_alter_rollup('r', 'source', NULL);
SELECT hc_refresh_rollup('r');
CALL load(6301, 6400, '{-1}');
SELECT hc_alter_rollup('r', 'source', 'located');
CALL load(6401, 6500, '{-1}');
CREATE TABLE plain AS TABLE located;
SELECT hc_alter_rollup('r', 'source', 'plain');
INSERT INTO plain SELECT * FROM located WHERE id > 6490;
DELETE FROM plain WHERE id = 6450;
SELECT hc_refresh_rollup('r') > 0 AS changed;
SELECT wrong('TABLE archive UNION ALL TABLE plain'), source_kind, health FROM hc_rollups WHERE name = 'r';

-- A table that gets children can no longer be followed, and can be polled.
CREATE TABLE child (CHECK (at IS NOT NULL)) INHERITS (plain);
INSERT INTO child SELECT * FROM located WHERE id > 6480;
SELECT hc_refresh_rollup('r');
SELECT hc_alter_rollup('r', 'freeze_after', NULL);
SELECT hc_alter_rollup('r', 'source', 'plain');
SELECT hc_alter_rollup('r', 'freeze_after', '10 hours');
SELECT hc_alter_rollup('r', 'source', 'plain');
DELETE FROM child WHERE id = 6499;
SELECT hc_refresh_rollup('r');
SELECT wrong('TABLE archive UNION ALL TABLE plain'), source_kind, health FROM hc_rollups WHERE name = 'r';
SELECT count(*) AS triggers FROM pg_trigger WHERE tgrelid = 'plain'::regclass;

DELETE FROM plain WHERE url = '/5';
SELECT hc_forget_in_rollup('r', '/5', 'urls') > 0 AS forgotten;
SELECT hc_refresh_rollup('r');
SELECT count(*) AS named FROM r(NULL, NULL), hc_topk(urls, 10) WHERE item = '/5';
SELECT hc_drop_rollup('r');

-- Rows that retention took before a refresh had closed their bucket stay counted, with a warning.
TRUNCATE hits;
CALL load(1, 90, '{8, 5, 0}');
SELECT hc_create_rollup('k', 'located', 'url', 'at', weight => 'bytes', freeze_after => '10 hours');
SELECT hc_create_rollup('aging', 'located', time_column => 'at', measures => 'count(*) AS n',
                        freeze_after => '10 hours', source_retention => '4 hours');
SELECT sum(hc_total(sketch)) = (SELECT sum(bytes) FROM hits WHERE url IS NOT NULL) AS weighed FROM k;
DELETE FROM hits WHERE at < ago(7);
SELECT hc_alter_rollup('k', 'freeze_after', '2 hours');
SELECT hc_refresh_rollup('k'), hc_refresh_rollup('aging');
SELECT count(*), (SELECT sum(n) FROM aging) FROM k;
SELECT name, health FROM hc_rollups WHERE name IN ('k', 'aging') ORDER BY 1;
SELECT state FROM hc_check_rollup('k');
SELECT hc_alter_rollup('k', 'on_reload', 'add');
SELECT state, health FROM hc_check_rollup('k'), hc_rollups WHERE name = 'k';

-- A rollup that was made with "key" counts the rows without one once it has other measures.
INSERT INTO hits VALUES (91, ago(30), 0, NULL, 1);
SELECT hc_alter_rollup('k', 'measures', 'hc_sum_agg(url, bytes) AS sketch, count(*) AS n');
SELECT sum(n) FROM k;

-- Without a backfill, only the open buckets are counted.
SELECT hc_create_rollup('fresh', 'located', time_column => 'at', measures => 'count(*) AS n',
                        freeze_after => '2 hours', backfill => false);
SELECT hc_refresh_rollup('fresh');
SELECT sum(n) FROM fresh;

-- Where the finest tier has expired, the source is grouped by a wider one.
CALL load(101, 1100, '{2000, 1000, 200, 3}');
SELECT hc_create_rollup('short', 'located', time_column => 'at', measures => 'count(*) AS n', retention => '1 hour',
                        tiers => '{"1 day": "20 days", "1 month": null}', freeze_after => '10 hours');
CALL load(1101, 1200, '{5, 0}');
SELECT hc_refresh_rollup('short');
SELECT sum(n) = (SELECT count(*) FROM hits) AS whole FROM short(NULL, NULL);
SELECT sum(n) = (SELECT count(*) FROM hits) AS whole FROM short(NULL, NULL, '1 month');
SELECT hc_alter_rollup('short', 'retention', '100 days');
SELECT hc_refresh_rollup('short'), (SELECT count(*) FROM hc_check_rollup('short')) AS differences;

-- Each type of time, zones, origins and infinite times.
CREATE DOMAIN moment AS timestamptz;
CREATE VIEW times AS
SELECT at::moment AS zoned, at AT TIME ZONE 'Asia/Tokyo' AS local, (at AT TIME ZONE 'UTC')::date AS day, site
FROM (SELECT timestamptz '2021-03-20Z' + n * interval '47 minutes', n % 2 FROM generate_series(1, 999) AS n
      UNION ALL VALUES (timestamptz 'infinity', 0), ('-infinity', 0), ('1900-01-01Z', 1)) AS t (at, site);
CREATE FUNCTION wrong_buckets(time_column text, width interval, zone text, origin timestamptz) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
    wrong bigint;
BEGIN
    PERFORM hc_create_rollup('t', 'times', time_column => time_column, bucket => width, time_zone => zone,
                             origin => origin, group_by => '{site}', measures => 'count(*) AS n', freeze_after => '1 day');
    PERFORM hc_refresh_rollup('t'), hc_refresh_rollup('t', '2021-03-25Z', '2021-04-02Z');
    EXECUTE format($q$
        SELECT count(*) FILTER (WHERE n IS DISTINCT FROM exact) FROM t FULL JOIN (
            SELECT hc_rollup_bucket(%I, $1, $2, $3) AS bucket, site, count(*) AS exact
            FROM times GROUP BY 1, 2) AS e USING (bucket, site)$q$, time_column)
    INTO wrong USING width, zone, (SELECT r.origin FROM hc_rollups AS r WHERE name = 't');
    PERFORM hc_drop_rollup('t');
    RETURN wrong;
END $$;
SELECT *, wrong_buckets(time_column, width::interval, zone, origin::timestamptz) FROM (VALUES
    ('zoned', '1 hour', 'UTC', NULL), ('zoned', '1 week', 'UTC', NULL), ('zoned', '1 day', 'Europe/Berlin', NULL),
    ('zoned', '7 hours', '<+05:30>-05:30', '2020-01-01 00:10Z'), ('zoned', '1 month', 'UTC', '2020-01-05Z'),
    ('local', '1 day', 'Europe/Berlin', '2020-01-01 06:00Z'), ('local', '3 months', 'UTC', NULL),
    ('day', '1 week', 'UTC', NULL), ('day', '1 day', 'UTC', NULL)) AS cases (time_column, width, zone, origin);

-- The other kinds of measure.
SELECT hc_create_rollup('kinds', 'located', time_column => 'at', tiers => '{"1 month": null}', freeze_after => '10 hours',
    measures => $$bool_and(bytes < 12) AS small, bit_xor(id) AS mixed, hc_path_agg(url) AS paths,
                  hc_prefix_agg(inet '10.0.0.0' + site, bytes) AS nets,
                  hc_merged_by(range_agg(int4range(id, id + 1)), 'range_agg(anymultirange)') AS ids$$);
CALL load(1301, 1400, '{3, 0}');
SELECT hc_refresh_rollup('kinds');
SELECT bool_and(small), bit_xor(mixed), hc_frequency(hc_union_agg(paths), '/3'),
       hc_frequency(hc_union_agg(nets), '10.0.0.0/31'), range_agg(ids) FROM kinds(NULL, NULL, '1 month')
EXCEPT
SELECT bool_and(bytes < 12), bit_xor(id), count(*) FILTER (WHERE url = '/3'),
       sum(bytes) FILTER (WHERE site < 2), range_agg(int4range(id, id + 1)) FROM hits;

-- What a stream has counted cannot be read again, so polling must leave it alone.
CREATE TABLE flow (at timestamptz) USING hc_stream;
SELECT hc_create_rollup('moved', 'flow', time_column => 'at', measures => 'count(*) AS n', freeze_after => '30 hours');
INSERT INTO flow VALUES (ago(20)), (ago(20));
SELECT hc_alter_rollup('moved', 'source', 'located');
SELECT hc_alter_rollup('moved', 'freeze_after', '10 hours');
SELECT hc_alter_rollup('moved', 'source', 'located');
SELECT sum(n) - (SELECT count(*) FROM hits) AS streamed FROM moved;

-- A longer freeze_after opens that bucket again, but it cannot take the source's row.
SELECT hc_alter_rollup('moved', 'freeze_after', '30 hours');
INSERT INTO hits (id, at, site) VALUES (2000, ago(20), 0);
SELECT hc_refresh_rollup('moved');
SELECT n, health FROM moved, hc_rollups WHERE name = 'moved' AND moved.bucket = ago(20);

-- A stream has no rows to poll.
CREATE VIEW over_flow AS TABLE flow;
SELECT hc_create_rollup('p', 'over_flow', time_column => 'at', measures => 'count(*) AS n', freeze_after => '1 hour');
CREATE TABLE elder (at timestamptz);
CREATE TABLE younger () INHERITS (elder) USING hc_stream;
SELECT hc_create_rollup('p', 'elder', time_column => 'at', measures => 'count(*) AS n', freeze_after => '1 hour');

-- A row that has changed groups in an old bucket counts once, whatever reads that bucket again.
CREATE TABLE one AS SELECT ago(5) AS at, 'de' AS g;
CREATE VIEW v AS TABLE one;
SELECT count(hc_create_rollup(name, 'v', time_column => 'at', group_by => '{g}', measures => 'count(*) AS n',
    tiers => '{"1 day": null}', freeze_after => frozen::interval, source_retention => kept::interval))
FROM (VALUES ('g1', '1 hour', NULL), ('g2', '1 hour', NULL), ('g3', '1 hour', NULL), ('g4', '1 day', '1 hour'))
    AS rollups (name, frozen, kept);
UPDATE one SET g = 'fr';
SELECT hc_alter_rollup('g1', 'measures', 'count(*) AS n, max(g) AS last');
SELECT hc_alter_rollup('g2', 'source', 'v');
SELECT hc_alter_rollup('g3', 'freeze_after', '1 day');
SELECT hc_refresh_rollup('g3'), hc_refresh_rollup('g4'), hc_refresh_rollup('g4');
SELECT name, g, n, health
FROM (SELECT 'g1', g, n FROM g1 UNION ALL SELECT 'g2', g, n FROM g2 UNION ALL
      SELECT 'g3', g, n FROM g3 UNION ALL SELECT 'g4', g, n FROM g4(NULL, NULL, '1 day')) AS entries (name, g, n)
JOIN hc_rollups USING (name) ORDER BY 1;
SELECT hc_refresh_rollup('g3', since => ago(6));
SELECT g, n, health FROM g3, hc_rollups WHERE name = 'g3';

-- An old snapshot could see a table that was loaded again as empty.
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT hc_refresh_rollup('g3');
ROLLBACK;
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT hc_refresh_rollup('g3');
ROLLBACK;

-- The latest times have buckets too.
INSERT INTO one VALUES ('294000-01-01 00:30Z', 'far'), ('294276-12-30 23:30Z', 'far');
SELECT hc_refresh_rollup('g3');
SELECT bucket, n FROM g3 WHERE g = 'far' ORDER BY 1;

-- The error for dropping a source says how to keep the rollup.
SELECT hc_create_rollup('of_copy', 'copied', 'url', 'at', freeze_after => '1 hour');
\set VERBOSITY default
DROP MATERIALIZED VIEW copied;
SELECT hc_drop_rollup(name) FROM unnest('{g1, g2, g4}'::text[]) AS name;
DROP VIEW v;
\set VERBOSITY terse

-- Another function of an aggregate's name is not called in its place.
CREATE VIEW priced AS SELECT at, bytes::numeric AS price FROM hits;
SELECT hc_create_rollup('prices', 'priced', 'price', 'at', freeze_after => '1 hour');
CREATE FUNCTION pick(sketch, numeric, sketch) RETURNS sketch LANGUAGE sql RETURN $3;
CREATE AGGREGATE public.hc_agg(numeric, sketch) (SFUNC = pick, STYPE = sketch);
SELECT hc_refresh_rollup('prices');

CREATE TEMP VIEW passing AS TABLE hits;
SELECT hc_create_rollup('p', 'passing', 'url', 'at', freeze_after => '1 hour');

SET client_min_messages = warning;
DROP SCHEMA polled CASCADE;
