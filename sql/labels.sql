-- The key of an enum is its label, which can be renamed under an index or a prepared statement.
\i sql/include/fixtures.sql

CREATE TYPE mood AS ENUM ('a', 'b');
CREATE DOMAIN feeling AS mood;
CREATE TYPE tagged AS (m mood, n integer);
CREATE FUNCTION a() RETURNS mood LANGUAGE sql IMMUTABLE RETURN 'a'::mood;
CREATE TABLE moods AS
SELECT hc_agg(m) AS s, hc_agg((m, 1)) AS rows, 'a'::mood AS m, 'a'::feeling AS f, '(a,1)'::tagged AS t,
       hc_agg(m::text) AS texts, 'a'::varchar AS v, hc_agg(1) AS ones, 1 AS n
FROM unnest('{a,a,b}'::mood[]) m;

-- Each holds before the label is renamed, and not after.
CREATE TABLE calls (call, value) AS VALUES
    ('hc_frequency(s, m)', 2), ('hc_frequency(s, f)', 2), ('hc_frequency(s, a())', 2),
    ('hc_frequency(rows, t)', 2), ('hc_frequency(rows, (m, 1))', 2), ('(hc_bounds(s, m)).upper_bound', 2),
    ('hc_cardinality(hc_add(s, m))', 2), ('(hc_bounds(hc_forget(s, m), ''a'')).lower_bound', 0);

-- A dump may hold such indexes and generated columns, so they can still be made.
SELECT format('CREATE INDEX ON moods ((%s))', call) FROM calls \gexec
CREATE INDEX ON moods (n) WHERE hc_frequency(s, m) = 2;
ALTER TABLE moods ADD stored bigint GENERATED ALWAYS AS (hc_frequency(s, m)) STORED;

CREATE FUNCTION matches(call text, value integer) RETURNS bigint LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
    n bigint;
BEGIN
    EXECUTE format('SELECT count(*) FROM moods WHERE %s = %s', call, value) INTO n;
    RETURN n;
END $$;
SELECT call, matches(call, value) FROM calls;
SELECT s, rows FROM moods \gset
PREPARE constant AS SELECT hc_frequency(:'s', a());
PREPARE in_row AS SELECT hc_frequency(:'rows', (a(), 1)), hc_top_items(hc_add(NULL, a()));
EXECUTE constant;
EXECUTE in_row;

ALTER TYPE mood RENAME VALUE 'a' TO 'z';
SELECT call, matches(call, value) FROM calls;
EXECUTE constant;
EXECUTE in_row;

CREATE TABLE found (n integer PRIMARY KEY);
SET enable_seqscan = off;
INSERT INTO found SELECT n FROM moods WHERE hc_frequency(s, m) = 2 ON CONFLICT (n) DO NOTHING RETURNING n;
RESET enable_seqscan;

-- The sketch keeps the old label, and a generated column the value that it was given.
SELECT hc_frequency(s, 'a') AS old_label, stored FROM moods;

-- Indexes with other keys are used, whichever overload a varchar key took.
CREATE INDEX by_text ON moods (hc_frequency(texts, v::text));
CREATE INDEX by_varchar ON moods (hc_frequency(s, v));
CREATE INDEX by_integer ON moods (hc_frequency(ones, n));
CREATE INDEX by_row ON moods (hc_frequency(rows, (v, n)));
SET enable_seqscan = off;
SELECT index, plan_has(format('SELECT FROM moods WHERE %s = 2', call), index) AS used
FROM (VALUES ('by_text', 'hc_frequency(texts, v)'), ('by_varchar', 'hc_frequency(s, v::text)'),
             ('by_integer', 'hc_frequency(ones, n)'), ('by_row', 'hc_frequency(rows, (v, n))')) cases (index, call);
RESET enable_seqscan;

-- ON CONFLICT finds a unique index with an enum key.
CREATE UNIQUE INDEX ON moods (hc_frequency(s, m));
INSERT INTO moods (s, m) SELECT s, m FROM moods ON CONFLICT (hc_frequency(s, m)) DO NOTHING RETURNING m;

DROP SCHEMA fixtures CASCADE;
