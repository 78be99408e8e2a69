-- Where buckets start, and the types that a rollup can be made of.
SET timezone = 'UTC';
SET datestyle = 'ISO';
SET intervalstyle = 'postgres';
CREATE SCHEMA rollup_buckets;
SET search_path = rollup_buckets, public;
\set SHOW_CONTEXT never

-- A year in zones with half-hour offsets and changes, and with a midnight that is skipped
SELECT zone, count(*) FILTER (WHERE hc_rollup_bucket(t, width, zone) <> date_trunc(unit, t, zone)) AS wrong
FROM unnest('{UTC, Europe/Berlin, America/New_York, Asia/Kolkata, Australia/Lord_Howe, America/Sao_Paulo}'::text[]) zone,
     (VALUES ('minute', interval '1 minute'), ('day', '1 day'), ('day', '24 hours'), ('week', '1 week'),
             ('month', '1 month'), ('quarter', '3 months'), ('year', '1 year')) AS u (unit, width),
     generate_series('2017-01-01'::timestamptz, '2018-01-01', '7:01:01.5') t
GROUP BY 1 ORDER BY 1;

SELECT count(*) FILTER (WHERE hc_rollup_bucket(t, width) <> date_bin(width, t, '2000-01-03')) AS wrong
FROM unnest('{1 second, 7 seconds, 15 minutes, 5 hours, 3 days}'::interval[]) width,
     generate_series('1999-12-01'::timestamp, '2000-02-01', '1:01:01.5') t;

-- The buckets around changes of the clock, in local time, with their lengths
CREATE FUNCTION buckets(zone text, width interval, since timestamptz, span interval)
RETURNS TABLE (starts timestamp, lasts interval) AS $$
    SELECT b AT TIME ZONE zone, lead(b) OVER (ORDER BY b) - b
    FROM (SELECT DISTINCT hc_rollup_bucket(t, width, zone) AS b
          FROM generate_series(since, since + span, '1 minute') t) AS starts ORDER BY b
$$ LANGUAGE sql;
SELECT * FROM buckets('America/New_York', '1 hour', '2023-11-05 04:00', '3 hours');
SELECT * FROM buckets('America/New_York', '2 hours', '2023-03-12 05:00', '3 hours');
SELECT * FROM buckets('America/New_York', '6 hours', '2023-11-05 04:00', '13 hours');
SELECT * FROM buckets('Australia/Lord_Howe', '1 hour', '2023-04-01 13:00', '4 hours');
-- Havana had midnight twice, and Samoa skipped 30 December.
SELECT * FROM buckets('America/Havana', '1 day', '2023-11-04 12:00', '48 hours');
SELECT * FROM buckets('Pacific/Apia', '1 day', '2011-12-29 12:00', '48 hours');

-- The ends of time
SELECT hc_rollup_bucket('4714-11-24 BC'::timestamptz, '100 years', 'America/New_York') AS first,
       hc_rollup_bucket('294276-12-31 23:59:59'::timestamp, '1 month') AS last,
       hc_rollup_bucket('5874897-12-31'::date, '1 year') AS last_date,
       hc_rollup_bucket('0001-02-15 BC'::date, '3 months') AS bc;

-- Rebuilds find all the rows of days of 23 and 25 hours, whatever the session's settings.
CREATE TABLE clock (tz timestamptz, ts timestamp(3), d date, key int);
INSERT INTO clock SELECT t, t, t, 1
FROM (SELECT generate_series('2023-03-25 23:00'::timestamptz, '2023-03-26 21:00', '1 hour')
      UNION ALL SELECT generate_series('2023-10-28 22:00'::timestamptz, '2023-10-29 22:00', '1 hour')
      UNION ALL VALUES ('294276-12-31 12:00'::timestamptz), ('4714-11-24 12:00 BC')) AS times (t);
SELECT hc_create_rollup('by_tz', 'clock', 'key', 'tz', '1 day', time_zone => 'Europe/Berlin'),
       hc_create_rollup('by_ts', 'clock', 'key', 'ts', '1 day'),
       hc_create_rollup('by_d', 'clock', 'key', 'd', '1 month');
SET timezone = 'Asia/Kolkata';
SET datestyle = 'SQL, DMY';
UPDATE clock SET key = 2;
SELECT hc_refresh_rollup('by_tz'), hc_refresh_rollup('by_ts'), hc_refresh_rollup('by_d');
SELECT hc_refresh_rollup('by_ts', '2023-03-26', '2023-03-27'),
       hc_refresh_rollup('by_d', '2023-10-01', '2023-11-01');
