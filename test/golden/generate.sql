-- Writes golden sketches: name, sketch, true counts by GROUP BY, and answers.
--
-- A release that adds a format version runs this once, from the top of the tree:
--
--     psql -Xq -v file=test/golden/v3.tsv -f test/golden/generate.sql
--
-- The file of an earlier version is never made again.
\set ON_ERROR_STOP on
BEGIN;
CREATE EXTENSION IF NOT EXISTS sketch;
\i sql/include/fixtures.sql
\set ECHO none
\i test/golden/answers.sql
SET TimeZone = 'UTC';
SET DateStyle = 'ISO';

CREATE TABLE golden (name text PRIMARY KEY, s sketch, truth jsonb);

CREATE TABLE templates (algorithm text, template sketch, tiny sketch);
INSERT INTO templates VALUES
    ('heavycache', heavycache(8, 16, counters => 64, sample => 16), heavycache(3, 3, 7, 4)),
    ('heavyguardian', heavyguardian(8, 8, counters => 50, sample => 16, seed => 7, decay => 1.5),
     heavyguardian(3, 3, 7, 4, seed => 7)),
    ('heavykeeper', heavykeeper(8, 16, counters => 128, sample => 8, depth => 3),
     heavykeeper(3, 3, 0, 4)),
    ('dhs', dhs(8, 12, counters => 64, sample => 100, seed => -1), dhs(3, 3, 7, 4, seed => -1)),
    ('interestsketch', interestsketch(8, 16, sample => 16), interestsketch(3, 3, 4));

-- Every third key is too long to be hashed as a short one.
CREATE TABLE stream AS
SELECT id, CASE WHEN key % 3 = 0 THEN 'a rather long key ' ELSE 'k' END || key AS key,
       weight::bigint * weight * 1000000007 AS weight, id % 7 AS period
FROM zipf(600, 24);

INSERT INTO golden SELECT algorithm || ' empty', template, '{}' FROM templates;

INSERT INTO golden
SELECT algorithm || ' exact', hc_agg(key, template ORDER BY id), truth(array_agg(key))
FROM templates, stream WHERE key IN ('k1', 'k2', 'a rather long key 3') GROUP BY algorithm;

INSERT INTO golden
SELECT algorithm || ' full', hc_agg(key, template ORDER BY id), truth(array_agg(key))
FROM templates, stream GROUP BY algorithm;

INSERT INTO golden
SELECT algorithm || ' weighted union', hc_union_agg(part ORDER BY period),
       (SELECT truth(array_agg(key), array_agg(weight)) FROM stream)
FROM (SELECT algorithm, period, hc_sum_agg(key, weight, template ORDER BY id) AS part
      FROM templates, stream GROUP BY 1, 2) parts
GROUP BY algorithm;

INSERT INTO golden
SELECT algorithm || ' resized', hc_resize(s, tiny), truth
FROM templates JOIN golden ON name = algorithm || ' full'
WHERE algorithm IN ('heavycache', 'heavykeeper');

INSERT INTO golden
SELECT 'heavycache padded, without a sample',
       hc_agg(key, heavycache(8, 16, counters => 20000, sample => 0) ORDER BY id),
       truth(array_agg(key))
FROM stream;

-- More names than the capacity; a mark for every key; marks beside counters; a limit; no name.
INSERT INTO golden
SELECT 'heavycache exact, past its capacity', hc_agg(key, heavycache(8) ORDER BY id), truth(array_agg(key))
FROM stream;

INSERT INTO golden
SELECT 'heavycache marked, every key', hc_agg(key, heavycache(4, counters => 2048, sample => 4) ORDER BY n),
       truth(array_agg(key))
FROM generate_series(1, 300) n, left(md5((n % 290)::text), 6) key;

INSERT INTO golden
SELECT 'heavycache marked, within a limit', hc_agg(key, hc_fit(512) ORDER BY id), truth(array_agg(key))
FROM zipf(1500, 1000);

INSERT INTO golden
SELECT 'heavycache with a forgotten key', hc_forget(s, 'k1'), truth FROM golden WHERE name = 'heavycache full';

