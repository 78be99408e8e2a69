-- The aggregates as window functions.
\i sql/include/fixtures.sql

CREATE TABLE letters AS SELECT * FROM unnest('{NULL, a, b, a, NULL, NULL, NULL, c}'::text[]) WITH ORDINALITY l (key, id);
SELECT id, key, hc_top_items(hc_agg(key) OVER running) AS running, hc_top_items(hc_agg(key) OVER moving) AS moving,
       hc_total(hc_sum_agg(key, id) OVER moving) AS weight, hc_total(hc_spread_agg(key, id / 3) OVER running) AS pairs,
       hc_top_items(hc_union_agg(hc_add(NULL, key)) OVER moving) AS unioned,
       round(hc_entropy_agg(key) OVER running::numeric, 4) AS entropy,
       round(hc_entropy_agg(key) OVER moving::numeric, 4) AS moving_entropy
FROM letters WINDOW running AS (ORDER BY id), moving AS (ORDER BY id ROWS 2 PRECEDING) ORDER BY id;

-- In any frame, a row gets the very bytes that the plain aggregate of its frame gives:
-- so being asked after each row leaves the state as it was.
CREATE TABLE rows AS SELECT * FROM zipf(240, 100000);
CREATE FUNCTION agrees(call text, frame text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    result boolean;
BEGIN
    EXECUTE format($sql$
        SELECT bool_and(s IS NOT DISTINCT FROM (
                   SELECT %1$s FROM unnest(ids) id JOIN LATERAL (SELECT key_of[id], 1 + id %% 97) r (key, weight) ON true))
        FROM algorithms, (SELECT array_agg(key ORDER BY id) FROM rows) k (key_of),
             LATERAL (SELECT id AS at, %1$s OVER w AS s, array_agg(id) OVER w AS ids FROM rows WINDOW w AS (%2$s)) windowed
        WHERE at %% 20 = 0
        $sql$, call, frame) INTO result;
    RETURN result;
END $$;
SELECT frame, agrees('hc_agg(key, paper)', frame) AS agg, agrees('hc_sum_agg((key, true), weight, small)', frame) AS sum_agg,
       agrees('hc_spread_agg(key, weight, paper)', frame) AS spread_agg,
       agrees('hc_union_agg(hc_add(paper, key))', frame) AS union_agg
FROM unnest(ARRAY[
    'ORDER BY id', 'ORDER BY id ROWS 40 PRECEDING', 'PARTITION BY id % 3',
    'ORDER BY id / 10 GROUPS BETWEEN 1 PRECEDING AND 1 FOLLOWING EXCLUDE GROUP',
    'ORDER BY id RANGE BETWEEN 5 FOLLOWING AND 9 FOLLOWING']) frame;

-- Running entropy is exact while the keys fit, and starts afresh in each partition.
SELECT algorithm, bool_and(abs(entropy - true_entropy(truth(keys))) < 1e-9) AS exact
FROM algorithms, LATERAL (
    SELECT hc_entropy_agg(key % 32, small) OVER w, array_agg(key % 32) OVER w
    FROM rows WINDOW w AS (PARTITION BY id % 2 ORDER BY id)) running (entropy, keys)
GROUP BY 1 ORDER BY 1;

-- A sliding union over stored parts, beside aggregates that share its memory.
SELECT part, verdict(hc_union_agg(s) OVER w, truth(string_to_array(string_agg(keys, ',') OVER w, ',')))
FROM (SELECT id / 50 AS part, hc_agg(key, heavycache(32, 64)) AS s, string_agg(key::text, ',') AS keys FROM rows GROUP BY 1) parts
WINDOW w AS (ORDER BY part ROWS 1 PRECEDING) ORDER BY 1;

DROP SCHEMA fixtures CASCADE;
