-- citext ignores case, which its hidden cast to text would lose.  It needs the contrib module.
\i sql/include/fixtures.sql

CREATE EXTENSION citext;
CREATE DOMAIN email AS citext;
CREATE TABLE t AS SELECT name::citext, name::email AS email FROM unnest('{Ann, ann}'::text[]) name;

CALL refused($$SELECT hc_agg(name) FROM t$$);
SELECT call, sqlstate_of(format('SELECT %s FROM t', call))
FROM unnest(ARRAY[
    'hc_agg(email)', 'hc_agg((name, 1))', 'hc_agg(name ORDER BY email)', 'hc_agg(DISTINCT name)',
    'hc_agg(name COLLATE "C")', 'hc_agg(name) OVER ()', 'hc_sum_agg(name, 1)', 'hc_spread_agg(name, 1)',
    'hc_spread_agg(1, name)', 'hc_entropy_agg(name) OVER (ORDER BY name)', 'hc_add(NULL, name)',
    'hc_frequency(hc_add(NULL, ''ann''), name)']) call;

-- A cast that is written out is the user's choice.
SELECT hc_top_items(hc_agg(lower(name::text))) AS folded, hc_top_items(hc_agg(name::text)) AS as_written FROM t;
SELECT hc_top_items(hc_agg(name::text) OVER ()), max(name) OVER () IS NOT NULL AS beside_citext FROM t LIMIT 1;

SELECT hc_top_items(hc_agg(name::varchar)) AS agg, hc_top_items(hc_sum_agg(email::varchar, 1, dhs())) AS sum_agg,
       hc_top_items(hc_spread_agg(name::varchar, name::varchar)) AS spread_agg, hc_entropy_agg(name::varchar) AS entropy_agg,
       hc_top_items(hc_agg(name::varchar COLLATE "C")) AS collated, hc_top_items(hc_agg(name::char(5))) AS padded
FROM t;
SELECT hc_frequency(s, name::varchar), hc_bounds(s, name::varchar), hc_top_items(hc_add(s, name::varchar)),
       hc_cardinality(hc_agg(name::varchar) OVER ())
FROM t, hc_add(NULL, 'ann') s;

-- The planner takes an implicit cast and a written one for the same, which must not hide the first.
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT query, sqlstate_of(query)
FROM unnest(ARRAY[
    'SELECT hc_agg(name::text), hc_agg(name) FROM t',
    'SELECT hc_sum_agg(name::text, 1, dhs()), hc_sum_agg(name, 1, dhs()) FROM t',
    'SELECT hc_spread_agg(name::text, 1), hc_spread_agg(name, 1) FROM t',
    'SELECT hc_entropy_agg(name::text) FROM t HAVING hc_entropy_agg(name) > 0',
    'SELECT hc_agg(name::text) FROM t ORDER BY hc_total(hc_agg(name))',
    'SELECT hc_agg(name) FROM t GROUP BY name::text',
    'SELECT hc_agg(name::text) OVER (), hc_agg(name) OVER () FROM t',
    'SELECT hc_forget(hc_add(NULL, ''ann''), name) FROM t',
    'SELECT hc_each_agg(ARRAY[name]) FROM t',
    'SELECT hc_add(NULL, name::text), hc_add(NULL, name) FROM t ORDER BY 1']) query;

DROP SCHEMA fixtures CASCADE;
