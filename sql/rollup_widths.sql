-- Reading a rollup in any multiple of a tier, and hc_rollup_width and hc_rollup_series.
SET sketch.auto_refresh = off;
SET jit = off;
SET timezone = 'UTC';
SET datestyle = 'ISO';
SET intervalstyle = 'postgres';
CREATE SCHEMA widths;
SET search_path = widths, public;

-- The start of a bucket, by the server's own functions, from the times at which a clock is looked at:
-- the last quarter hour at which it showed a boundary or had jumped over one.  A width of whole days
-- starts only when its boundary is first shown.
CREATE FUNCTION boundary(clock timestamp, width interval, origin timestamp) RETURNS timestamp LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN date_part('month', width) = 0 THEN date_bin(width, clock, coalesce(origin, '2000-01-03'))
        ELSE coalesce(origin, '2000-01-01') + width * floor(
            (12 * date_part('year', age(clock, coalesce(origin, '2000-01-01')))
             + date_part('month', age(clock, coalesce(origin, '2000-01-01')))) / date_part('month', width)) END $$;

CREATE FUNCTION model(zone text, origin timestamp, width interval, since timestamptz, until timestamptz)
RETURNS TABLE (bucket timestamptz, bucket_end timestamptz) LANGUAGE sql AS $$
    SELECT * FROM (
        SELECT at, lead(at) OVER (ORDER BY at) AS next FROM (
            SELECT at, clock, start, CASE WHEN width < '1 day' THEN lag(start) OVER w ELSE max(start) OVER w END AS before
            FROM generate_series(date_trunc('hour', since - width * 1.1) - interval '2 hours',
                                 until + width * 1.1 + '2 hours', CASE WHEN width < '1 day' THEN interval '15 min' ELSE '30 min' END) AS at,
                 timezone(zone, at) AS clock, boundary(clock, width, origin) AS start
            WINDOW w AS (ORDER BY at ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)) AS ticks
        WHERE start > before OR (start = clock AND width < '1 day')) AS starts
    WHERE next > since AND at < until $$;

CREATE TABLE hits (id int PRIMARY KEY, at timestamptz, site text, url text, bytes int);
CREATE INDEX ON hits (at);
CREATE FUNCTION add_hits(first int, last int) RETURNS void LANGUAGE sql AS $$
    INSERT INTO hits
    SELECT n, (ARRAY['2025-03-30Z', '2025-10-26Z', '2025-04-05 12:00Z']::timestamptz[])[1 + n % 3]
                  + (n * 7919 % 5760 - 2880) * interval '1 minute',
           (ARRAY['a', 'b', NULL, 'c', 'a'])[1 + n % 5], '/' || n % 7, n
    FROM generate_series(first, last) AS n $$;

CREATE TABLE rollups (name text, zone text, origin timestamp);
INSERT INTO rollups VALUES ('berlin', 'Europe/Berlin', NULL), ('shifted', 'Europe/Berlin', '2020-02-05 02:30'),
                           ('lord_howe', 'Australia/Lord_Howe', NULL);
SELECT add_hits(1, 900);
SELECT hc_create_rollup(name, 'hits', time_column => 'at', group_by => '{site}', bucket => '15 minutes',
    tiers => '{"1 hour": null, "1 day": null, "1 month": null}', time_zone => zone, origin => timezone(zone, origin),
    measures => 'count(*) AS hits, sum(bytes) AS bytes, max(url) AS last_url, hc_agg(url) AS urls')
FROM rollups;

-- Ranges that begin and end within buckets, around the clock changes of both zones.
CREATE TABLE cases AS
SELECT name, zone, origin, width::interval, since::timestamptz, until::timestamptz
FROM rollups,
     unnest('{15 minutes, 45 minutes, 1 hour, 90 minutes, 6 hours, 7 hours, 1 day, 2 days, 7 days}'::text[]) AS width,
     (VALUES ('2025-03-29 07:10Z', '2025-03-30 20:05Z'), ('2025-10-25 13:59Z', '2025-10-27 01:00Z'),
             ('2025-04-05 02:20Z', '2025-04-06 09:00Z')) AS ranges (since, until)
