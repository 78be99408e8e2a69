\echo '# The same sketch knows how many words occur how often, how many there are, and their entropy'
\echo
\set ECHO queries
SELECT low, high, items, round(share::numeric, 4) AS share, bar FROM whole, hc_histogram(sketch);
\set ECHO none
SELECT 'sketch' AS source, hc_cardinality(sketch) AS distinct_words,
       round(hc_entropy(sketch)::numeric, 3) AS entropy_bits
FROM whole
UNION ALL
SELECT 'exact', count(*), round(-sum(p * ln(p) / ln(2))::numeric, 3)
FROM (SELECT count(*)::float8 / sum(count(*)) OVER () AS p FROM words GROUP BY key) AS shares;
