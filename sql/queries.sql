-- Each question, on streams small enough to count by eye.
\i sql/include/fixtures.sql

CREATE TABLE fruit (day integer, name text, n integer);
INSERT INTO fruit VALUES
    (1, 'apple', 50), (1, 'pear', 30), (1, 'fig', 7), (1, 'date', 7), (1, 'kiwi', 5), (1, 'lime', 1),
    (2, 'apple', 20), (2, 'pear', 30), (2, 'fig', 8), (2, 'plum', 40);
CREATE TABLE days AS
SELECT algorithm, hc_agg(name, small) FILTER (WHERE day = 1) AS one,
       hc_sum_agg(name, 1, small) FILTER (WHERE day = 2) AS two
FROM algorithms, fruit, generate_series(1, n) GROUP BY 1;

-- Grouping by the answer shows that all five algorithms give it.
SELECT t.*, count(*) AS algorithms FROM days, hc_topk(one) WITH ORDINALITY t GROUP BY 1, 2, 3, 4, 5 ORDER BY 5;
SELECT DISTINCT hc_top_items(one, 3), hc_top_items(one, k => 0), hc_top_items(one, 9223372036854775807) FROM days;
SELECT DISTINCT hc_total(one), hc_cardinality(one), round(hc_entropy(one)::numeric, 9) AS entropy,
       (SELECT round(-sum(n / 100.0 * log(2, n / 100.0)), 9) FROM fruit WHERE day = 1) AS true_entropy
FROM days;
SELECT DISTINCT key, hc_frequency(one, key), b.*
FROM days, unnest('{apple, lime, plum, Apple, ""}'::text[]) key, hc_bounds(one, key) b ORDER BY 1;
SELECT d.*, count(*) AS algorithms FROM days, hc_distribution(one) WITH ORDINALITY d GROUP BY 1, 2, 3 ORDER BY 3;
SELECT DISTINCT low, high, items, round(share::numeric, 3) AS share, bar FROM days, hc_histogram(one) ORDER BY 1;
SELECT DISTINCT c.* FROM days, hc_heavy_changes(one, two) WITH ORDINALITY c ORDER BY ordinality;

SELECT one, two FROM days WHERE algorithm = 'heavycache' \gset

-- In the select list as in FROM; k is 10 unless given.
SELECT hc_topk(one, 2) FROM days WHERE algorithm = 'dhs';
SELECT (hc_topk(:'one', k => 1)).*, hc_bounds(:'one', 'fig');
SELECT count(*), cardinality(hc_top_items(s))
FROM (SELECT hc_agg(i) FROM generate_series(1, 20) i) built (s), hc_topk(s) GROUP BY s;

-- Ties come in the order of the keys, whatever the order of the rows.
SELECT hc_top_items(hc_agg(i ORDER BY i)), hc_top_items(hc_agg(i ORDER BY i DESC), 3)
FROM unnest('{-300, -1, 0, 2, 10, 256}'::int[]) i;

-- A threshold is reached by equalling it.  In binary, 0.07 * 100 is above 7.
SELECT * FROM hc_heavy_hitters(:'one', 7);
SELECT share, ARRAY(SELECT item FROM hc_heavy_hitters(:'one', min_share => share))
FROM unnest('{0, 1e-300, 0.07, 0.0701, 0.5, 1}'::float8[]) share;
SELECT mode, ARRAY(SELECT item FROM hc_heavy_hitters(:'one', 30, mode => mode))
FROM unnest('{likely, certain, possible, NULL}'::text[]) mode;
SELECT item, change FROM hc_heavy_changes(:'one', :'two', min_change => 30);
SELECT item, change FROM hc_heavy_changes(new => :'one', old => :'two', min_change => 31);
SELECT min_change, (SELECT count(*) FROM hc_heavy_changes(:'one', :'one', min_change))
FROM unnest('{NULL, 0, 1}'::int[]) min_change;

-- Any two algorithms and seeds can be compared.
SELECT item, change FROM hc_heavy_changes(hc_add(dhs(seed => 1), 'a', 5), hc_add(heavycache(), 'a', 2));

-- The largest counts.
SELECT hc_add(NULL, 'a', 9223372036854775807) AS most \gset
SELECT * FROM hc_heavy_hitters(:'most', min_share => 1);
SELECT change, lower_bound, upper_bound FROM hc_heavy_changes(:'most', NULL);
SELECT low, high, items, hc_entropy(:'most') FROM hc_histogram(:'most');

CALL refused($$SELECT hc_topk(heavycache(), -1)$$);
CALL refused($$SELECT hc_top_items(heavycache(), -1)$$);
CALL refused($$SELECT hc_heavy_hitters(heavycache())$$);
CALL refused($$SELECT hc_heavy_hitters(heavycache(), 1, 0.5)$$);
CALL refused($$SELECT hc_heavy_hitters(heavycache(), -1)$$);
CALL refused($$SELECT hc_heavy_hitters(heavycache(), min_share => 5)$$);
CALL refused($$SELECT hc_heavy_hitters(heavycache(), min_share => -0.1)$$);
CALL refused($$SELECT hc_heavy_hitters(heavycache(), min_share => 'NaN')$$);
CALL refused($$SELECT hc_heavy_hitters(heavycache(), 1, mode => 'sure')$$);
CALL refused($$SELECT hc_heavy_changes(NULL, NULL, -1)$$);
CALL refused($$SELECT hc_heavy_changes(hc_add(NULL, 1), hc_add(NULL, 'a'))$$);
CALL refused($$SELECT hc_heavy_changes(hc_agg(1), hc_spread_agg(1, 1))$$);

DROP SCHEMA fixtures CASCADE;
