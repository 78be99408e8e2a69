\echo '# A continuous rollup: one call, and it follows the table from then on'
\echo
CREATE TABLE timeline AS
SELECT '2026-03-01'::timestamp + (n - 1) * interval '4 hours' / (SELECT count(*) FROM words) AS at,
       key AS word
FROM words;
CREATE INDEX ON timeline (at);
SET client_min_messages = warning;
\set ECHO queries
SELECT hc_create_rollup('usage', source => 'timeline', time_column => 'at',
    bucket => '10 minutes', tiers => '{"1 hour": null, "1 day": null}',
    measures => $$count(*) AS total, hc_agg(word) AS words,
                  hc_agg(word) FILTER (WHERE length(word) > 9) AS long_words$$);
\echo '# Any range is read from the fewest buckets that cover it'
\echo
SELECT bucket, bucket_end, total, hc_top_items(words, 4) AS top, hc_top_items(long_words, 1) AS top_long
FROM usage('2026-03-01 00:45', '2026-03-01 03:15') ORDER BY bucket;
\echo '# Late rows and deletions show at once, in every tier'
\echo
INSERT INTO timeline SELECT '2026-03-01 01:30', 'breaking' FROM generate_series(1, 50000);
DELETE FROM timeline WHERE at >= '2026-03-01 03:00'
    AND word = (SELECT (hc_top_items(words, 1))[1]
                FROM usage('2026-03-01 03:00', '2026-03-01 04:00'));
SELECT bucket, total, hc_top_items(words, 4) AS top
FROM usage(NULL, NULL, width => '1 hour') ORDER BY bucket;
\set ECHO none
RESET client_min_messages;
