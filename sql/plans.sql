-- The aggregates in every kind of plan.
\i sql/include/fixtures.sql

CREATE TABLE rows (id integer, key integer, weight integer, nothing text, half integer, third integer)
    PARTITION BY RANGE (id);
CREATE TABLE rows_1 PARTITION OF rows FOR VALUES FROM (1) TO (3000);
CREATE TABLE rows_2 PARTITION OF rows FOR VALUES FROM (3000) TO (5990);
CREATE TABLE rows_3 PARTITION OF rows FOR VALUES FROM (5990) TO (9000);
CREATE TABLE rows_empty PARTITION OF rows DEFAULT;
INSERT INTO rows SELECT *, NULL, id % 2, id % 3 FROM zipf(6000, 1000);
ANALYZE rows;

-- DISTINCT, ORDER BY and FILTER.
SELECT verdict(hc_agg(DISTINCT key, heavycache(32, 64)), truth(array_agg(DISTINCT key))) AS "distinct",
       hc_total(hc_sum_agg(DISTINCT key, weight)) = (SELECT sum(weight) FROM (SELECT DISTINCT key, weight FROM rows) d) AS distinct_pairs,
       hc_total(hc_union_agg(DISTINCT hc_add(NULL, key % 3))) AS distinct_sketches,
       hc_agg(key, dhs(32, 32) ORDER BY id DESC) = (SELECT hc_agg(key, dhs(32, 32)) FROM (TABLE rows ORDER BY id DESC) r) AS order_by,
       verdict(hc_agg(key) FILTER (WHERE key < 9), truth(array_agg(key) FILTER (WHERE key < 9))) AS filter
FROM rows;

-- Grouping sets, hashed and sorted.
CREATE VIEW sets AS
SELECT grouping(half, third) AS set, verdict(hc_agg(key, heavycache(32, 128)), truth(array_agg(key))) AS agg,
       verdict(hc_sum_agg(key::numeric, weight, dhs(32, 128)), truth(array_agg(key), array_agg(weight))) AS sum_agg,
       verdict(hc_union_agg(hc_add(NULL, key % 9)), truth(array_agg(key % 9))) AS union_agg,
       hc_total(hc_spread_agg(key % 9, weight % 9)) = (SELECT count(DISTINCT p) FROM unnest(array_agg(key % 9 * 9 + weight % 9)) p) AS spread_agg,
       abs(hc_entropy_agg(key % 9) - true_entropy(truth(array_agg(key % 9)))) < 1e-9 AS entropy_agg
FROM rows WHERE id <= 1200 GROUP BY CUBE (half, third);
SET enable_sort = off;
SET work_mem = '1GB';
SELECT plan_has('TABLE sets', '"Strategy": "Mixed"') AS hashed;
SELECT *, count(*) FROM sets GROUP BY 1, 2, 3, 4, 5, 6 ORDER BY 1;
RESET enable_sort;
RESET work_mem;
SET enable_hashagg = off;
SELECT *, count(*) FROM sets GROUP BY 1, 2, 3, 4, 5, 6 ORDER BY 1;
RESET enable_hashagg;

-- Hash aggregation that spills gives what sorting gives.
CREATE VIEW groups AS
SELECT id % 1500 AS g, hc_agg(key) AS a, hc_sum_agg((key, true), weight) AS b, hc_spread_agg(key, weight) AS c,
       hc_union_agg(hc_add(NULL, key)) AS d, hc_entropy_agg(key) AS e
FROM rows GROUP BY 1;
SET enable_hashagg = off;
CREATE TABLE sorted AS TABLE groups;
RESET enable_hashagg;
SET enable_sort = off;
SET work_mem = '64kB';
SELECT plan_has('TABLE groups', '"Disk Usage": [1-9]') AS spills;
CREATE TABLE hashed AS TABLE groups;
RESET enable_sort;
RESET work_mem;
SELECT count(*) AS same FROM (TABLE sorted INTERSECT TABLE hashed) groups;

-- An aggregate that is scanned again starts again.
SELECT n, (SELECT hc_total(hc_agg(key, heavycache(8, 8))) FROM rows WHERE id <= n) FROM unnest('{1000, 0, 3}'::int[]) n;

