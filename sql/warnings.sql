-- A sketch that is too small for the question says so, once a statement.
\i sql/include/fixtures.sql

CREATE TABLE t AS SELECT algorithm, hc_agg(key, small) AS s FROM algorithms, zipf(2000, 1000) GROUP BY 1;

-- Two keys of 10 and one of 5 leave no room for an estimate in the messages.
SELECT hc_sum_agg(key, n, heavycache(2, 2)) AS s FROM (VALUES ('a', 10), ('b', 10), ('c', 5)) rows (key, n) \gset
SELECT item FROM hc_topk(:'s', 2);
SELECT item FROM hc_topk(:'s', 3);
SELECT item FROM hc_heavy_hitters(:'s', 6);
SELECT item FROM hc_heavy_hitters(:'s', 5);
SELECT item FROM hc_heavy_changes(NULL, :'s');
SELECT item FROM hc_heavy_changes(:'s', NULL, 5);

\set VERBOSITY sqlstate
\pset tuples_only on
\pset format unaligned

-- No warning from an exact sketch, or above unlisted_max.
SELECT count(*) FROM hc_add(heavycache(1), 'a') s, hc_topk(s, 100) a, hc_heavy_hitters(s, 0) b, hc_heavy_changes(s, s, 0) c;
SELECT count(*) > 0 FROM t, hc_heavy_hitters(s, (hc_info(s)).unlisted_max + 1);
SELECT count(*) FROM t, hc_heavy_changes(s, s);

-- One, however many rows and functions.
SELECT count(*) > 0 FROM t, hc_topk(s, 100);
SELECT count(hc_top_items(s, 100)) FROM t;
SELECT count(*) > 0 FROM t, hc_heavy_hitters(s, (hc_info(s)).unlisted_max);
SELECT count(*) > 0 FROM t, hc_heavy_hitters(s, min_share => 0.0001) a, hc_topk(s, 100) b, hc_heavy_changes(s, s, 0) c;

-- One for each statement of a message, a transaction or a prepared statement.
SELECT count(hc_top_items(s, 100)) FROM t \; SELECT count(hc_top_items(s, 100)) FROM t;
PREPARE ask AS SELECT count(*) > 0 FROM t, hc_topk(s, 100);
BEGIN;
EXECUTE ask;
EXECUTE ask;
COMMIT;

-- One, though a function that the statement calls runs many queries.
CREATE FUNCTION loops(s sketch) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
    r record;
BEGIN
    FOR r IN SELECT * FROM hc_topk(s, 100) LOOP
    END LOOP;
    PERFORM hc_topk(s, 100);
    RETURN 1;
END $$;
SELECT sum(loops(s)) FROM t;

-- A statement that fails after its warning does not use up the next one's.
SELECT 1 / (count(*) * 0) FROM t, hc_topk(s, 100);
EXECUTE ask;

-- A call on constants is computed while planning, and warns at each execution all the same.
PREPARE constant AS SELECT hc_top_items(:'s', 3);
EXECUTE constant;
EXECUTE constant;
CREATE FUNCTION constant() RETURNS text[] LANGUAGE plpgsql AS $$
BEGIN
    RETURN hc_top_items(hc_add(hc_add(heavycache(1, 1), 'a', 9), 'b'), 2);
END $$;
SELECT constant();
SELECT constant();

DROP SCHEMA fixtures CASCADE;
