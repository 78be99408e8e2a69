-- hc_spread_agg: distinct other values per key.
\i sql/include/fixtures.sql

CREATE TABLE flows (src inet, dst inet, port integer);
INSERT INTO flows VALUES
    ('10.0.0.1', '10.1.0.1', 80), ('10.0.0.1', '10.1.0.1', 80), ('10.0.0.1', '10.1.0.1', 443),
    ('10.0.0.1', '10.1.0.1', 80), ('10.0.0.2', '10.1.0.1', 22), ('10.0.0.2', '10.1.0.2', 22),
    ('10.0.0.2', '10.1.0.3', 22), ('10.0.0.3', NULL, 22);
SELECT DISTINCT t.*
FROM algorithms, hc_topk((SELECT hc_spread_agg(src, dst, small) FROM flows)) t ORDER BY 1;
SELECT measure, key_type, is_exact, hc_total(s), hc_cardinality(s), hc_frequency(s, '10.0.0.1')
FROM (SELECT hc_spread_agg(src, (dst, port)) FROM flows) built (s), hc_info(s);

-- The other values group as keys do.
SELECT hc_total(hc_spread_agg('k', n)) AS numeric, hc_total(hc_spread_agg('k', f)) AS float,
       hc_total(hc_spread_agg(1, c)) AS char, hc_total(hc_spread_agg((1, 2), 'x')) AS literal
FROM (VALUES (1.0, 0::float8, 'a'::bpchar), (1.00, '-0', 'a  ')) rows (n, f, c);
SELECT hc_spread_agg(1, 1::smallint) || hc_spread_agg(1::bigint, 1::bigint) = hc_spread_agg(1, 1) AS integers;

-- While the pairs fit, it is the count sketch of the distinct pairs, through unions too.
CREATE TABLE rows AS SELECT id, key, id % 5000 AS other FROM zipf(12000, 2000);
SELECT algorithm, verdict(hc_union_agg(s), (
           SELECT truth(array_agg(key)) FROM (SELECT DISTINCT key % 5 AS key, other % 6 FROM rows) pairs))
FROM (SELECT algorithm, hc_spread_agg(key % 5, other % 6, small) AS s FROM algorithms, rows GROUP BY 1, id % 7) parts
GROUP BY 1 ORDER BY 1;

-- Beyond that the bounds are statistical.  Parts that repeat pairs do not count them twice.
CREATE TABLE counts AS SELECT key::text AS item, count(DISTINCT other) AS n FROM rows GROUP BY 1;
CREATE TABLE sketches AS
SELECT algorithm, 'one pass' AS built, (SELECT hc_spread_agg(key, other, usual) FROM rows) AS s FROM algorithms
UNION ALL
SELECT algorithm, 'overlapping', (
    SELECT hc_union_agg(s) FROM generate_series(0, 3) part,
        LATERAL (SELECT hc_spread_agg(key, other, usual) FROM rows WHERE id % 4 <> part) p (s))
FROM algorithms
UNION ALL
SELECT 'heavycache', 'resized', hc_resize(hc_spread_agg(key, other), heavycache(500)) FROM rows;
SELECT algorithm, built, (hc_info(s)).is_exact, hc_top_items(s, 2),
       (SELECT avg(abs(frequency - n) / n::float8) < 0.05 FROM hc_topk(s, 20) JOIN counts USING (item)) AS top_20,
       (SELECT avg((n BETWEEN lower_bound AND upper_bound)::int) >= 0.99 FROM counts, hc_bounds(s, item)) AS bounds,
       abs(hc_total(s) / (SELECT sum(n) FROM counts) - 1) < 0.1 AS total,
       abs(hc_cardinality(s)::float8 / (SELECT count(*) FROM counts) - 1) < 0.1 AS keys,
       abs(hc_entropy(s) / (SELECT true_entropy(jsonb_object_agg(item, n)) FROM counts) - 1) < 0.05 AS entropy,
       s || s = s AS idempotent
