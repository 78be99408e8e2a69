-- Where buckets start and end when they have an origin, and that wider ones nest.
SET timezone = 'UTC';
SET datestyle = 'ISO';
SET intervalstyle = 'postgres';

-- Widths of fixed length agree with date_bin, before and after the origin.
SELECT count(*) AS tried,
       count(*) FILTER (WHERE hc_rollup_bucket(t, width, 'UTC', origin) <> date_bin(width, t, origin)
                           OR hc_rollup_bucket_end(t, width, 'UTC', origin) <> date_bin(width, t, origin) + width) AS wrong
FROM unnest('{7 seconds, 15 minutes, 5 hours, 1 day, 1 week}'::interval[]) width,
     unnest('{1969-07-20 20:17:40, 2000-01-02, 2026-01-01 06:00}'::timestamp[]) origin,
     generate_series('1999-12-01'::timestamp, '2000-02-01', '7:01:01.5') t;

-- Months agree with adding whole widths to the origin.
SELECT count(*) AS tried,
       count(*) FILTER (WHERE hc_rollup_bucket(t, width, 'UTC', origin) <> origin + n * width
                           OR hc_rollup_bucket_end(t, width, 'UTC', origin) <> origin + (n + 1) * width) AS wrong
FROM unnest('{1 month, 3 months, 5 months, 1 year}'::interval[]) width,
     unnest('{2024-04-06, 2023-02-28 23:59:59, 1999-01-01 06:00}'::timestamp[]) origin,
     generate_series(-30, 30) n,
     unnest(ARRAY[origin + n * width, origin + n * width + '20 days', origin + (n + 1) * width - interval '1 us']) t;

-- Days from 06:00 keep to the clock across its changes, and weeks can start on Sunday.
SELECT t, hc_rollup_bucket(t, width, zone, origin) AT TIME ZONE zone AS starts,
       hc_rollup_bucket_end(t, width, zone, origin) - hc_rollup_bucket(t, width, zone, origin) AS lasts
FROM (VALUES ('2026-03-29 03:59Z'::timestamptz, interval '1 day', 'Europe/Berlin', timestamp '2026-01-01 06:00'),
             ('2026-03-29 04:00Z', '1 day', 'Europe/Berlin', '2026-01-01 06:00'),
             ('2026-10-25 04:59Z', '1 day', 'Europe/Berlin', '2026-01-01 06:00'),
             -- 02:30 is skipped in March, and comes twice in October.
             ('2026-03-29 01:00Z', '1 day', 'Europe/Berlin', '2026-01-01 02:30'),
             ('2026-10-25 01:15Z', '1 day', 'Europe/Berlin', '2026-01-01 02:30'),
             ('2026-03-10 12:00Z', '1 week', 'America/New_York', '2026-01-04')) AS v (t, width, zone, origin);
SELECT hc_rollup_bucket(date '2026-04-05', '1 year', 'UTC', '2000-04-06') AS tax_year,
       hc_rollup_bucket_end(date '2026-04-05', '1 year', 'UTC', '2000-04-06') AS ends,
       hc_rollup_bucket(date '2026-04-05', '1 week', 'UTC', NULL) AS monday;

-- Around awkward changes of the clock, a bucket holds its time and ends where the next starts, and
-- a wider bucket starts with a narrower one.
SELECT zone, count(*) AS tried,
       count(*) FILTER (WHERE NOT (starts <= t AND t < ends)
                           OR hc_rollup_bucket(ends, wide, zone, origin) <> ends
                           OR hc_rollup_bucket(ends - interval '1 us', wide, zone, origin) <> starts) AS broken,
       count(*) FILTER (WHERE hc_rollup_bucket(starts, narrow, zone, origin) <> starts) AS not_nested
FROM (VALUES ('Europe/Berlin', '2026-03-29 01:00Z'::timestamptz), ('Europe/Berlin', '2026-10-25 01:00Z'),
             ('Australia/Lord_Howe', '2023-04-01 15:00Z'), ('Australia/Lord_Howe', '2023-09-30 15:30Z'),
             ('America/Havana', '2023-11-05 05:00Z'), ('America/Asuncion', '2023-10-01 04:00Z'),
             ('America/St_Johns', '2009-11-01 02:31Z'), ('Pacific/Apia', '2011-12-30 10:00Z'),
             ('Asia/Kathmandu', '1985-12-31 18:30Z'), ('America/Juneau', '1867-10-19 00:31:13Z')) AS changes (zone, change),
     (VALUES (interval '15 minutes', interval '45 minutes'), ('1 minute', '1 hour'), ('1 hour', '2 hours'),
             ('90 minutes', '1 day'), ('12 hours', '36 hours'), ('1 day', '1 week'), ('1 hour', '1 month'),
             ('1 day', '1 month'), ('1 month', '1 year')) AS widths (narrow, wide),
     unnest('{NULL, 2000-01-01 02:30, 2000-10-25 01:45}'::timestamp[]) origin,
     generate_series(change - interval '26 hours', change + interval '26 hours', '40 minutes') t,
     hc_rollup_bucket(t, wide, zone, origin) starts, hc_rollup_bucket_end(t, wide, zone, origin) ends
GROUP BY 1 ORDER BY 1;

-- The ends of time
SELECT hc_rollup_bucket('4714-11-24 BC'::timestamp, '1 month', 'UTC', '2000-01-28') AS first,
       hc_rollup_bucket_end('4714-11-24 BC'::timestamp, '1 month', 'UTC', '2000-01-28') AS second,
       hc_rollup_bucket_end('294276-12-31 23:59:59'::timestamptz, '1 month') AS last,
       hc_rollup_bucket_end('5874897-12-31'::date, '1 year') AS last_date,
       hc_rollup_bucket_end('-infinity'::date, '1 day') AS infinite,
       hc_rollup_bucket_end(NULL::date, '1 day') AS unknown;

-- Origins that will not do
SELECT hc_rollup_bucket(now(), '1 day', 'UTC', 'infinity');
SELECT hc_rollup_bucket(now(), '1 day', 'UTC', '2026-01-01 00:00:00.5');
SELECT hc_rollup_bucket(now(), '1 month', 'UTC', '2026-01-29');
SELECT hc_rollup_bucket(current_date, '1 day', 'UTC', '2026-01-01 06:00');
