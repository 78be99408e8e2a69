-- Streams that overflow their sketch, against exact counts.
\i sql/include/fixtures.sql

CREATE TABLE rows AS SELECT * FROM zipf(4000, 2000);
CREATE TABLE streams AS
SELECT 'shuffled' AS stream, array_agg(key ORDER BY id) AS keys FROM rows UNION ALL
SELECT 'sorted', array_agg(key ORDER BY key) FROM rows UNION ALL
SELECT 'heavy last', array_agg(key ORDER BY key DESC) FROM rows UNION ALL
SELECT 'all distinct', array_agg(id ORDER BY id) FROM rows WHERE id <= 1000 UNION ALL
SELECT 'one key', array_agg(7) FROM rows;

SELECT stream, verdict(s, truth(keys)), count(*) AS sketches
FROM streams, algorithms, unnest(ARRAY[small, paper]) template,
     LATERAL (SELECT hc_agg(key, template) FROM unnest(keys) key) built (s)
GROUP BY 1, 2 ORDER BY 1, 2;

-- Weights, small and huge.
SELECT scale, verdict(s, t), count(*) AS sketches
FROM unnest('{1, 10000000000000}'::bigint[]) scale, algorithms, unnest(ARRAY[small, paper]) template,
     LATERAL (SELECT hc_sum_agg(key, weight * scale, template), truth(array_agg(key), array_agg(weight * scale))
              FROM rows) built (s, t)
GROUP BY 1, 2 ORDER BY 1, 2;

-- The least of each setting, and odd ones.
SELECT template, verdict(s, t)
FROM (VALUES ('heavycache', heavycache(1, 1, 0)), ('heavyguardian', heavyguardian(1, 1, 1, decay => 16)),
             ('heavykeeper', heavykeeper(1, 1, 0, depth => 8)), ('dhs', dhs(3, 7, 5, 1, decay => 1.001)),
             ('interestsketch', interestsketch(1, 1, 1, -1))) templates (template, value),
     LATERAL (SELECT hc_agg(key, value), truth(array_agg(key)) FROM rows) built (s, t);

CREATE TABLE halves AS
SELECT algorithm, hc_agg(key, small) FILTER (WHERE id <= 2000) AS old,
       hc_agg(CASE key WHEN 2 THEN 5000 ELSE key END, small) FILTER (WHERE id > 2000) AS new
FROM algorithms, rows GROUP BY 1;
CREATE TABLE counts AS
SELECT item, count(*) FILTER (WHERE id <= 2000) AS old_n, count(*) FILTER (WHERE id > 2000) AS new_n
FROM rows, LATERAL (SELECT CASE WHEN key = 2 AND id > 2000 THEN 5000 ELSE key END::text) k (item) GROUP BY 1;

-- A key that never came has a lower bound of 0.
SELECT algorithm, max(lower_bound), bool_and(upper_bound <= (hc_info(old)).unlisted_max) AS within_unlisted_max
FROM halves, generate_series(-200, -1) key, hc_bounds(old, key) GROUP BY 1 ORDER BY 1;

-- Above unlisted_max, 'certain' has no false key and 'possible' misses none.
SELECT algorithm, certain <@ truly AND truly <@ possible AS enclose,
       certain <@ likely AND likely <@ possible AS nested, '1' = ANY (certain) AS finds_heaviest
FROM halves, hc_info(old) i (name), LATERAL (SELECT
    ARRAY(SELECT item FROM counts WHERE old_n > unlisted_max) AS truly,
    ARRAY(SELECT item FROM hc_heavy_hitters(old, unlisted_max + 1, mode => 'certain')) AS certain,
    ARRAY(SELECT item FROM hc_heavy_hitters(old, unlisted_max + 1)) AS likely,
    ARRAY(SELECT item FROM hc_heavy_hitters(old, unlisted_max + 1, mode => 'possible')) AS possible) answers
ORDER BY 1;

CREATE FUNCTION pg_temp.is_part(n bigint, s sketch, item text) RETURNS boolean LANGUAGE sql AS $$
    SELECT n BETWEEN hc_frequency(s, item) AND CASE lower_bound WHEN 0 THEN upper_bound ELSE hc_frequency(s, item) END
    FROM hc_bounds(s, item)
$$;

