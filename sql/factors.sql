-- hc_union_agg(sketch, factor).
\i sql/include/fixtures.sql

CREATE TABLE days AS
SELECT age, hc_sum_agg(key, n) AS s
FROM (VALUES (0, 'new', 10), (0, 'both', 3), (1, 'both', 4), (1, 'old', 30), (3, 'old', 10)) v (age, key, n)
GROUP BY 1;

-- Whole results are exact, also where binary fractions would not be.
SELECT factor, is_exact, hc_total(u), t.*
FROM (SELECT factor, hc_union_agg(s, factor) AS u FROM days, unnest('{1000, 1}'::float8[]) factor GROUP BY 1) scaled,
     hc_info(u), hc_topk(u, 1) t
ORDER BY 1;
SELECT t.* FROM hc_topk((SELECT hc_union_agg(s, 0.001) FROM days, generate_series(1, 1000))) t;

-- Fractions lie between the bounds: 16.25, 10 and 5.
SELECT hc_total(u), t.* FROM (SELECT hc_union_agg(s, 0.5 ^ age) AS u FROM days) decayed, hc_topk(u) t;

-- A key with less than 1 has no name.
SELECT hc_top_items(u, 1), b.* FROM (SELECT hc_union_agg(s, 0.1) AS u FROM days) tenth, hc_bounds(u, 'both') b;

-- A NULL is skipped, and a factor of 0 leaves only the settings.
SELECT hc_union_agg(s, NULL) IS NULL AS no_factor, hc_union_agg(NULL, 1) IS NULL AS no_sketch,
       hc_union_agg(s, 0) = heavycache() AS zero, hc_total(hc_union_agg(s, age)) AS by_age,
       hc_total(hc_union_agg(s, nullif(age, 1))) AS without_one
FROM days;

-- The bounds hold in every kind of plan.
CREATE TABLE rows AS SELECT id % 60 AS part, key, inet '10.0.0.0' + key AS address FROM zipf(12000, 3000);
CREATE TABLE parts AS
SELECT part, hc_agg(key, heavycache(32, 128)) AS s, hc_prefix_agg(address, dhs(32, 128)) AS p FROM rows GROUP BY 1;
ANALYZE parts;
CREATE VIEW decayed AS
SELECT part % 3 AS g, hc_union_agg(s, round(0.9 ^ part, 9)) AS s, hc_union_agg(p, round(0.9 ^ part, 9)) AS p
FROM parts GROUP BY 1;
CREATE VIEW verdicts AS
WITH sketches AS MATERIALIZED (TABLE decayed)
SELECT (SELECT bool_and(n BETWEEN lower_bound AND upper_bound)
        FROM (SELECT key, sum(round(0.9 ^ part, 9)) AS n FROM rows WHERE part % 3 = g GROUP BY 1) exact,
             hc_bounds(s, key)) AS keys,
       (SELECT bool_and(n BETWEEN lower_bound AND upper_bound) AND hc_total(p) = ceil(sum(n))
        FROM (SELECT network(set_masklen(address, 26)), sum(round(0.9 ^ part, 9)) AS n
              FROM rows WHERE part % 3 = g GROUP BY 1) exact,
             hc_bounds(p, network)) AS networks
FROM sketches;
TABLE verdicts;

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT plan_has('TABLE verdicts', '"Partial Mode": "Partial"') AS parallel;
TABLE verdicts;

SET max_parallel_workers_per_gather = 0;
SET enable_sort = off;
SET work_mem = '64kB';
TABLE verdicts;
RESET enable_sort;
RESET work_mem;

SELECT age, hc_total(hc_union_agg(s, 0.5 ^ age) OVER (ORDER BY age)) FROM days;

CALL refused($$SELECT hc_union_agg(s, -1) FROM days$$);
CALL refused($$SELECT hc_union_agg(s, 'NaN') FROM days$$);
CALL refused($$SELECT hc_union_agg(s, 'Infinity') FROM days$$);
CALL refused($$SELECT hc_union_agg(s, 1e300) FROM days$$);
CALL refused($$SELECT hc_union_agg(s, 2e17) FROM days$$);
CALL refused($$SELECT hc_union_agg(s, 1) FROM (SELECT hc_spread_agg(1, 2)) spread (s)$$);
CALL refused($$SELECT hc_union_agg(s, 0.5) FROM (SELECT s FROM days UNION ALL SELECT hc_agg(1)) mixed$$);

DROP SCHEMA fixtures CASCADE;
