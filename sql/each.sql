-- hc_each_agg counts the elements of arrays, as hc_agg does over unnest.
\i sql/include/fixtures.sql

CREATE TABLE posts (id integer, tags text[]);
INSERT INTO posts VALUES
    (1, '{sql, c, sql}'), (2, '{c, NULL, ""}'), (3, NULL), (4, '{}'), (5, '{{sql, go}, {NULL, c}}'), (6, '[0:0]={sql}');
SELECT * FROM hc_topk((SELECT hc_each_agg(tags) FROM posts));

-- No element gives NULL, as no row does.
SELECT hc_each_agg(tags) IS NULL AS nothing FROM (VALUES (NULL), ('{}'), ('{NULL}'::text[])) rows (tags);

-- The same bytes as over unnest, for each algorithm, exact or not.
CREATE TABLE lists AS SELECT id / 7 AS list, array_agg(key ORDER BY id) AS keys FROM zipf(3000, 1000) GROUP BY 1;
SELECT algorithm, verdict(s, truth(flat)), s = (SELECT hc_agg(key, template) FROM unnest(flat) key) AS same
FROM algorithms, unnest(ARRAY[small, usual]) template,
     LATERAL (SELECT hc_each_agg(keys, template ORDER BY list) FROM lists) built (s),
     (SELECT array_agg(key ORDER BY id) FROM zipf(3000, 1000)) rows (flat)
ORDER BY 1, 2;

-- Elements of every layout, and arrays that are domains, compressed or expanded.
CREATE TYPE mood AS ENUM ('sad', 'happy');
CREATE TYPE endpoint AS (host inet, port integer);
CREATE DOMAIN port AS integer;
CREATE DOMAIN ports AS port[];
CREATE FUNCTION as_unnest(keys anyarray) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    RETURN (SELECT hc_each_agg(keys)) = (SELECT hc_agg(keys[i]) FROM generate_subscripts(keys, 1) i);
END $$;
SELECT as_unnest('{1, NULL, -1, 1}'::smallint[]) AND as_unnest('{1.50, 1.5}'::numeric[])
       AND as_unnest('{t, f, t}'::boolean[]) AND as_unnest('{0, -0, NaN}'::float8[]) AS numbers,
       as_unnest('{a, "a  ", bc}'::char(3)[]) AND as_unnest('{a, bc}'::name[]) AS strings,
       as_unnest('{10.0.0.1, ::1}'::inet[]) AND as_unnest('{08:00:2b:01:02:03, 08:00:2b:01:02:04}'::macaddr[]) AS addresses,
       as_unnest('{sad, happy, sad}'::mood[]) AS enums,
       as_unnest('{"(::1,80)", NULL, "(,)"}'::endpoint[]) AS rows;
SELECT hc_each_agg('{80, 443, 80}'::ports) = (SELECT hc_agg(key) FROM unnest('{80, 443, 80}'::bigint[]) key) AS domains;
CREATE TABLE long AS SELECT array_fill('tag'::text, '{20000}') AS tags;
SELECT pg_column_compression(tags) IS NOT NULL AS compressed, hc_frequency(hc_each_agg(tags), 'tag') FROM long GROUP BY 1;

-- It merges with hc_agg, and runs in windows and in parallel.
SELECT hc_frequency(hc_each_agg(tags) || hc_agg('sql'::varchar), 'sql') FROM posts;
SELECT id, hc_total(hc_each_agg(tags) OVER (ORDER BY id ROWS 1 PRECEDING)) FROM posts;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
ANALYZE lists;
SELECT plan_has('SELECT hc_each_agg(keys) FROM lists', '"Partial"') AS parallel;
SELECT verdict(hc_each_agg(keys), (SELECT truth(array_agg(key)) FROM zipf(3000, 1000))) FROM lists;

CALL refused($$SELECT hc_agg(tags) FROM posts$$);
CALL refused($$SELECT hc_each_agg(ARRAY['{}'::jsonb])$$);
CALL refused($$SELECT hc_each_agg(ARRAY[(1, 2), (1, true)])$$);
CALL refused($$SELECT hc_each_agg(ARRAY[1]) || hc_agg('a')$$);
CALL refused($$SELECT hc_each_agg(tags, hc_add(NULL, 'a')) FROM posts$$);
SELECT sqlstate_of($$SELECT hc_each_agg(tags, heavycache(id)) FROM posts$$) AS template_changes;

DROP SCHEMA fixtures CASCADE;
