-- A database as a user of 1.0.0 has it.  Each release runs this file, as the role "app".
CREATE EXTENSION sketch;
SET TimeZone = 'UTC';

-- Stored sketches of each algorithm: exact and full, counted, weighted, merged and spread.
CREATE TABLE stream AS
SELECT n, floor(1e5::float8 ^ ((hashint8extended(n, 0) & 1073741823) / 1073741824::float8))::text AS key
FROM generate_series(1, 20000) n;
CREATE TABLE templates AS
SELECT (hc_info(template)).algorithm, template
FROM unnest(ARRAY[heavycache(), heavyguardian(), heavykeeper(), dhs(), interestsketch()]) template;
CREATE TABLE stored AS
SELECT algorithm, built.* FROM templates, LATERAL (
    SELECT 'exact' AS how, hc_agg(key, template) AS s FROM stream WHERE n <= 500 UNION ALL
    SELECT 'counted', hc_agg(key, template) FROM stream UNION ALL
    SELECT 'weighted', hc_sum_agg(key, n, template) FROM stream UNION ALL
    SELECT 'spread', hc_spread_agg(key, n % 2000, template) FROM stream UNION ALL
    SELECT 'merged', hc_union_agg(s) FROM (SELECT hc_agg(key, template) AS s FROM stream GROUP BY n % 3) parts
) built;

-- A view on every released question, and what it said.
CREATE VIEW answers AS
SELECT algorithm, how, md5(s::text) AS bytes, hc_info(s)::text AS info, hc_total(s), hc_cardinality(s),
       round(hc_entropy(s)::numeric, 9) AS entropy, hc_top_items(s, 20),
       ARRAY(SELECT hc_topk(s, 200)::text) AS top,
       ARRAY(SELECT hc_heavy_hitters(s, min_share => 0.01)::text) AS hitters,
       ARRAY(SELECT hc_heavy_changes(NULL, s, hc_total(s) / 100)::text) AS changes,
       ARRAY(SELECT hc_distribution(s)::text) AS distribution,
       ARRAY(SELECT hc_histogram(s)::text) AS histogram,
       ARRAY(SELECT hc_frequency(s, key) || ' ' || hc_bounds(s, key) FROM stream WHERE n <= 100 ORDER BY n) AS keys
FROM stored;
CREATE TABLE released_answers AS TABLE answers;

-- Other objects that depend on the extension's.
CREATE AGGREGATE own_agg(text) (SFUNC = hc_agg_step, STYPE = hc_state, FINALFUNC = hc_state_final);
CREATE VIEW built AS
SELECT hc_total(hc_agg(key)) AS texts, hc_total(hc_agg(n)) AS integers, hc_total(hc_agg((key, n))) AS rows,
       hc_total(hc_sum_agg(key, 2)) / 2 AS weights, hc_total(own_agg(key)) AS own,
       round(2 ^ hc_entropy_agg(n)) AS entropy, hc_total(hc_spread_agg(key, n)) AS pairs,
       hc_total(hc_resize(hc_add(hc_agg(key) || heavycache(), 'more'), heavycache(10))) - 1 AS combined
FROM stream WHERE n <= 500;

CREATE TYPE mood AS ENUM ('glad', 'sad');
CREATE TABLE counters (
    id int PRIMARY KEY,
    s sketch NOT NULL DEFAULT heavykeeper(capacity => 100) CHECK (hc_total(s) >= 0),
    moods sketch DEFAULT hc_add(NULL, 'glad'::mood),
    mood mood DEFAULT 'glad',
    total bigint GENERATED ALWAYS AS (hc_total(s)) STORED,
    of_mood bigint GENERATED ALWAYS AS (hc_frequency(moods, mood)) STORED);
INSERT INTO counters (id) SELECT generate_series(1, 10);
UPDATE counters SET s = hc_add(s, 'first', id);
CREATE INDEX ON counters (hc_frequency(s, 'first'));
CREATE INDEX ON counters (hc_frequency(moods, mood));
CREATE INDEX ON counters USING gin (hc_top_items(s));
CREATE INDEX ON stored (hc_cardinality(s));
CREATE INDEX ON stored USING hash (s);

-- Two rollups.  "archive" keeps the rows that have left their sources, which they remember.
CREATE FUNCTION rows_of(day int, first int, last int) RETURNS TABLE (id int, at timestamptz, site int, url text)
LANGUAGE sql AS $$
    SELECT n, timestamptz '2026-01-01Z' + ((day - 1) * 24 + n % 24) * interval '1 hour', nullif(n % 5, 0), '/' || n % 7
    FROM generate_series(first, last) n $$;

CREATE TABLE hits (id int, at timestamptz, site int, url text) PARTITION BY RANGE (at);
CREATE TABLE jan1 PARTITION OF hits FOR VALUES FROM ('2026-01-01') TO ('2026-01-02');
CREATE TABLE jan2 PARTITION OF hits FOR VALUES FROM ('2026-01-02') TO ('2026-01-03');
INSERT INTO hits SELECT * FROM rows_of(1, 1, 500) UNION ALL SELECT * FROM rows_of(2, 501, 1000);
SELECT hc_create_rollup('hourly', 'hits', 'url', 'at', '1 hour', '{site}');

-- In this zone a day spans two partitions, so that one bucket has both history and rows.
CREATE FUNCTION roll_up(name text) RETURNS regclass LANGUAGE sql
RETURN hc_create_rollup(name, 'hits', 'url', 'at', '1 day', weight => 'id', template => heavyguardian(64),
                        time_zone => 'Asia/Tokyo', retention => '100 years');
SELECT roll_up('daily');

CREATE TABLE archive AS TABLE jan1;
DROP TABLE jan1;
SELECT hc_refresh_rollup('hourly'), hc_refresh_rollup('daily');

-- Work that waits: changes, inserts, and a full partition that no refresh has seen.
UPDATE hits SET url = '/changed' WHERE id % 10 = 0 AND at >= '2026-01-02 15:00';
INSERT INTO hits SELECT * FROM rows_of(2, 1001, 1100);
CREATE TABLE jan3 AS SELECT * FROM rows_of(3, 1101, 1500);
ALTER TABLE hits ATTACH PARTITION jan3 FOR VALUES FROM ('2026-01-03') TO ('2026-01-04');

-- A third, of a plain table, whose frozen rows were deleted.
CREATE TABLE orders AS SELECT * FROM rows_of(1, 1, 300);
SELECT hc_create_rollup('frozen', 'orders', 'site', 'at', '1 day', freeze_after => '1 day');
DELETE FROM orders WHERE id <= 100;

CREATE VIEW site_totals AS SELECT site, hc_total(hc_union_agg(sketch)) AS total FROM hourly GROUP BY site;
CREATE VIEW my_rollups AS SELECT *, hc_rollup_bucket(last_refresh, bucket) FROM hc_rollups;
GRANT SELECT ON hourly, site_totals, my_rollups TO reader;

-- The extension's own objects belong to the superuser.
RESET ROLE;
\set create_rollup 'hc_create_rollup(text, regclass, text, text, interval, text[], text, sketch, text, interval, interval, boolean)'
REVOKE EXECUTE ON FUNCTION hc_histogram, :create_rollup FROM PUBLIC;
GRANT EXECUTE ON FUNCTION hc_histogram, :create_rollup TO app;