UNION ALL
SELECT name, zone, origin, width::interval, '2025-03-30 12:00Z', '2025-04-06Z'
FROM rollups, unnest('{1 month, 2 months}'::text[]) AS width;
CREATE TABLE buckets AS
SELECT name, width, since, until, bucket, bucket_end FROM cases, model(zone, origin, width, since, until);

ANALYZE hits, cases, buckets;

-- The series has the model's buckets.
CREATE TABLE series AS
SELECT name, width, since, until, bucket, bucket_end FROM cases, hc_rollup_series(name, since, until, width);
SELECT count(*) AS buckets FROM buckets;
(TABLE buckets EXCEPT ALL TABLE series) UNION ALL (TABLE series EXCEPT ALL TABLE buckets);

-- The function has the rows of a GROUP BY.  Its arguments come from a join here, and are constants below.
CREATE VIEW grouped AS
SELECT name, width, since, bucket, bucket_end, site, count(*), sum(bytes), max(url), count(*) FILTER (WHERE url = '/3') AS threes
FROM buckets JOIN hits ON at >= bucket AND at < bucket_end GROUP BY 1, 2, 3, 4, 5, 6;

CREATE FUNCTION compare(with_constants boolean, OUT compared bigint, OUT wrong bigint) LANGUAGE plpgsql AS $$
DECLARE
    columns text := 'bucket, bucket_end, site, hits, bytes, last_url, hc_frequency(urls, ''/3'')';
    c record;
BEGIN
    CREATE TEMP TABLE got (LIKE grouped);
    FOR c IN SELECT * FROM cases WHERE with_constants LOOP
        EXECUTE format('INSERT INTO got SELECT $1, $2, $3, %s FROM %I(%L, %L, %L)', columns, c.name, c.since, c.until, c.width)
        USING c.name, c.width, c.since;
    END LOOP;
    FOR c IN SELECT * FROM rollups WHERE NOT with_constants LOOP
        EXECUTE format('INSERT INTO got SELECT name, width, since, %s FROM cases, %I(since, until, width) WHERE name = $1',
                       columns, c.name) USING c.name;
    END LOOP;
    compared := count(*) FROM got;
    WITH expected AS MATERIALIZED (TABLE grouped)
    SELECT count(*) INTO wrong FROM ((TABLE got EXCEPT ALL TABLE expected) UNION ALL (TABLE expected EXCEPT ALL TABLE got)) AS d;
    DROP TABLE got;
END $$;

SELECT * FROM compare(false);
-- With inserts waiting; then with several segments in an entry; then with all kinds of change waiting.
SELECT add_hits(901, 1100);
SELECT * FROM compare(true);
SELECT hc_refresh_rollup(name) FROM rollups;
SELECT count(*) > 0 AS has_segments FROM berlin_hc_store WHERE part > 0;
SELECT * FROM compare(true);
SELECT add_hits(1101, 1130);
DELETE FROM hits WHERE id % 41 = 0;
UPDATE hits SET url = '/z', at = at + id % 2 * interval '5 hours' WHERE id % 43 = 0;
SELECT * FROM compare(false);

-- The view, and the function without a width, in that state.
SELECT count(*) AS wrong FROM berlin AS r
FULL JOIN (SELECT date_bin('15 minutes', at, '2000-01-01Z') AS bucket, site, count(*), max(url) FROM hits GROUP BY 1, 2) AS e
    ON r.bucket = e.bucket AND coalesce(r.site, '') = coalesce(e.site, '')
WHERE (hits, last_url, hc_total(urls)) IS DISTINCT FROM (count, max, count);
SELECT (SELECT sum(bytes) FROM berlin('2025-03-29 07:15Z', '2025-10-26 01:45Z')) =
       (SELECT sum(bytes) FROM hits WHERE at >= '2025-03-29 07:15Z' AND at < '2025-10-26 01:45Z') AS is_right;
SELECT (SELECT bucket FROM berlin('2025-03-29 07:15Z', '2025-10-26 01:45Z') ORDER BY bucket DESC LIMIT 1) =
       (SELECT max(bucket) FROM berlin WHERE bucket < '2025-10-26 01:45Z') AS is_right;

-- Days and hours together are taken as hours.  Thirty days are not a month.
SELECT DISTINCT bucket_end - bucket AS width FROM berlin('2025-04-04Z', '2025-04-06Z', '1 day 12 hours');
SELECT DISTINCT bucket_end - bucket AS width FROM berlin('2025-10-24Z', '2025-10-24 01:00Z', '720 hours');

