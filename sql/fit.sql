-- hc_fit: a template with a limit on bytes.  test/core/test_fit.c tries the limit at random.
\i sql/include/fixtures.sql

CREATE TABLE rows AS
SELECT *, key || repeat(md5(key::text), key % 7 * 20) AS long_key FROM zipf(6000, 3000);

-- It keeps the algorithm, the seed and a sample of 0.
SELECT algorithm, seed, decay, sample > 0 AS has_sample
FROM unnest(ARRAY[hc_fit(4000), hc_fit(4000, NULL), hc_fit(4000, dhs(9, seed => 7, decay => 2)),
                  hc_fit(4000, interestsketch(sample => 0))]) template, hc_info(template);

-- Stored values stay within the limit and keep their promises, whatever the keys.
CREATE TABLE stored AS
SELECT max_bytes, hc_agg(key, hc_fit(max_bytes)) AS short, hc_sum_agg(long_key, weight, hc_fit(max_bytes)) AS long,
       hc_spread_agg(long_key, id, hc_fit(max_bytes)) AS spread
FROM rows, unnest('{512, 3000}'::int[]) max_bytes GROUP BY 1;

SELECT max_bytes, verdict(short, (SELECT truth(array_agg(key)) FROM rows)) AS short,
       verdict(long, (SELECT truth(array_agg(long_key), array_agg(weight)) FROM rows)) AS long,
       greatest(pg_column_size(short), pg_column_size(long), pg_column_size(spread),
                pg_column_size(long || long), pg_column_size(hc_add(long, repeat('x', 9000), 1000000)))
       <= max_bytes AS fits
FROM stored ORDER BY 1;

-- A union takes the larger limit, and hc_resize sets one.
SELECT pg_column_size(hc_union_agg(short)) BETWEEN 513 AND 3000 AS larger_limit,
       pg_column_size(hc_resize(hc_union_agg(long), hc_fit(600))) <= 600 AS resized
FROM stored;

CALL refused($$SELECT hc_fit(511)$$);
CALL refused($$SELECT hc_fit(524288001)$$);
CALL refused($$SELECT hc_fit(NULL)$$);
CALL refused($$SELECT hc_fit(1000, hc_add(NULL, 'a'))$$);

DROP SCHEMA fixtures CASCADE;
