\echo '# A stream takes rows as a table does, feeds its rollups, and stores none'
\echo
\set ECHO queries
CREATE TABLE heard (at timestamptz NOT NULL DEFAULT now(), word text) USING hc_stream;
SELECT hc_create_rollup('buzz', source => 'heard', time_column => 'at', bucket => '1 minute',
    measures => 'count(*) AS total, hc_agg(word) AS words');
INSERT INTO heard (word) SELECT key FROM words;
SELECT total, hc_top_items(words, 5) AS top, (SELECT count(*) FROM heard) AS rows_stored,
       pg_size_pretty(pg_total_relation_size('words')) AS as_a_table,
       pg_size_pretty(pg_total_relation_size('buzz_hc_queue')
                      + pg_total_relation_size('buzz_hc_store')) AS as_a_rollup
FROM buzz;
\set ECHO none
