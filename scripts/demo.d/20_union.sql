\echo '# A rollup by hand: store a sketch of each of 100 parts, then ask their union'
\echo
SELECT hc_total(sketch) / 100 + 1 AS part_size FROM whole \gset
-- Told that there are few parts, the planner does not sort the words.
CREATE STATISTICS words_part ON (n / :part_size) FROM words;
ANALYZE words;
\set ECHO queries
\timing on
CREATE TABLE parts AS SELECT n / :part_size AS part, hc_agg(key) AS sketch FROM words GROUP BY 1;
\timing off
\echo
SELECT part, hc_top_items(sketch, 8) FROM parts WHERE part % 25 = 0 ORDER BY part;
\timing on
SELECT t.*, e.count AS exact
FROM hc_topk((SELECT hc_union_agg(sketch) FROM parts), 10) AS t
     LEFT JOIN exact_top AS e ON e.key = t.item
ORDER BY t.frequency DESC;
\timing off
\echo