FROM sketches ORDER BY 1, 2;
SELECT DISTINCT (SELECT sum(frequency * items) FROM hc_distribution(s)) = hc_total(s) AS distribution,
       (SELECT bool_and(frequency = hc_frequency(s, item) AND frequency BETWEEN lower_bound AND upper_bound)
               AND count(*) = count(DISTINCT item) FROM named(s)) AS names,
       (SELECT item FROM hc_heavy_hitters(s, min_share => 0.02) LIMIT 1) AS heaviest,
       (SELECT item FROM hc_heavy_changes(NULL, s) LIMIT 1) AS changed
FROM sketches;

-- Other values that are few enough to be listed, as periods are, give no bias.
SELECT abs(avg(frequency / n::float8) - 1) < 0.04 AS unbiased
FROM hc_topk((SELECT hc_spread_agg(key, id % 1000) FROM rows), 20)
     JOIN (SELECT key::text, count(DISTINCT id % 1000) FROM rows GROUP BY 1) exact (item, n) USING (item);

-- Persistent items: a burst in one period does not outrank a key that is in all of them.
SELECT algorithm, hc_top_items(hc_spread_agg(key, period, small), 1)
FROM algorithms, (SELECT 'burst', 1 FROM generate_series(1, 1000)
                  UNION ALL SELECT 'noise ' || i, i % 50 FROM generate_series(1, 1000) i
                  UNION ALL SELECT 'steady', i FROM generate_series(1, 50) i) rows (key, period)
GROUP BY 1 ORDER BY 1;

-- Keys 1 to 20 are in all 12 periods on both sides.  On the old side a flood of keys that come once
-- has pushed some out of the names.  Those have not changed, and are not said to have.
WITH sides AS (
    SELECT (SELECT hc_union_agg((SELECT hc_spread_agg(CASE WHEN i <= 20 THEN i ELSE 100000 * period + i END, period,
                                                      hc_fit(4000))
                                 FROM generate_series(1, 3000) i))
            FROM generate_series(1, 12) period) AS old,
           (SELECT hc_spread_agg(key, period) FROM generate_series(1, 20) key, generate_series(1, 12) period) AS new),
unnamed AS (SELECT key::text AS item FROM generate_series(1, 20) key EXCEPT SELECT item FROM sides, named(old))
SELECT count(*) > 0 AS has_unnamed, count(change) AS changed
FROM unnamed LEFT JOIN (SELECT changes.* FROM sides, hc_heavy_changes(old, new, 1) changes) listed USING (item);

-- hc_fit's limit holds whatever the keys, and a union takes the larger.
SELECT length, bytes, pg_column_size(s) <= bytes AS fits, pg_column_size(s || wider) <= 3 * bytes AS union_fits,
       (SELECT avg((n BETWEEN lower_bound AND upper_bound)::int) >= 0.99
        FROM counts, hc_bounds(s || wider, rpad(item, length, '.'))) AS bounds,
       (SELECT rtrim(item, '.') FROM named(s) LIMIT 1) AS heaviest
FROM unnest('{4, 600}'::integer[]) length, unnest('{512, 8000}'::integer[]) bytes,
     LATERAL (SELECT hc_spread_agg(long_key, other, hc_fit(bytes)), hc_spread_agg(long_key, other, hc_fit(3 * bytes))
              FROM rows, rpad(key::text, length, '.') long_key) built (s, wider)
ORDER BY 1, 2;
SELECT pg_column_size(s) <= 1000 AS few_long_pairs_fit, hc_total(s)
FROM (SELECT hc_spread_agg(repeat(md5(i::text), 10), 1, hc_fit(1000)) FROM generate_series(1, 5) i) built (s);

CALL refused($$SELECT hc_add(hc_spread_agg(1, 1), 1)$$);
CALL refused($$SELECT hc_spread_agg(1, 1) || hc_agg(1)$$);
CALL refused($$SELECT hc_spread_agg(1, 1) || hc_spread_agg(1, 'a')$$);
CALL refused($$SELECT hc_spread_agg(1, '{}'::jsonb)$$);
CALL refused($$SELECT hc_spread_agg(1, repeat('x', 1048577))$$);

DROP SCHEMA fixtures CASCADE;
