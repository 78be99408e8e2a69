-- The type itself: text, bytea, damaged values, comparison and storage.
\i sql/include/fixtures.sql

CREATE TABLE stored AS
SELECT algorithm, state, s
FROM algorithms, LATERAL (
    SELECT hc_agg(key, small) FILTER (WHERE key < 4), hc_agg(key, small), hc_spread_agg(key, id, small),
           hc_spread_agg(key, id, small) FILTER (WHERE id < 9)
    FROM zipf(2000, 1000)) built (exact, inexact, spread, exact_spread),
    LATERAL (VALUES ('empty', small), ('exact', exact), ('inexact', inexact), ('spread', spread),
                    ('exact spread', exact_spread)) states (state, s);

-- The text is the base64 of the bytes, in which white space does not matter.
SELECT state, bool_and(s::text::sketch = s) AS text, bool_and(s::bytea::sketch = s) AS bytea,
       bool_and(sketch_send(s) = s::bytea) AS send,
       bool_and(encode(s::bytea, 'base64')::sketch = s) AS base64,
       bool_and((ARRAY[s, NULL]::text::sketch[])[1] = s) AS in_array
FROM stored GROUP BY 1 ORDER BY 1;

CALL refused($$SELECT ''::sketch$$);
CALL refused($$SELECT '{"a": 1}'::sketch$$);
CALL refused($$SELECT 'é'::sketch$$);
CALL refused($$SELECT ''::bytea::sketch$$);
CALL refused($$SELECT (heavycache()::bytea || '\x00'::bytea)::sketch$$);
CALL refused($$SELECT set_byte(heavycache()::bytea, 0, 0)::sketch$$);
CALL refused($$SELECT set_byte(heavycache()::bytea, 0, 200)::sketch$$);
CALL refused($$SELECT encode(set_byte(heavycache()::bytea, 1, 3), 'base64')::sketch$$);

-- Cut short or changed anywhere: 22P03 as bytes, 22P02 as text.
SELECT DISTINCT sqlstate_of(format('SELECT %L::bytea::sketch', damaged)) AS bytes,
       sqlstate_of(format('SELECT %L::sketch', encode(damaged, 'base64'))) AS text
FROM (SELECT s::bytea FROM stored WHERE algorithm = 'heavycache') s (b),
     generate_series(0, length(b) - 1, 1 + length(b) / 60) i,
     unnest(ARRAY[substr(b, 1, i), set_byte(b, i, get_byte(b, i) # (1 << i % 8))]) damaged;

-- Assignment from bytea validates too.
CALL refused($$INSERT INTO stored (s) VALUES ('\x0100'::bytea)$$);

-- From PostgreSQL 16, damage can be reported without raising an error.
DO $$
BEGIN
    IF current_setting('server_version_num')::integer >= 160000 THEN
        ASSERT pg_input_is_valid(heavycache()::text, 'sketch');
        ASSERT NOT pg_input_is_valid('?', 'sketch') AND NOT pg_input_is_valid('{AAAA}', 'sketch[]');
        ASSERT (SELECT (sql_error_code, message) = ('22P02', 'invalid sketch: it is too short')
                FROM pg_input_error_info('AAAA', 'sketch'));
    END IF;
END $$;

-- Sketches compare as their bytes do.
SELECT bool_and((a.s = b.s, a.s <> b.s, a.s < b.s, a.s <= b.s, a.s > b.s, a.s >= b.s) =
                (x = y, x <> y, x < y, x <= y, x > y, x >= y)) AS as_bytes
FROM stored a, stored b, LATERAL (SELECT a.s::bytea, b.s::bytea) bytes (x, y);

SET enable_sort = off;
SELECT count(*) AS by_hash FROM (SELECT s FROM stored, generate_series(1, 2) GROUP BY s) g;
RESET enable_sort;
SELECT count(DISTINCT s) AS by_sort FROM stored, generate_series(1, 2);

CREATE INDEX ON stored USING hash (s);
CREATE UNIQUE INDEX ON algorithms (usual);
SET enable_seqscan = off;
SELECT algorithm, state FROM stored WHERE s = dhs(32, 128);
SELECT algorithm FROM algorithms WHERE usual = dhs();
RESET enable_seqscan;

CREATE TABLE hashed (s sketch) PARTITION BY HASH (s);
CREATE TABLE hashed_0 PARTITION OF hashed FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE hashed_1 PARTITION OF hashed FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO hashed SELECT s FROM stored;
SELECT count(*) FROM hashed WHERE s = dhs(32, 128);

-- A column compresses its sketches only if it is told to.
CREATE TABLE storage (usual sketch, extended sketch);
ALTER TABLE storage ALTER extended SET STORAGE extended;
INSERT INTO storage SELECT s, s FROM hc_add(NULL, repeat('x', 10000)) s;
SELECT pg_column_compression(usual) IS NOT NULL AS usual, pg_column_compression(extended) IS NOT NULL AS extended FROM storage;

-- Compressed or out of line, a sketch answers as it did, also when asked in turn with others.
CREATE TABLE toasted (n integer, compressed sketch, external sketch);
ALTER TABLE toasted ALTER compressed SET STORAGE main, ALTER external SET STORAGE external;
INSERT INTO toasted
SELECT n, s, s FROM generate_series(1, 3) n,
    LATERAL (SELECT hc_sum_agg(md5(i::text) || repeat('x', 100), n, heavycache(100))
             FROM generate_series(1, 90) i) built (s);
SELECT n, pg_column_compression(compressed) IS NOT NULL AS is_compressed, compressed = external AS equal,
       hc_frequency(compressed, key), hc_frequency(external, key), hc_total(compressed || external)
FROM toasted, concat(md5('7'), repeat('x', 100)) key ORDER BY n;

DROP SCHEMA fixtures CASCADE;