SET timezone = 'UTC';
SET datestyle = 'ISO';
SELECT bucket, item, frequency FROM by_tz, hc_topk(sketch) ORDER BY 1;
SELECT bucket, item, frequency FROM by_ts, hc_topk(sketch) ORDER BY 1;
SELECT bucket, item, frequency FROM by_d, hc_topk(sketch) ORDER BY 1;

-- Each kind of key and group, through insert, refresh, update and refresh
CREATE TYPE mood AS ENUM ('low', 'high');
CREATE TYPE pair AS (a int, b text);
CREATE DOMAIN code AS varchar(5) CHECK (VALUE <> '');
CREATE DOMAIN moment AS timestamptz;
CREATE DOMAIN amount AS smallint;
CREATE FUNCTION try(key_type text, group_type text, a text, b text, c text, d text) RETURNS text AS $$
DECLARE
    answers text[];
    query text := $q$SELECT string_agg(format('%s:%s=%s', g, item, frequency), ' ' ORDER BY g, item)
                     FROM r, hc_topk(sketch)$q$;
    answer text;
    step text;
BEGIN
    EXECUTE format('CREATE TABLE t (at moment, k %s, g %s, w amount)', key_type, group_type);
    EXECUTE format('INSERT INTO t VALUES (now(), %1$L, %2$L, 1), (now(), %1$L, NULL, 2)', a, c);
    PERFORM hc_create_rollup('r', 't', 'k', 'at', group_by => '{g}', weight => 'w');
    FOREACH step IN ARRAY ARRAY[
        format('INSERT INTO t VALUES (now(), %L, %L, 3), (now(), %L, %L, 4)', b, c, a, d),
        'UPDATE t SET w = w * 10 WHERE w > 2', 'UPDATE t SET w = w * 10 WHERE w <= 2']
    LOOP
        EXECUTE step;
        EXECUTE query INTO answer;
        answers := answers || answer;
        PERFORM hc_refresh_rollup('r');
        EXECUTE query INTO answer;
        ASSERT answer = answers[cardinality(answers)], 'a refresh changed the answer';
    END LOOP;
    PERFORM hc_drop_rollup('r');
    DROP TABLE t;
    RETURN answer;
END $$ LANGUAGE plpgsql;
SELECT key_type, group_type, try(key_type, group_type, a, b, c, d) FROM (VALUES
    ('varchar(9)', 'text COLLATE "POSIX"', 'a', 'b', 'x"', 'y'''),
    ('char(3)', 'char(2)', 'a', 'b', 'x', 'y'),
    ('name', 'name', 'a', 'b', 'x', 'y'),
    ('smallint', 'boolean', '1', '2', 'f', 't'),
    ('numeric', 'numeric(4, 1)', '1', '2.5', '1', '2'),
    ('float8', 'float8', '1.5', '2.5', '0.1', '0.30000000000000004'),
    ('cidr', 'inet', '10.0.0.0/8', '11.0.0.0/8', '::1', '::2'),
    ('date', 'interval', '2026-01-01', '2026-01-02', '-1 day +1 hour', '1 month'),
    ('mood', 'mood', 'low', 'high', 'low', 'high'),
    ('code', 'code', 'a', 'b', 'x', 'y'),
    ('pair', 'pair', '(1,)', '(2,b)', '(1,)', '(,)'),
    ('bytea', 'int[]', '\x01', '\x02', '{}', '{1,NULL}'),
    ('boolean', 'jsonb', 'f', 't', 'null', '{"a": 1}')) AS v (key_type, group_type, a, b, c, d);

-- Each algorithm, past its capacity: the total is exact and the bounds hold.
CREATE TABLE many AS
SELECT '2026-01-01'::date AS at, (1000 / n)::text AS key FROM generate_series(1, 1000) n;
SELECT count(hc_create_rollup(algorithm, 'many', 'key', 'at', '1 day', template => template))
FROM unnest(ARRAY[heavycache(16, 64), heavyguardian(16, 64), heavykeeper(16, 64), dhs(16, 64), interestsketch(16, 64)]) template,
     hc_info(template);
INSERT INTO many TABLE many;
SELECT sum(hc_refresh_rollup(name)) FROM hc_rollups WHERE source = 'many'::regclass;
INSERT INTO many VALUES ('2026-01-01', '1');
SELECT algorithm, is_exact, hc_total(sketch),
       (SELECT bool_and(n BETWEEN lower_bound AND upper_bound)
        FROM (SELECT key, count(*) AS n FROM many GROUP BY 1) AS exact, hc_bounds(sketch, key)) AS bounded
FROM (TABLE heavycache UNION ALL TABLE heavyguardian UNION ALL TABLE heavykeeper
      UNION ALL TABLE dhs UNION ALL TABLE interestsketch) AS r, hc_info(sketch) ORDER BY 1;

SET client_min_messages = warning;
DROP SCHEMA rollup_buckets CASCADE;