-- Partial aggregation.  "split" builds one row of sketches for each algorithm.
CREATE TABLE parts AS SELECT algorithm, hc_agg(key, small) AS s FROM algorithms, rows GROUP BY 1, id % 200;
CREATE TABLE part_rows (LIKE parts, n integer) PARTITION BY LIST (n);
CREATE TABLE part_rows_0 PARTITION OF part_rows FOR VALUES IN (0);
CREATE TABLE part_rows_1 PARTITION OF part_rows FOR VALUES IN (1);
INSERT INTO part_rows SELECT *, row_number() OVER () % 2 FROM parts UNION ALL SELECT 'dhs', NULL, 0;
ANALYZE part_rows;
CREATE TABLE exact AS
SELECT truth(array_agg(key)) AS counts, truth(array_agg(key), array_agg(weight)) AS weights,
       hc_agg(key % 32) AS few, hc_spread_agg(key % 5, weight % 6) AS few_pairs, count(DISTINCT (key, weight)) AS pairs
FROM rows;

CREATE FUNCTION split(pattern text)
RETURNS TABLE (algorithm text, planned boolean, agg text, sum_agg text, union_agg text, few boolean,
               spread_agg boolean, entropy_agg boolean, all_null boolean, one_row bigint)
LANGUAGE plpgsql AS $$
DECLARE
    template sketch;
    query text;
BEGIN
    FOR algorithm, template IN SELECT a.algorithm, small FROM algorithms a LOOP
        query := format($sql$
            CREATE TABLE built AS
            SELECT hc_agg(key, %1$L) AS counts, hc_sum_agg(key::numeric, weight, %1$L) AS weights,
                   hc_agg(key %% 32) AS few, hc_spread_agg(key %% 5, weight %% 6) AS few_pairs,
                   hc_spread_agg(key, weight, %1$L) AS pairs, hc_entropy_agg(key, %1$L) AS entropy,
                   num_nonnulls(hc_agg(nothing), hc_sum_agg(nothing::numeric, 1), hc_spread_agg(key, nothing),
                                hc_entropy_agg(nothing), hc_union_agg(hc_add(NULL, nothing))) AS not_null,
                   hc_agg(key, %1$L) FILTER (WHERE id = 5995) AS one
            FROM rows$sql$, template);
        planned := plan_has(query, pattern) AND plan_has(
            format('CREATE TABLE unioned AS SELECT hc_union_agg(s) AS s FROM part_rows WHERE algorithm = %L', algorithm),
            pattern);
        SELECT verdict(b.counts, e.counts), verdict(b.weights, e.weights), verdict(u.s, e.counts),
               b.few = e.few AND b.few_pairs = e.few_pairs, abs(hc_total(b.pairs) - e.pairs) < 0.3 * e.pairs,
               abs(b.entropy / true_entropy(e.counts) - 1) < 0.1, b.not_null = 0, hc_total(b.one)
        INTO agg, sum_agg, union_agg, few, spread_agg, entropy_agg, all_null, one_row
        FROM built b, unioned u, exact e;
        RETURN NEXT;
        DROP TABLE built, unioned;
    END LOOP;
END $$;

SET max_parallel_workers_per_gather = 0;
SET enable_partitionwise_aggregate = on;
SET cpu_tuple_cost = 1000;
SELECT * FROM split('"Partial Mode": "Partial"');

-- Partitions that each keep to one template, but not the same one.
CALL refused($$SELECT hc_agg(key, heavycache(8, 8, 8, (id < 3000)::int)) FROM rows$$);
RESET cpu_tuple_cost;
RESET enable_partitionwise_aggregate;

SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT * FROM split('"Finalize".*"Gather".*"Partial"');

-- With groups, and with the questions asked in the same query.
CREATE VIEW asked AS
SELECT third, hc_top_items(hc_agg(key), 2), hc_frequency(hc_agg(date '2026-01-01' + key), '2026-01-02') =
       count(*) FILTER (WHERE key = 1) AS frequency
FROM rows GROUP BY 1;
SELECT plan_has('TABLE asked', '"Partial"') AS parallel,
       plan_has('SELECT * FROM hc_topk((SELECT hc_agg(key) FROM rows))', '"Partial"') AS below_topk;
TABLE asked ORDER BY 1;

-- Workers read anonymous rows, and items whose parsing changes settings for a moment.
SELECT hc_top_items(hc_agg((half, (third, 'x')))) FROM rows;
SELECT hc_agg(timestamptz '2026-03-01 00:00+00') AS midnight \gset
SELECT sum(hc_frequency(:'midnight', '2026-03-0' || third + 1)) FROM rows;

DROP SCHEMA fixtures CASCADE;