INSERT INTO golden
SELECT 'heavycache without a name', hc_forget(hc_add(heavycache(4), 'k', 3), 'k'), '{"k": 3}';

INSERT INTO golden
SELECT algorithm || ' spread', hc_spread_agg(key, period, template ORDER BY key, period),
       truth(array_agg(key))
FROM templates, (SELECT DISTINCT key, period FROM stream WHERE id <= 80) pairs GROUP BY algorithm;

INSERT INTO golden
SELECT 'interestsketch spread, exact', hc_spread_agg(key, period::text, interestsketch(8)),
       truth(array_agg(key))
FROM (SELECT DISTINCT key, period FROM stream WHERE id <= 8) pairs;

INSERT INTO golden
SELECT 'interestsketch spread, of many values',
       hc_spread_agg(key, id, interestsketch(4, 8, sample => 4) ORDER BY id), truth(array_agg(key))
FROM zipf(1500, 12);

INSERT INTO golden
SELECT 'heavycache spread, thinned', hc_spread_agg(key, id, hc_fit(1500) ORDER BY id), truth(array_agg(key))
FROM zipf(6000, 40);

INSERT INTO golden
SELECT 'heavycache spread, of listed values', hc_spread_agg(key, other, hc_fit(1500) ORDER BY key, other),
       truth(array_agg(key))
FROM (SELECT DISTINCT key, id % 100 AS other FROM zipf(6000, 40)) pairs;

CREATE TYPE mood AS ENUM ('sad', 'glücklich');
CREATE TYPE endpoint AS (host inet, port integer);
CREATE TYPE event AS (source endpoint, note text, m mood);

-- The value at place n occurs n times.
CREATE PROCEDURE add_kind(type text, literals text[]) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($q$
        INSERT INTO golden
        SELECT 'kind %1$s', hc_agg(literal::%1$s, heavycache(16)),
               truth(array_agg(format('%%s', literal::%1$s)))
        FROM unnest($1) WITH ORDINALITY l (literal, place), generate_series(1, place)$q$, type)
    USING literals;
END $$;

CALL add_kind('text', ARRAY['', 'a', 'é€😀', 'fifteen letters', 'sixteen letters!']);
CALL add_kind('bigint', '{0, -1, 300, 9223372036854775807, -9223372036854775808}');
CALL add_kind('numeric', '{0, -0.5, 1200, 12345678901234567890.05, NaN, Infinity, -Infinity}');
CALL add_kind('real', '{0, -1.5, 3.4028235e38, NaN, -Infinity}');
CALL add_kind('float8', '{0, -0.1, 5e-324, NaN, Infinity}');
CALL add_kind('uuid', '{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11, 00000000-0000-0000-0000-000000000001}');
CALL add_kind('inet', '{10.0.0.1, 10.0.0.0/8, ::1, 2001:db8::1/64}');
CALL add_kind('macaddr', '{08:00:2b:01:02:03, ff:ff:ff:ff:ff:ff}');
CALL add_kind('bytea', ARRAY['', '\x00', '\x00ff']);
CALL add_kind('date', '{2026-03-01, 1999-12-31, 0044-03-15 BC, infinity, -infinity}');
CALL add_kind('timestamp', '{2026-03-01 09:00:00.000001, 1969-07-20 20:17, -infinity}');
CALL add_kind('timestamptz', '{2026-03-01 17:45+05:45, 1969-07-20 20:17+00, infinity}');
CALL add_kind('mood', '{sad, glücklich}');
CALL add_kind('event', ARRAY['("(10.0.0.1,80)",x,sad)', '("(::1,)","",)', '(,,)',
                             '(,' || repeat('y', 130) || ',)']);

-- Its items are spelt as its cast to text spells them, not as its output function does.
INSERT INTO golden
SELECT 'kind boolean', hc_agg(b, heavycache(16)), truth(array_agg(b)) FROM unnest('{t, f, f}'::bool[]) b;

\o :file
COPY (SELECT *, answers(s, truth) FROM golden ORDER BY name COLLATE "C") TO STDOUT;
\o
ROLLBACK;