SELECT count(*) FROM berlin(NULL, NULL, '20 minutes');
SELECT count(*) FROM berlin(NULL, NULL, '-1 hour');
SELECT count(*) FROM berlin(NULL, NULL, '1 month 1 day');
SELECT count(*) FROM hc_rollup_series('berlin', '2025-01-01', '2025-01-02', '20 minutes');
SELECT count(*) FROM hc_rollup_series('berlin', '2025-01-01', '2025-01-02', NULL);
SELECT count(*) FROM hc_rollup_series('berlin', NULL, '2025-01-02', '1 day');
SELECT count(*) FROM hc_rollup_series('berlin', '2025-01-03', '2025-01-02', '1 day');
SELECT count(*) FROM hc_rollup_series('berlin', '2025-01-02', '2025-01-02', '1 day');
SELECT count(*) FROM hc_rollup_series('hits', '2025-01-01', '2025-01-02', '1 day');
SELECT hc_rollup_width('berlin', NULL, NULL, '-1 second');
SELECT hc_rollup_width('berlin', NULL, NULL, '101 years');
SELECT hc_rollup_width(NULL, NULL, NULL, '1 hour');

-- A date column.  Its series is in the session's zone, as a cast is, so the join finds each bucket.
CREATE TABLE sales AS SELECT date '2025-01-01' + n AS day FROM generate_series(0, 199) AS n WHERE n NOT BETWEEN 50 AND 125;
SELECT hc_create_rollup('daily', 'sales', time_column => 'day', bucket => '1 day', measures => 'count(*) AS n');
SET timezone = 'America/New_York';
SELECT bucket, s.bucket_end, n FROM hc_rollup_series('daily', '2025-01-15', '2025-07-02', '2 months') AS s
LEFT JOIN daily('2025-01-15', '2025-07-02', '2 months') USING (bucket) ORDER BY 1;
SELECT hc_rollup_width('daily', NULL, NULL, at_least) FROM unnest('{1 hour, 25 hours, 1 month}'::interval[]) AS at_least;
SET timezone = 'UTC';

-- Retention: minutes are kept for 5 hours, hours for 3 days, and days for 100.  There is a row each 10 minutes.
CREATE TABLE recent AS SELECT now() - n * interval '10 minutes' AS at FROM generate_series(0, 1000) AS n;
SELECT hc_create_rollup('r', 'recent', time_column => 'at', bucket => '1 minute', retention => '5 hours',
    tiers => '{"1 hour": "3 days", "1 day": "100 days"}', measures => 'count(*) AS n');

SELECT age, at_least, hc_rollup_width('r', now() - age, now(), at_least)
FROM (VALUES (interval '1 hour', NULL::interval), ('1 hour', '200 ms'), ('1 hour', '61 seconds'), ('1 hour', '20 minutes'),
             ('1 day', '20 minutes'), ('1 day', '100 minutes'), ('7 days', '20 minutes'), ('7 days', '25 hours'),
             ('7 days', '1 month'), ('7 days', '30 days'), ('1 year', '1 hour'), (NULL, '1 hour')) AS v (age, at_least);

-- A kept bucket has all its rows, and any other has none.  Each read warns once.
\set VERBOSITY terse
CREATE FUNCTION check_kept(width interval, OUT has_both boolean, OUT wrong bigint) LANGUAGE sql AS $$
    SELECT count(DISTINCT is_kept) = 2,
           count(*) FILTER (WHERE n IS DISTINCT FROM
               (SELECT nullif(count(*), 0) FROM recent WHERE is_kept AND at >= bucket AND at < s.bucket_end))
    FROM hc_rollup_series('r', now() - interval '6 days', now(), width) AS s
    FULL JOIN r(now() - interval '6 days', now(), width) USING (bucket) $$;
SELECT * FROM check_kept('47 minutes');
SELECT * FROM check_kept('1 hour');
SELECT * FROM check_kept('11 hours');

-- These do not warn.
SELECT count(*) > 0 AS has_rows FROM r(NULL, now(), '1 minute');
SELECT count(*) > 0 AS has_rows FROM r(now() - interval '1 year', now());
SELECT bool_and(n > 0) AS has_rows
FROM generate_series(now() - interval '5 hours 15 minutes', now() - interval '4 hours 45 minutes', '1 minute') AS since,
     r(since, now(), hc_rollup_width('r', since, now(), '20 minutes'));

