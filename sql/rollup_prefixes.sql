-- Prefix sketches as the measures of a rollup.
\i sql/include/fixtures.sql
SET timezone = 'UTC';

CREATE TABLE hits (at timestamptz NOT NULL, ip inet, url varchar, bytes integer);
CREATE VIEW traffic AS
SELECT timestamptz '2026-01-01' + id * interval '3 s' AS at,
       CASE key % 3 WHEN 0 THEN inet '2001:db8::' ELSE '10.0.0.0' END + key * 5 AS ip,
       '/' || key % 4 || '/' || nullif(key, 7) AS url, weight AS bytes
FROM zipf(3000, 2000);
INSERT INTO hits SELECT * FROM traffic WHERE bytes % 2 = 0;

SELECT FROM hc_create_rollup('r', source => 'hits', time_column => 'at', bucket => '10 minutes',
    tiers => '{"1 hour": null}',
    measures => $$ hc_prefix_agg(ip) AS ips, hc_prefix_agg(ip, bytes, heavycache(16, 64)) AS ip_bytes,
                   hc_path_agg(url, hc_fit(1000)) AS urls, hc_path_agg(url, bytes) AS url_bytes, hc_agg(ip) AS plain $$);

-- The default sketches are exact here, and the small ones keep their bounds.
CREATE VIEW verdicts AS
WITH whole AS MATERIALIZED (
    SELECT hc_union_agg(ips) AS ips, hc_union_agg(ip_bytes) AS ip_bytes, hc_union_agg(urls) AS urls,
           hc_union_agg(url_bytes) AS url_bytes, hc_union_agg(plain) AS plain
    FROM r('2026-01-01', '2026-01-02'))
SELECT (hc_info(ips)).measure, (hc_info(plain)).measure AS plain,
       ips = (SELECT hc_prefix_agg(ip) FROM hits) AS ips,
       url_bytes = (SELECT hc_path_agg(url, bytes) FROM hits) AS url_bytes,
       (SELECT bool_and(n BETWEEN lower_bound AND upper_bound)
        FROM (SELECT network(set_masklen(ip, masklen(ip) - 8)), sum(bytes) AS n FROM hits GROUP BY 1) exact,
             hc_bounds(ip_bytes, network)) AS ip_bytes,
       (SELECT bool_and(n BETWEEN lower_bound AND upper_bound)
        FROM (SELECT left(url, 2) AS section, count(url) AS n FROM hits GROUP BY 1) exact,
             hc_bounds(urls, section)) AS urls
FROM whole;

TABLE verdicts;
INSERT INTO hits SELECT * FROM traffic WHERE bytes % 2 = 1;
TABLE verdicts;
SELECT FROM hc_refresh_rollup('r');
TABLE verdicts;
DELETE FROM hits WHERE bytes = 5;
SELECT FROM hc_refresh_rollup('r');
TABLE verdicts;

-- A new measure is filled from the source.
DROP VIEW verdicts;
SELECT FROM hc_alter_rollup('r', 'measures', 'hc_prefix_agg(ip, 2 * bytes) AS ips');
SELECT hc_total(hc_union_agg(ips)) = (SELECT 2 * sum(bytes) FROM hits) AS weighted FROM r('2026-01-01', '2026-01-02');

SELECT hc_forget_in_rollup('r', inet '10.0.0.5') > 0 AS forgotten;
SELECT hc_frequency(hc_union_agg(ips), '10.0.0.0/24') = (SELECT 2 * sum(bytes) FROM hits WHERE ip << '10.0.0.0/24') AS kept,
       '10.0.0.5' = ANY (hc_top_items(hc_union_agg(ips), 100)) AS listed
FROM r('2026-01-01', '2026-01-02');

DROP SCHEMA fixtures CASCADE;