-- Key 2 became key 5000.  The bounds of a change hold, and its parts are the sketches' own, or for a key
-- without a name, higher within its bounds.
SELECT algorithm, array_agg(item ORDER BY item) FILTER (WHERE ordinality <= 2) AS largest,
       bool_and(new_n - old_n BETWEEN lower_bound AND upper_bound AND change BETWEEN lower_bound AND upper_bound) AS bounds,
       bool_and(change = new_frequency - old_frequency
                AND pg_temp.is_part(old_frequency, old, item) AND pg_temp.is_part(new_frequency, new, item)) AS parts,
       array_agg(abs(change) ORDER BY ordinality) = array_agg(abs(change) ORDER BY abs(change) DESC) AS in_order
FROM halves, hc_heavy_changes(old, new) WITH ORDINALITY LEFT JOIN counts USING (item) GROUP BY 1 ORDER BY 1;

-- A heavy key that arrives after everything else is found, by rows or by weight.
SELECT algorithm, hc_top_items(hc_agg(CASE WHEN i <= 5000 THEN i ELSE 0 END, small), 1) AS by_rows,
       hc_top_items(hc_sum_agg(i, CASE i WHEN 5500 THEN 1000 ELSE 1 END, small), 1) AS by_weight
FROM algorithms, generate_series(1, 5500) i GROUP BY 1 ORDER BY 1;

-- Exact up to the capacity, or to half the workspace while the bytes fit, and honest one key later.
SELECT keys, verdict(s, t), count(*) AS sketches
FROM unnest('{1, 31, 32, 33, 64, 65, 129}'::int[]) keys, algorithms, unnest(ARRAY[small, paper]) template,
     LATERAL (SELECT hc_agg(i % keys, template), truth(array_agg(i % keys)) FROM generate_series(1, 300) i) built (s, t)
GROUP BY 1, 2 ORDER BY 1, 2;

-- Size follows the keys seen.
SELECT algorithm, pg_column_size(hc_agg(key, usual)) < 100 AS three_keys_in_100_bytes
FROM algorithms, unnest('{apple, pear, fig, apple}'::text[]) key GROUP BY 1 ORDER BY 1;
SELECT pg_column_size(hc_agg(i, heavycache(4000000))) < 100 AS whatever_the_capacity FROM generate_series(1, 3) i;

-- The same rows give the same bytes, by whichever overload; another seed gives others.
SELECT algorithm, hc_agg(key, small ORDER BY id) = (SELECT hc_agg(key::bigint, small) FROM rows) AS repeatable,
       hc_agg(key, small) = hc_sum_agg(key::smallint, 1, small) AS as_weights_of_1
FROM algorithms, rows GROUP BY algorithm, small ORDER BY 1;
SELECT hc_agg(key, heavycache(32, seed => 1)) <> hc_agg(key, heavycache(32)) AS seeded FROM rows;

-- Counts never wrap, and never fall.
SELECT algorithm, verdict(hc_sum_agg(i, w, small), truth(array_agg(i), array_agg(w))), sum(w)
FROM algorithms, generate_series(1, 500) i,
     LATERAL (SELECT CASE i WHEN 400 THEN 9223372036854775807 - 499 ELSE 1 END) weights (w)
GROUP BY 1 ORDER BY 1;
CALL refused($$SELECT hc_sum_agg(i, 4611686018427387904) FROM generate_series(1, 2) i$$);
SELECT DISTINCT sqlstate_of(format(statement, small)) FROM algorithms, unnest(ARRAY[
    'SELECT hc_sum_agg(i, 9223372036854775807 / 499, %L) FROM generate_series(1, 500) i',
    'SELECT hc_add(hc_add(%L, 1, 9223372036854775807), 2)',
    'SELECT s || s FROM hc_add(%L, 1, 4611686018427387904) s',
    'SELECT hc_union_agg(hc_add(%L, i, 4611686018427387904)) FROM generate_series(1, 2) i']) statement;
CALL refused($$SELECT hc_sum_agg('a', 2 - i) FROM generate_series(1, 3) i$$);
CALL refused($$SELECT hc_sum_agg(1.5, -9223372036854775808)$$);
CALL refused($$SELECT hc_add(NULL, 'a', -1)$$);

DROP SCHEMA fixtures CASCADE;
