-- NULL, no rows and empty sketches are harmless.
\i sql/include/fixtures.sql

\pset null NULL

-- No rows give NULL, and so do rows that are all skipped.
SELECT hc_agg(i), hc_sum_agg(i, i), hc_spread_agg(i, i), hc_entropy_agg(i), hc_union_agg(heavycache())
FROM generate_series(1, 0) i;
SELECT hc_agg(NULL), hc_agg(NULL::date, dhs()), hc_sum_agg(i, NULL), hc_sum_agg(i, 0),
       hc_sum_agg(NULL::int, i), hc_spread_agg(i, NULL), hc_spread_agg(NULL, i), hc_entropy_agg(NULL),
       hc_union_agg(NULL)
FROM generate_series(1, 3) i;

-- Skipped rows leave no trace, wherever they come.
SELECT algorithm,
       hc_agg(key, small) = hc_agg(key, small) FILTER (WHERE key IS NOT NULL) AS integer,
       hc_agg(key::text, small) = hc_agg(key::text, small) FILTER (WHERE key IS NOT NULL) AS text,
       hc_agg(key::numeric, small) = hc_agg(key::numeric, small) FILTER (WHERE key IS NOT NULL) AS numeric,
       hc_sum_agg(key, weight, small) = hc_sum_agg(key, weight, small) FILTER (WHERE key * weight > 0) AS weights,
       hc_spread_agg(key, weight, small) =
           hc_spread_agg(key, weight, small) FILTER (WHERE key + weight IS NOT NULL) AS spread,
       hc_total(hc_agg(key, small)) = count(key) AS total
FROM algorithms,
     (SELECT CASE WHEN id % 3 <> 1 THEN key END, nullif(id % 5, 2) FROM zipf(1000, 1000)) rows (key, weight)
GROUP BY 1 ORDER BY 1;

-- A row of NULLs is a key, as it is for count().
SELECT hc_top_items(hc_agg(r)), count(r) FROM (SELECT ROW(NULL::int, NULL::text)) rows (r);

-- Nothing wipes a stored value: not NULL, not an aggregate of no rows, not an empty sketch.
CREATE TABLE kept AS
SELECT algorithm, small, hc_agg(key, small) AS s FROM algorithms, zipf(1000, 1000) GROUP BY 1, 2
UNION ALL
SELECT algorithm, small, hc_spread_agg(key, id, small) FROM algorithms, zipf(1000, 1000) GROUP BY 1, 2;
SELECT (hc_info(s)).measure, bool_and(s || NULL = s AND NULL || s = s) AS "null",
       bool_and(s || (SELECT hc_agg(1) WHERE false) = s) AS no_rows,
       bool_and(s || small = s AND small || s = s) AS empty,
       bool_and((SELECT hc_union_agg(part) FROM unnest(ARRAY[NULL, small, s, NULL, small]) part) = s) AS union_agg,
       bool_and(hc_add(s, NULL) = s AND hc_add(s, 1, NULL) = s AND hc_add(s, 1, 0) = s) AS add,
       bool_and(hc_resize(s, NULL) = s) AS resize
FROM kept GROUP BY 1 ORDER BY 1;
SELECT hc_union(NULL, NULL), hc_add(NULL, NULL), hc_add(NULL, 'a', 0), hc_resize(NULL, heavycache());

-- Asking NULL gives NULL or no rows; asking an empty sketch, zero or no rows.
SELECT DISTINCT s IS NULL AS is_null, hc_top_items(s), hc_frequency(s, 'a'), hc_bounds(s, 1), hc_total(s),
       hc_cardinality(s), hc_entropy(s), (hc_info(s)).is_exact,
       (SELECT count(*) FROM hc_topk(s)) + (SELECT count(*) FROM hc_heavy_hitters(s, 0)) +
       (SELECT count(*) FROM hc_heavy_hitters(s, min_share => 0.5)) +
       (SELECT count(*) FROM hc_heavy_changes(s, s, 0)) + (SELECT count(*) FROM hc_distribution(s)) +
       (SELECT count(*) FROM hc_histogram(s)) AS rows
FROM (SELECT usual FROM algorithms UNION ALL SELECT NULL) sketches (s) ORDER BY 1;
SELECT hc_frequency(s, NULL), hc_bounds(s, NULL::int), hc_top_items(s, NULL),
       (SELECT count(*) FROM hc_topk(s, NULL))
FROM hc_add(NULL, 1) s;

-- To hc_heavy_changes, NULL is an empty stream.
SELECT * FROM hc_heavy_changes(NULL, hc_add(NULL, date '2026-03-01', 3));
SELECT * FROM hc_heavy_changes(hc_add(NULL, date '2026-03-01', 3), NULL);

DROP SCHEMA fixtures CASCADE;
