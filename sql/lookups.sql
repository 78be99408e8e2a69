-- How hc_frequency, hc_bounds and hc_add read a key that is not of the sketch's type.
\i sql/include/fixtures.sql

-- Text is read as a value of the sketch's type.
SELECT hc_frequency(hc_agg(inet '10.0.0.1'), '10.0.0.1/32') AS inet, hc_frequency(hc_agg(7), ' 007 ') AS integer,
       hc_frequency(hc_agg(1.5), '1.50'::varchar) AS numeric, hc_frequency(hc_agg(0::float8), '-0') AS float,
       hc_frequency(hc_agg(true), 'yes') AS boolean, hc_frequency(hc_agg('a'::bytea), '\x61') AS bytea,
       hc_bounds(hc_agg((1, 'a b'::text)), ' (01,a b) ') AS row;
SELECT key_type, hc_top_items(s), hc_total(s) FROM hc_add(hc_add(NULL, inet '::1'), '0::1') s, hc_info(s);

-- An integer serves as any number.
SELECT hc_frequency(hc_agg(2.0), 2) AS numeric, hc_frequency(hc_agg(2::real), 2::smallint) AS real,
       hc_frequency(hc_agg(2::float8), 2::bigint) AS float8, hc_top_items(hc_add(hc_agg(2.0), 2)) AS added;

-- The same goes for the fields of a row.
SELECT hc_frequency(s, ('10.0.0.1', 2, ('2026-03-01', true))) AS literals,
       hc_frequency(s, (NULL, 2.0, (NULL, NULL))) AS nulls, hc_cardinality(hc_add(s, ('10.0.0.1', '2', '(2026-03-01,t)')))
FROM (SELECT hc_agg((host, 2.0, (day, ok)))
      FROM (VALUES (inet '10.0.0.1', date '2026-03-01', true), (NULL, NULL, NULL)) rows (host, day, ok)) built (s);

-- A time without a zone is UTC, and the session's settings neither matter nor change.
SELECT hc_agg(timestamptz '2026-03-01 12:00+00') AS noon \gset
SET TimeZone = 'Asia/Tokyo';
SET DateStyle = 'SQL, DMY';
SET timezone_abbreviations = 'India';
SELECT key, hc_frequency(:'noon', key)
FROM unnest('{2026-03-01 12:00, 2026-03-01 21:00, 2026-03-01T21:00+09, 26-03-01 12:00, 2026-03-01 14:00 IST}'::text[]) key;
SELECT sqlstate_of(format('SELECT hc_frequency(%L, %L)', :'noon', 'noon'));
SELECT current_setting('TimeZone') AS zone, current_setting('DateStyle') AS style,
       current_setting('timezone_abbreviations') AS abbreviations;
RESET TimeZone;
RESET DateStyle;
RESET timezone_abbreviations;
CALL refused($$SELECT hc_frequency(hc_agg(current_date), 'Today')$$);

