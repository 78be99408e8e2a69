-- hc_rollup_stats and hc_delete_from_rollup.
SET timezone = 'UTC';
SET datestyle = 'ISO';
SET intervalstyle = 'postgres';
\set SHOW_CONTEXT never
CREATE SCHEMA entries;
SET search_path = entries, public;

CREATE TABLE hits (at timestamptz, site int, rate numeric(3, 1), tags text[], url text) PARTITION BY RANGE (at);
CREATE TABLE jan1 PARTITION OF hits FOR VALUES FROM ('2026-01-01') TO ('2026-01-02');
CREATE TABLE jan2 PARTITION OF hits FOR VALUES FROM ('2026-01-02') TO ('2026-01-03');
SELECT hc_create_rollup('r', 'hits', time_column => 'at', group_by => '{site,rate,tags}', bucket => '12 hours',
    tiers => '{"1 day": null}', measures => $$count(*) AS hits, hc_agg(url, hc_fit(512)) AS urls,
        hc_agg(url) FILTER (WHERE site = 1) AS of_one, max(url) AS last$$);
SELECT hc_alter_rollup('r', 'refresh_every', NULL);
SELECT * FROM hc_rollup_stats('r') WHERE measure = 'urls';

-- Site 0 has too many pages for its sketches, and the others have three.
INSERT INTO hits
SELECT '2026-01-01'::timestamptz + n % 47 * interval '1 hour', nullif(n % 4, 3), 1.3, ARRAY['a', (n % 4 % 2)::text],
       '/' || CASE n % 4 WHEN 0 THEN md5(n::text) ELSE (n % 3)::text END
FROM generate_series(1, 2000) n;
SELECT hc_refresh_rollup('r');
INSERT INTO hits SELECT * FROM hits WHERE site = 1;
SELECT hc_refresh_rollup('r');

SELECT width, measure, entries, row_count, exact_share, first_bucket, last_bucket FROM hc_rollup_stats('r');
SELECT count(DISTINCT (hc_rollup_bucket(at, '12 hours'), site)) AS entries, count(*) AS row_count FROM hits;
SELECT avg((hc_info(urls)).is_exact::int)::float8 AS exact_share FROM r;
SELECT (SELECT array_agg(bytes) FROM hc_rollup_stats('r') WHERE width = '1 day') =
       ARRAY[sum(pg_column_size(measure_1)), sum(pg_column_size(measure_2)), sum(pg_column_size(measure_3)),
             sum(pg_column_size(measure_4))] AS bytes_agree, max(part) > 0 AS has_segments
FROM r_hc_store WHERE tier = 1;

CREATE ROLE regress_entries_reader;
GRANT USAGE ON SCHEMA entries TO regress_entries_reader;
SET ROLE regress_entries_reader;
SELECT count(*) FROM hc_rollup_stats('r');
RESET ROLE;
GRANT SELECT ON r TO regress_entries_reader;
SET ROLE regress_entries_reader;
SELECT count(*) FROM hc_rollup_stats('r');
SELECT hc_delete_from_rollup('r', '{"site": 1}');
RESET ROLE;
SELECT * FROM hc_rollup_stats('hits');

-- Bad arguments delete nothing, and 1.25 is not rounded to the column's 1.3.
SELECT hc_delete_from_rollup('r', NULL);
SELECT hc_delete_from_rollup('r', '{}');
SELECT hc_delete_from_rollup('r', '[1]');
SELECT hc_delete_from_rollup('r', '{"site": 1, "url": "/1"}');
SELECT hc_delete_from_rollup('r', '{"site": [1, 2]}');
SELECT hc_delete_from_rollup('r', '{"site": "one"}');
SELECT hc_delete_from_rollup('r', '{"rate": 1.25}');
SELECT hc_delete_from_rollup('r', '{"site": 1, "tags": ["a", "0"]}');
SELECT sum(hits) FROM r;

-- A customer leaves, whose first day is history: two entries of 12 hours, and one of a day.
CREATE TABLE archive AS TABLE jan1;
DROP TABLE jan1;
DELETE FROM hits WHERE site = 1;
SELECT hc_delete_from_rollup('r', '{"site": 1}');

-- Here the source still has the rows, and some wait in the queue.  They are deleted afterwards.
INSERT INTO hits VALUES ('2026-01-02', NULL, 2, '{a,1}', '/new');
SELECT hc_delete_from_rollup('r', '{"site": null, "tags": ["a", "1"]}');
DELETE FROM hits WHERE site IS NULL;
SELECT site, sum(hits) FROM r GROUP BY 1 ORDER BY 1;
VACUUM FULL jan2;
INSERT INTO hits VALUES ('2026-01-02', 1, 1.3, '{a,1}', '/back');
SELECT hc_refresh_rollup('r');
SELECT site, sum(hits) FROM r(NULL, NULL) GROUP BY 1 ORDER BY 1;
SELECT site, count(*) FROM (TABLE hits UNION ALL SELECT * FROM archive WHERE site IN (0, 2)) AS kept GROUP BY 1 ORDER BY 1;
SELECT health, (SELECT count(*) FROM hc_check_rollup('r') WHERE state = 'differs') AS differing FROM hc_rollups;

-- A health flag goes with its entry.
SELECT hc_alter_rollup('r', 'source_retention', '1 day');
CREATE TABLE old PARTITION OF hits FOR VALUES FROM ('2020-01-01') TO ('2020-01-02');
INSERT INTO hits VALUES ('2020-01-01', 5, 1, '{}', '/a'), ('2020-01-01', 5, 1, '{}', '/b');
DELETE FROM old WHERE url = '/a';
UPDATE old SET url = '/c';
SET client_min_messages = error;
SELECT hc_refresh_rollup('r');
SELECT health = 'ok' AS is_healthy FROM hc_rollups;
DROP TABLE old;
SELECT hc_delete_from_rollup('r', '{"site": 5}');
SELECT health FROM hc_rollups;

DROP SCHEMA entries CASCADE;
DROP ROLE regress_entries_reader;
