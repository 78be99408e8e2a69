\echo '# A continuous rollup: one call, and it follows the table from then on'
\echo
CREATE TABLE stream AS
SELECT '2026-03-01'::timestamp + (n - 1) * interval '4 hours' / (SELECT count(*) FROM words) AS at, key
FROM words;
SET client_min_messages = warning;
\set ECHO queries
SELECT hc_create_rollup('hourly', source => 'stream', key => 'key', time_column => 'at',
                        bucket => '1 hour');
SELECT bucket, hc_total(sketch), hc_top_items(sketch, 5) FROM hourly ORDER BY bucket;
\echo '# Late rows and deletions show at once, before any refresh'
\echo
INSERT INTO stream SELECT '2026-03-01 01:30', 'breaking' FROM generate_series(1, 50000);
DELETE FROM stream WHERE at >= '2026-03-01 03:00'
    AND key = (SELECT (hc_top_items(sketch, 1))[1] FROM hourly WHERE bucket = '2026-03-01 03:00');
SELECT bucket, hc_total(sketch), hc_top_items(sketch, 5) FROM hourly ORDER BY bucket;
SELECT name, rows_waiting, health FROM hc_rollups;
SELECT hc_refresh_rollup('hourly') AS folded;
\set ECHO none
RESET client_min_messages;