-- Anything else is an error, never a silent 0.
CALL refused($$SELECT hc_frequency(hc_agg('1'), 1)$$);
CALL refused($$SELECT hc_frequency(hc_agg(1), 1.0)$$);
CALL refused($$SELECT hc_bounds(hc_agg(1.5::float8), 1.5)$$);
CALL refused($$SELECT hc_add(hc_agg(now()), current_date)$$);
CALL refused($$SELECT hc_frequency(hc_agg((1, 2)), (1, 2, 3))$$);
CALL refused($$SELECT hc_frequency(hc_agg((1, 2, 3)), (1, 2))$$);
CALL refused($$SELECT hc_frequency(hc_agg((1, 2)), (1, true))$$);
CALL refused($$SELECT hc_frequency(hc_agg((1, 2)), 1)$$);
CALL refused($$SELECT hc_frequency(hc_agg((1, 2)), '(1)')$$);
SELECT value, item, sqlstate_of(format('SELECT hc_frequency(hc_agg(%s), %L)', value, item))
FROM (VALUES ('1', 'one'), ('1', '1.5'), ('1', '9223372036854775808'), ('inet ''::1''', ''), ('current_date', '2026-02-30'),
             ('(1, 2)', ''), ('(1, 2)', '1,2'), ('(1, 2)', '(1,2'), ('(1, 2)', '(1,2,3)'), ('(1, 2)', '(1,"2)'),
             ('(1, 2)', '(1,2\'), ('(1, 2)', '(1,2)x'), ('(1, 2)', '(1,x)')) cases (value, item);

-- One call meets sketches of different kinds and contents in turn.
SELECT hc_frequency(s, '1')
FROM unnest(ARRAY[hc_add(NULL, 1, 2), hc_add(NULL, 1, 3), hc_add(NULL, '1', 4), heavycache(), hc_add(NULL, true, 5)]) s;

-- Parameters of no declared type, in custom and generic plans.
PREPARE ask AS SELECT hc_frequency($1, $2), hc_total(hc_add($1, $2, $3)), hc_top_items($1, $4);
PREPARE build AS SELECT (hc_info(hc_sum_agg($1, $2, $3))).algorithm;
SELECT hc_add(NULL, inet '::1', 2) AS s \gset
EXECUTE ask(:'s', '::1', 3, 1);
EXECUTE build('a', 1, dhs());
SET plan_cache_mode = force_generic_plan;
EXECUTE ask(:'s', '::1', 3, 1);
EXECUTE ask(hc_add(NULL, 5), '5', 1, 0);
EXECUTE build('a', 1, dhs());
EXECUTE build('a', 1, NULL);
RESET plan_cache_mode;

-- PL/pgSQL keeps a call's state for the transaction: through errors, and as a type changes.
CREATE TYPE pair AS (a integer, b integer);
CREATE FUNCTION ask(s sketch, key anyelement) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN hc_frequency(s, key);
EXCEPTION WHEN datatype_mismatch THEN
    RETURN 'mismatch';
END $$;
BEGIN;
SELECT ask(s, '(1,2)'::pair) FROM unnest(ARRAY[hc_add(NULL, (1, 2), 7), hc_add(NULL, 1), hc_add(NULL, (1, 2), 8)]) s;
ALTER TYPE pair ADD ATTRIBUTE c boolean;
SELECT ask(s, '(1,2,t)'::pair) FROM unnest(ARRAY[hc_add(NULL, (1, 2), 8), hc_add(NULL, (1, 2, true), 9)]) s;
COMMIT;
DO $$
DECLARE
    r record;
    s sketch;
BEGIN
    FOR r IN SELECT i % 2 AS parity, 'x' AS tag FROM generate_series(1, 3) i LOOP
        s := hc_add(s, r);
        RAISE INFO '% has %', r, hc_frequency(s, r);
    END LOOP;
END $$;

-- A row that is cast to text shows the padding of its char(n) fields.  In other text, blanks count.
CREATE TYPE padded AS (c char(5), t text);
CREATE TABLE codes AS SELECT 'ab'::char(5) AS c, 'x ' AS t, '(ab,"x ")'::padded AS p;
SELECT hc_frequency(s, (c, t)) AS typed, hc_frequency(s, (c, t)::text) AS anonymous, hc_frequency(s, p::text) AS named,
       hc_frequency(s, p::varchar) AS varchar, hc_frequency(s, ('ab'::char(5), 'x '::text)::text) AS constant,
       hc_frequency(hc_add(NULL, (1, p, (c, 2))), (1, p, (c, 2))::text) AS nested,
       hc_bounds(s, p::text), hc_top_items(hc_add(s, p::text)) AS added,
       hc_frequency(s, ('ab '::text, t)::text) AS other_key
FROM codes, hc_add(NULL, p) s;

-- Text from elsewhere does not say which fields are char(n), so the 0 comes with a warning.
SELECT hc_frequency(hc_add(NULL, (c, 1)), '("ab   ",1)') FROM codes;
SELECT hc_frequency(s, '(ab,1)') AS unpadded, hc_frequency(s, '("cd   ",1)') AS absent,
       hc_frequency(hc_add(s, ('ab '::text, 1), 5), '("ab ",1)') AS both_named
FROM codes, hc_add(NULL, (c, 1)) s;

-- So does adding it as another key, and failing to forget it.
SELECT hc_top_items(hc_add(hc_agg((c, 1)), '("ab   ",1)')) FROM codes;
SELECT hc_top_items(hc_forget(hc_agg((c, 1)), '("ab   ",1)')) FROM codes;
SELECT hc_top_items(hc_forget(hc_spread_agg((c, 1), t), '("ab   ",1)')) FROM codes;

DROP SCHEMA fixtures CASCADE;
