-- hc_forget erases a key's name, and nothing that a bound rests on.
\i sql/include/fixtures.sql

CREATE TABLE few AS
SELECT hc_sum_agg(key, n) AS s FROM (VALUES ('ann@example.com', 5), ('bob', 3), ('cy', 1)) rows (key, n);
SELECT t.* FROM few, hc_topk(hc_forget(s, 'ann@example.com'), 2) t;
SELECT position('example' IN s::bytea) > 0 AS before, position('example' IN f::bytea) > 0 AS after,
       hc_total(f), hc_cardinality(f), is_exact, lower_bound, upper_bound >= 5 AS covered
FROM few, hc_forget(s, 'ann@example.com') f, hc_info(f), hc_bounds(f, 'ann@example.com');

-- The warning of a short list says that names were erased.
SELECT hc_top_items(hc_forget(s, 'bob')) FROM few;

-- A key without a name, or a NULL, changes nothing.
SELECT hc_forget(s, 'dee') = s AS stranger, hc_forget(s, NULL) = s AS null_key,
       hc_forget(hc_forget(s, 'bob'), 'bob') = hc_forget(s, 'bob') AS twice,
       hc_forget(NULL, 'bob') IS NULL AS null_sketch, hc_forget(heavycache(), 1) = heavycache() AS empty
FROM few;

-- The last name can go too, and the sketch still opens and merges.
SELECT verdict(f, '{"a": 3}'), (SELECT count(*) FROM named(f)) AS names, verdict(hc_add(f || f, 'b'), '{"a": 6, "b": 1}')
FROM hc_forget(hc_add(NULL, 'a', 3), 'a') f;

-- The heaviest key, for each algorithm: alone, in a union, and when it comes again.
CREATE TABLE rows AS SELECT * FROM zipf(2000, 600);
SELECT algorithm, verdict(f, once) AS alone, verdict(f || f, twice) AS doubled, verdict(f || s, twice) AS again,
       NOT EXISTS (SELECT FROM named(f || f) WHERE item = '1') AS unlisted,
       (SELECT array_agg((item, frequency, lower_bound, upper_bound)) FROM named(s) WHERE item <> '1')
       = (SELECT array_agg((item, frequency, lower_bound, upper_bound)) FROM named(f)) AS others_stay
FROM (SELECT algorithm, hc_agg(key, small), truth(array_agg(key)), truth(array_agg(key) || array_agg(key))
      FROM algorithms, rows GROUP BY 1) built (algorithm, s, once, twice), hc_forget(s, 1) f
ORDER BY 1;

-- Spread sketches, exact and not.
SELECT (hc_info(s)).is_exact, hc_total(f) BETWEEN 0.95 * hc_total(s) AND 1.05 * hc_total(s) AS total,
       (SELECT count(*) FROM rows WHERE key = 1 AND id <= size) BETWEEN lower_bound AND upper_bound AS covered,
       position('first' IN s::bytea) > 0 AS before, position('first' IN f::bytea) > 0 AS after,
       hc_top_items(f::text::sketch || f, 1)
FROM unnest('{300, 2000}'::integer[]) size,
     LATERAL (SELECT hc_spread_agg(CASE key WHEN 1 THEN 'first' ELSE key::text END, id) FROM rows WHERE id <= size) built (s),
     hc_forget(s, 'first') f, hc_bounds(f, 'first');
SELECT hc_total(f), (SELECT count(*) FROM named(f::text::sketch)) AS names
FROM hc_forget((SELECT hc_spread_agg('a', i) FROM generate_series(1, 3) i), 'a') f;

-- An exact sketch gains a sample, and must give up names if that would break its limit on bytes.
SELECT (hc_info(s)).is_exact, pg_column_size(f) <= 1000 AS fits, verdict(f, truth),
       (SELECT count(*) FROM named(f)) <= (hc_info(f)).capacity AS resized
FROM (SELECT hc_agg('/p/' || i, hc_fit(1000)), truth(array_agg('/p/' || i)) FROM generate_series(1, 460) i) built (s, truth),
     hc_forget(s, '/p/1') f;

-- Values of format 1, of every algorithm and key type, lose their heaviest name and no other.
CREATE TABLE golden (name text, s sketch, truth jsonb, answers jsonb);
\copy golden FROM 'test/golden/v1.tsv'
SELECT measure, count(*) AS sketches, bool_and(hc_total(f::text::sketch) = hc_total(s)) AS total,
       bool_and(ARRAY(SELECT item FROM named(f) ORDER BY 1)
                = ARRAY(SELECT item FROM named(s) WHERE place > 1 ORDER BY 1)) AS names,
       bool_and(NOT EXISTS (SELECT FROM jsonb_each_text(truth), hc_bounds(f, key)
                            WHERE value::bigint NOT BETWEEN lower_bound AND upper_bound)) AS bounds_hold
FROM golden, hc_info(s), LATERAL (SELECT item FROM named(s) WHERE place = 1) heaviest, hc_forget(s, heaviest.item) f
GROUP BY 1 ORDER BY 1;

-- The key is read as the sketch's type.
SELECT hc_top_items(hc_forget(s, '10.0.0.1'), 1), hc_top_items(hc_forget(s, inet '10.0.0.2'), 1)
FROM hc_add(hc_add(NULL, inet '10.0.0.1'), '10.0.0.2') s;
CALL refused($$SELECT hc_forget(hc_agg(inet '10.0.0.1'), 1)$$);
SELECT sqlstate_of($$SELECT hc_forget(hc_agg(1), 'one')$$);

DROP SCHEMA fixtures CASCADE;