-- A multiple comes from a finer tier where the wider one has expired.
SELECT hc_alter_rollup('r', 'tiers', '{"1 hour": "3 days", "1 day": "0"}'), hc_refresh_rollup('r');
SELECT hc_rollup_width('r', now() - interval '50 hours', now(), '1 hour');
SELECT sum(n) = (SELECT count(*) FROM recent WHERE at >= min(bucket)) AS is_right
FROM r(now() - interval '24 hours', now(), '2 days');

-- A tier's own width is kept while a finer tier is, with changes that wait and with those that are stored.
CREATE TABLE days AS SELECT current_date - n * interval '1 hour' AS at, 1 AS g FROM generate_series(1, 480) AS n;
SELECT hc_create_rollup('outlived', 'days', time_column => 'at', tiers => '{"1 day": "3 days"}', measures => 'count(*) AS n');
INSERT INTO days VALUES (current_date - 8, 1);
SELECT n AS is_25 FROM outlived(current_date - 8, current_date - 7, '1 day');
SELECT hc_refresh_rollup('outlived');
SELECT n AS is_25, hc_rollup_width('outlived', current_date - 8, now(), '1 day') FROM outlived(current_date - 8, current_date - 7, '1 day');
DELETE FROM days WHERE at = current_date - 8;
SELECT n AS is_23 FROM outlived(current_date - 8, current_date - 7, '1 day');
INSERT INTO days VALUES (current_date - 8, 1);

-- A new tier warns of the rows that had expired, and a rebuild gives it all 480.
SELECT hc_create_rollup('late', 'days', time_column => 'at', retention => '3 days', measures => 'count(*) AS n');
SELECT hc_alter_rollup('late', 'tiers', '{"1 day": null}');
SELECT FROM hc_refresh_rollup('late', since => '-infinity');
SELECT sum(n) FROM late(current_date - 20, now(), '1 day');
-- This one has all there is.
SELECT hc_alter_rollup('late', 'tiers', '{"1 day": null, "1 month": null}');

-- The manual's steps bring the 480 hours back.
SELECT hc_alter_rollup('late', 'tiers', NULL), hc_alter_rollup('late', 'retention', '30 days');
SELECT FROM hc_refresh_rollup('late', since => '-infinity');
SELECT hc_alter_rollup('late', 'tiers', '{"1 day": "25 days"}');
SELECT count(*) FROM late(current_date - 20, now(), '1 hour');

-- On the clock of a timestamp column, this range ends before it begins.
SELECT hc_create_rollup('clock', 'days', time_column => 'at', group_by => '{g}', bucket => '1 minute',
    measures => 'count(*) AS n, sum(2 * g) AS twice');
SET timezone = 'Europe/Berlin';
SELECT count(*) FROM clock('2026-10-25 02:50+02', '2026-10-25 02:10+01');
SELECT count(*) FROM hc_rollup_series('clock', '2026-10-25 02:50+02', '2026-10-25 02:10+01', '5 minutes');
SET timezone = 'UTC';

-- Months do not stand in for a number of days that they can fall short of.
SELECT at_least, hc_rollup_width('berlin', '2025-02-02', '2025-02-03', at_least)
FROM unnest('{30 days, 120 days, 365 days, 1 month}'::interval[]) AS at_least;
SELECT hc_create_rollup('monthly', 'sales', time_column => 'day', bucket => '1 month', measures => 'count(*) AS n');
SELECT at_least, hc_rollup_width('monthly', NULL, NULL, at_least)
FROM unnest('{28 days, 30 days, 60 days, 365 days, 366 days}'::interval[]) AS at_least;

-- The planner's hooks leave a user's table alone, however like a store it is.  This sample has no rows.
CREATE TABLE tickets (id int PRIMARY KEY, ticket bigint, a int[]) PARTITION BY RANGE (id);
CREATE TABLE tickets_1 PARTITION OF tickets FOR VALUES FROM (0) TO (5000);
CREATE TABLE tickets_2 PARTITION OF tickets DEFAULT PARTITION BY RANGE (id);
CREATE TABLE tickets_3 PARTITION OF tickets_2 DEFAULT;
CREATE INDEX ON tickets (ticket);
INSERT INTO tickets SELECT n, n, ARRAY[n] FROM generate_series(1, 10000) AS n;
ANALYZE tickets;
SET enable_seqscan = off;
SET random_page_cost = 0;
SELECT count(*) FROM tickets AS t TABLESAMPLE bernoulli(0), clock AS x WHERE t.id <= t.a[x.g] AND t.ticket < 100;
RESET enable_seqscan;
RESET random_page_cost;

