-- Unions, hc_add and hc_resize.
\i sql/include/fixtures.sql

CREATE TABLE rows AS SELECT * FROM zipf(4000, 2000);
SELECT truth(array_agg(key)) AS whole FROM rows \gset
CREATE TABLE parts AS
SELECT algorithm, id % 16 AS part, hc_agg(key, small) AS s, hc_agg(key % 32, small) AS few
FROM algorithms, rows GROUP BY 1, 2;

-- At once, by stages, and two at a time.
CREATE AGGREGATE fold(sketch) (SFUNC = hc_union, STYPE = sketch);
SELECT algorithm, verdict(hc_union_agg(s), :'whole') AS at_once, verdict(fold(s), :'whole') AS in_pairs,
       (SELECT verdict(hc_union_agg(stage), :'whole')
        FROM (SELECT hc_union_agg(s) FROM parts WHERE algorithm = p.algorithm GROUP BY part / 4) s (stage)) AS by_stages,
       hc_top_items(hc_union_agg(s), 2)
FROM parts p GROUP BY 1 ORDER BY 1;

-- Small stays exact, to the byte, in any order.
SELECT algorithm, verdict(hc_union_agg(few), (SELECT truth(array_agg(key % 32)) FROM rows)),
       hc_union_agg(few) = ALL (ARRAY[fold(few ORDER BY part DESC), (SELECT hc_agg(key % 32, small) FROM rows)]) AS same_bytes
FROM parts JOIN algorithms USING (algorithm) GROUP BY algorithm, small ORDER BY 1;

-- Exact parts whose union is too large; and a sketch with itself counts twice.
SELECT algorithm, verdict(hc_union_agg(hc_add(small, key)), truth(array_agg(key))) AS single_rows,
       verdict(hc_agg(key, small) || hc_agg(key, small), truth(array_agg(key), array_agg(2))) AS doubled
FROM algorithms, rows WHERE id <= 500 GROUP BY 1 ORDER BY 1;

-- The result takes the larger of each size, whichever side has it.
SELECT capacity, workspace, counters, sample, decay, depth, verdict(s, :'whole')
FROM (SELECT hc_agg(key, heavykeeper(16, 256, 100, 300, decay => 1.5, depth => 1)) FILTER (WHERE id <= 1000),
             hc_agg(key, heavykeeper(64, 128, 777, 50, decay => 1.25, depth => 3)) FILTER (WHERE id > 1000)
      FROM rows) sides (a, b), unnest(ARRAY[a || b, hc_union(b, a)]) s, hc_info(s);
SELECT algorithm, verdict(hc_union_agg(s), :'whole'),
       (hc_info(hc_union_agg(s))).capacity = (hc_info(usual)).capacity AS larger
FROM (SELECT algorithm, usual, hc_agg(key, (ARRAY[paper, usual, small])[1 + id % 3])
      FROM algorithms, rows GROUP BY 1, 2, id % 3) mixed (algorithm, usual, s)
GROUP BY algorithm, usual ORDER BY 1;

-- What does not go together.
CALL refused($$SELECT hc_add(heavycache(), 1) || hc_add(dhs(), 1)$$);
CALL refused($$SELECT hc_union_agg(usual) FROM algorithms$$);
CALL refused($$SELECT hc_add(dhs(seed => -1), 1) || hc_add(dhs(seed => 2), 1)$$);
CALL refused($$SELECT hc_agg(1) || hc_agg('1')$$);
CALL refused($$SELECT hc_agg(1::float4) || hc_agg(1::float8)$$);
CALL refused($$SELECT hc_agg(now()) || hc_agg(localtimestamp)$$);
CALL refused($$SELECT hc_agg((1, true)) || hc_agg((1, (true, 1.0)))$$);
CALL refused($$SELECT hc_resize(hc_agg(1), dhs())$$);
CALL refused($$SELECT hc_resize(hc_agg(1), heavycache(seed => 1))$$);

-- With text, || is the server's concatenation.
SELECT pg_typeof(heavycache() || 'a'::text);

-- hc_add, from NULL and past the capacity.
SELECT hc_add(hc_add(hc_add(NULL, 'a'), 'b', 5), key => 'a', weight => 2) = hc_sum_agg(key, n) AS as_aggregate
FROM (VALUES ('a', 3), ('b', 5)) rows (key, n);
CREATE FUNCTION added(s sketch, keys integer[], weights bigint[]) RETURNS sketch LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. cardinality(keys) LOOP
        s := hc_add(s, keys[i], weights[i]);
    END LOOP;
    RETURN s;
END $$;
SELECT algorithm, verdict(s, t), hc_top_items(s, 1), abs(hc_entropy(s) / true_entropy(t) - 1) < 0.1 AS entropy_is_current
FROM algorithms, (SELECT array_agg(key), array_agg(weight) FROM rows WHERE id <= 600) r (keys, weights),
     added(small, keys, weights) s, truth(keys, weights) t
ORDER BY 1;

-- A key that comes one row at a time to a full sketch earns a name.
SELECT algorithm, hc_top_items(added(hc_sum_agg(i, 5, small), array_fill(0, '{200}'), array_fill(1, '{200}')), 1)
FROM algorithms, generate_series(1, 1000) i GROUP BY 1 ORDER BY 1;

-- hc_resize: down, up again, and on into a union.
SELECT algorithm, verdict(down, :'whole') AS down,
       (hc_info(down)).capacity, hc_top_items(down, 2), verdict(hc_resize(down, usual), :'whole') AS up,
       verdict(down || s, (SELECT truth(array_agg(key), array_agg(2)) FROM rows)) AS in_union
FROM (SELECT algorithm, small, usual, hc_agg(key, usual) AS s FROM algorithms, rows GROUP BY 1, 2, 3) built,
     hc_resize(s, small) down
ORDER BY 1;
SELECT algorithm, hc_resize(hc_agg(key % 32, usual), small) = hc_agg(key % 32, small) AS still_exact,
       hc_resize(usual, small) = small AS empty
FROM algorithms, rows GROUP BY algorithm, small, usual ORDER BY 1;
SELECT algorithm, pg_column_size(hc_resize(s, small)) < pg_column_size(s) / 2 AS smaller
FROM algorithms, LATERAL (SELECT hc_agg(md5(id::text), usual) FROM rows) built (s) ORDER BY 1;

-- A rollup kept by hand.
CREATE TABLE totals (id integer PRIMARY KEY, s sketch);
PREPARE upsert (text[]) AS
INSERT INTO totals AS t SELECT 1, hc_agg(key) FROM unnest($1) key
ON CONFLICT (id) DO UPDATE SET s = t.s || excluded.s RETURNING hc_top_items(s), hc_total(s);
EXECUTE upsert('{}');
EXECUTE upsert('{a, b}');
EXECUTE upsert('{}');
EXECUTE upsert('{b, NULL}');

DROP SCHEMA fixtures CASCADE;
