\echo
\echo '# The ten most frequent words: by a sketch, then by an exact GROUP BY'
\echo
\set ECHO queries
\timing on
CREATE TABLE whole AS SELECT hc_agg(key) AS sketch FROM words;
CREATE TABLE exact_top AS SELECT key, count(*) FROM words GROUP BY key ORDER BY 2 DESC LIMIT 100;
\timing off
\echo
SELECT t.*, e.count AS exact
FROM whole, hc_topk(sketch, 10) AS t LEFT JOIN exact_top AS e ON e.key = t.item
ORDER BY t.frequency DESC;
\set ECHO none
SELECT hc_total(sketch) AS words, pg_size_pretty(pg_table_size('words')) AS table_size,
       pg_size_pretty(pg_column_size(sketch)::bigint) AS sketch_size
FROM whole;