-- The function follows renamed columns, even swapped ones, under a view that uses them: 480 rows, and twice that.
CREATE VIEW mine AS SELECT g, sum(n) AS n, sum(twice) AS twice FROM clock(NULL, NULL) GROUP BY g;
ALTER VIEW clock RENAME COLUMN g TO grp;
ALTER VIEW clock RENAME COLUMN n TO m;
ALTER VIEW clock RENAME COLUMN twice TO n;
SELECT hc_alter_rollup('clock', 'tiers', '{"1 day": null}');
TABLE mine;
SELECT grp, sum(m) AS m, sum(n) AS n FROM clock(NULL, NULL) GROUP BY grp;

-- After the steps that hc_delete_from_rollup hints at, a new row of the group shows at once.
SELECT hc_delete_from_rollup('clock', '{"grp": 1}') > 0 AS has_deleted;
DELETE FROM days;
SELECT FROM hc_refresh_rollup('clock');
INSERT INTO days VALUES (current_date - 1, 1);
SELECT grp, m FROM clock;

-- A measure's type must allow NULL.
CREATE DOMAIN required AS int CHECK (VALUE > 0) NOT NULL;
CREATE FUNCTION larger(required, required) RETURNS required LANGUAGE sql IMMUTABLE STRICT RETURN greatest($1, $2);
CREATE AGGREGATE largest(required) (sfunc = larger, stype = required);
SELECT hc_create_rollup('strict', 'days', time_column => 'at', measures => $$hc_merged_by(largest(g), 'largest(required)') AS g$$);
ALTER DOMAIN required DROP NOT NULL;
SELECT hc_create_rollup('strict', 'days', time_column => 'at', measures => $$hc_merged_by(largest(g), 'largest(required)') AS g$$);
SELECT g FROM strict;

-- A rollup without entries checks its arguments too.
TRUNCATE recent;
SELECT count(*) FROM r(now() - interval '1 day', now(), '5 minutes');
SELECT count(*) FROM r(NULL, NULL, '5 seconds');

-- All of this is for whoever may read the rollup.
CREATE ROLE regress_widths;
GRANT USAGE ON SCHEMA widths TO regress_widths;
GRANT SELECT ON daily TO regress_widths;
SET ROLE regress_widths;
SELECT hc_rollup_width('daily', NULL, NULL), (SELECT count(*) FROM hc_rollup_series('daily', '2025-01-01', '2025-01-03', '1 day')),
       (SELECT sum(n) FROM daily(NULL, NULL, '7 days'));
SELECT hc_rollup_width('berlin', NULL, NULL);
SELECT * FROM hc_rollup_series('berlin', '2025-01-01', '2025-01-03', '1 day');
SELECT hc_rollup_range_edges('berlin_hc_definition', NULL, NULL, NULL, now());
SELECT hc_rollup_range_leads('berlin_hc_definition', NULL, NULL, NULL, 0, '(0,1)', 0::smallint, now(), 'a'::text);
SELECT hc_rollup_range_measure('berlin_hc_definition', 0, 0::bigint, NULL, NULL, 0::smallint, now(), 'a'::text);
SELECT hc_rollup_range_bucket('berlin_hc_definition', true, NULL, 0::smallint, now());
SELECT hc_rollup_measure('berlin_hc_definition', 0, 0::bigint, 1::smallint, 0, 0::smallint, now(), 'a'::text);
-- Without a ticket, no number of calls gets the shortcut that tells which entries are busy.
SELECT count(*) FROM generate_series(1, 5000) AS n
WHERE hc_rollup_leads('berlin_hc_definition', 0, '(0,1)', n, 0::smallint, now(), 'a'::text);
RESET ROLE;

SET client_min_messages = warning;
DROP SCHEMA widths CASCADE;
DROP ROLE regress_widths;
