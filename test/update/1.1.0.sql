-- What a user of 1.1.0 has beyond 1.0.0.sql: a rollup with measures, tiers, history and rows waiting.
SET TimeZone = 'UTC';

CREATE TABLE visits (id int, at timestamptz, site int, url text) PARTITION BY RANGE (at);
CREATE TABLE visits_1 PARTITION OF visits FOR VALUES FROM ('2026-01-01') TO ('2026-01-02');
CREATE TABLE visits_2 PARTITION OF visits FOR VALUES FROM ('2026-01-02') TO ('2026-01-03');
CREATE TABLE visits_3 PARTITION OF visits FOR VALUES FROM ('2026-01-03') TO ('2026-01-04');
CREATE TABLE visits_4 PARTITION OF visits FOR VALUES FROM ('2026-01-04') TO ('2026-01-05');
INSERT INTO visits SELECT r.* FROM generate_series(1, 4) day, rows_of(day, 1000 * day, 1000 * day + 499) r;

-- Rows before the 4th of January are past source_retention.
SELECT hc_create_rollup('traffic', 'visits', time_column => 'at', group_by => '{site}',
    tiers => '{"1 day": null, "1 month": null}', source_retention => now() - '2026-01-03 23:30',
    measures => $$count(*) AS hits, sum(id) AS ids, max(url) AS last_url, hc_agg(url) AS urls,
                  hc_sum_agg(url, id) FILTER (WHERE id % 2 = 0) AS even, hc_spread_agg(url, id % 3) AS spread$$);

-- History of each kind: a dropped partition, a detached one, and rows deleted past source_retention.
CREATE TABLE old_visits AS SELECT * FROM visits WHERE at < '2026-01-03 12:00';
DROP TABLE visits_1;
ALTER TABLE visits DETACH PARTITION visits_2;
DELETE FROM visits WHERE at < '2026-01-03 06:00';
SELECT hc_refresh_rollup('traffic');

-- Changes of each kind that wait.
DELETE FROM visits WHERE at < '2026-01-03 12:00';
INSERT INTO visits SELECT * FROM rows_of(4, 5000, 5099);
UPDATE visits SET url = '/changed' WHERE id % 10 = 0 AND at >= '2026-01-04';
UPDATE visits SET site = 9 WHERE id % 50 = 1 AND at >= '2026-01-04';

CREATE VIEW all_visits AS TABLE visits UNION ALL TABLE old_visits;

-- The entries of any tier in which the rollup and a GROUP BY differ.
CREATE VIEW traffic_errors AS
WITH widths (unit) AS (VALUES ('hour'), ('day'), ('month')),
exact AS (
    SELECT unit, date_trunc(unit, at, 'UTC'), site, count(*) AS hits, sum(id) AS ids, max(url),
           count(*) FILTER (WHERE url = '/1') AS ones, coalesce(sum(id) FILTER (WHERE id % 2 = 0), 0) AS even,
           count(DISTINCT id % 3) FILTER (WHERE url = '/1') AS spread
    FROM all_visits, widths GROUP BY 1, 2, 3),
kept AS (
    SELECT unit, bucket, site, hits, ids, last_url, hc_frequency(urls, '/1'), coalesce(hc_total(even), 0),
           hc_frequency(spread, '/1')
    FROM widths, traffic(NULL, NULL, ('1 ' || unit)::interval))
(TABLE exact EXCEPT ALL TABLE kept) UNION ALL (TABLE kept EXCEPT ALL TABLE exact);

CREATE VIEW traffic_total AS SELECT sum(hits) FROM traffic(NULL, NULL);
GRANT SELECT ON traffic, traffic_total TO reader;
