-- What the planner is told: parallel safety, and costs that follow the size of a sketch.
\i sql/include/fixtures.sql

CREATE FUNCTION plan_of(query text) RETURNS json LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan -> 0 -> 'Plan';
END $$;
CREATE FUNCTION cost_of(query text) RETURNS float8 LANGUAGE sql
    RETURN (plan_of(query) ->> 'Total Cost')::float8;

-- No question stands in the way of a parallel aggregate.
CREATE TABLE rows AS SELECT n % 7 AS key FROM generate_series(1, 3000) n;
ANALYZE rows;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT call, plan_of(format('SELECT %s FROM rows', call))::text ~ '"Gather".*"Partial"' AS parallel
FROM unnest(ARRAY['hc_topk(hc_agg(key))', 'hc_heavy_hitters(hc_agg(key), 5)', 'hc_top_items(hc_agg(key))',
                  'hc_heavy_changes(hc_agg(key), hc_agg(-key))', 'hc_histogram(hc_agg(key))', 'hc_shares(hc_agg(key))',
                  'hc_trending(hc_agg(key), hc_agg(-key))', 'hc_overlap(hc_agg(key), hc_agg(-key))',
                  'hc_topk(hc_forget(hc_each_agg(ARRAY[key]), 1))']) call;
SELECT hc_topk(hc_agg(key), 1) FROM rows WHERE key <> 1 AND key < 3;
RESET parallel_setup_cost;
RESET parallel_tuple_cost;
RESET min_parallel_table_scan_size;

-- Every function that is declared to be costly has its cost scaled.
SELECT oid::regprocedure AS not_scaled FROM pg_proc
WHERE probin = '$libdir/sketch' AND procost > 100 AND prosupport = 0 AND 'sketch'::regtype = ANY (proargtypes);

-- Many small sketches stay below jit_above_cost, however the query comes by them.
SET max_parallel_workers_per_gather = 0;
CREATE TABLE unanalysed (g integer, s sketch) WITH (autovacuum_enabled = off);
INSERT INTO unanalysed SELECT n, hc_add(NULL, n) FROM generate_series(1, 14000) n;
CREATE TABLE small AS TABLE unanalysed;
CREATE TABLE parted (LIKE small) PARTITION BY HASH (g);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE small;
ANALYZE small, parted;
CREATE TABLE questions (query) AS VALUES
    ('SELECT hc_cardinality(s), hc_entropy(s), hc_total(s), hc_top_items(s), hc_info(s) FROM %s'),
    ('SELECT hc_add(s, 1), s || s, hc_resize(s, heavycache(9)) FROM %s'),
    ('SELECT d.* FROM %s, hc_distribution(s) d'),
    ('SELECT hc_heavy_changes(s, s) FROM %s'),
    ('SELECT hc_shares(s), hc_trending(s, s), hc_overlap(s, s), hc_forget(s, 1) FROM %s'),
    ('SELECT hc_union_agg(s) FROM %s'),
    ('SELECT hc_entropy(hc_union_agg(s)) FROM %s GROUP BY g');
SELECT query, source
FROM questions, unnest(ARRAY['small', 'unanalysed', 'parted', '(TABLE small OFFSET 0) t',
                             '(TABLE small UNION ALL TABLE parted) t',
                             '(SELECT g, hc_agg(g) AS s FROM small GROUP BY g) t']) source
WHERE cost_of(format(query, source)) >= 100000;

-- Full sketches still cost what they take: at least 2,000 simple operators each.
CREATE TABLE large (g integer, s sketch, tiny sketch) PARTITION BY LIST (g);
CREATE TABLE large_0 PARTITION OF large DEFAULT;
INSERT INTO large SELECT g, s, hc_add(NULL, g)
FROM (SELECT hc_agg(md5(n::text)) FROM generate_series(1, 5000) n) built (s), generate_series(1, 40) g;
ANALYZE large;
SELECT query, source
FROM questions, unnest(ARRAY['large', 'large_0', '(TABLE large OFFSET 0) t']) source
WHERE cost_of(format(query, source)) < 40 * 2000 * 0.0025;
SELECT cost_of('SELECT hc_entropy(tiny) FROM large') < cost_of('SELECT hc_entropy(s) FROM large') / 20 AS by_column;

-- An aggregate of one's own may use the support functions with arguments that are no sketches, or with none.
CREATE FUNCTION keep(hc_state) RETURNS hc_state LANGUAGE sql PARALLEL SAFE RETURN $1;
CREATE AGGREGATE of_nothing(*) (SFUNC = keep, STYPE = hc_state, COMBINEFUNC = hc_union_combine, PARALLEL = SAFE);
CREATE AGGREGATE of_integers(integer) (
    SFUNC = hc_agg_step, STYPE = hc_state, COMBINEFUNC = hc_union_combine, FINALFUNC = hc_state_final, PARALLEL = SAFE);
BEGIN;
SET LOCAL max_parallel_workers_per_gather = 2;
SET LOCAL min_parallel_table_scan_size = 0;
SELECT of_nothing(*) IS NULL AS nothing, hc_total(of_integers(1)) FROM rows;
COMMIT;

-- A few hundred small groups stay in memory.
CREATE TABLE sites AS SELECT n % 500 AS site, n % 7 AS status FROM generate_series(1, 20000) n;
ANALYZE sites;
SELECT call, plan_has(format('SELECT %s FROM sites GROUP BY site', call), '"HashAgg Batches": 1,') AS in_memory
FROM unnest(ARRAY['hc_agg(status)', 'hc_sum_agg(status::numeric, 2)', 'hc_spread_agg(status, site)',
                  'hc_entropy_agg(status)', 'hc_union_agg(hc_add(NULL, status))']) call;

DROP SCHEMA fixtures CASCADE;
