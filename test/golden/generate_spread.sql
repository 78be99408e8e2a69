-- Writes golden spread sketches with marks and losses, in the columns of generate.sql.  Like that,
-- it is run once for a format version:
--
--     psql -Xq -v file=test/golden/v3_spread.tsv -f test/golden/generate_spread.sql
\set ON_ERROR_STOP on
BEGIN;
CREATE EXTENSION IF NOT EXISTS sketch;
\i sql/include/fixtures.sql
\set ECHO none
\i test/golden/answers.sql

CREATE TABLE golden (name text PRIMARY KEY, s sketch, truth jsonb);

-- Every third key is too long to be hashed as a short one.
CREATE TABLE stream AS
SELECT id, CASE WHEN key % 3 = 0 THEN 'a rather long key ' ELSE 'k' END || key AS key, id % 7 AS period
FROM zipf(6000, 40);

INSERT INTO golden
SELECT 'heavycache spread, a mark for every key',
       hc_spread_agg(key, id, heavycache(4, 64, sample => 4) ORDER BY id), truth(array_agg(key))
FROM stream WHERE id <= 200;

INSERT INTO golden
SELECT 'heavycache spread, of periods with losses', hc_union_agg(part ORDER BY period),
       (SELECT truth(array_agg(key)) FROM (SELECT DISTINCT key, period FROM stream WHERE id <= 300) pairs)
FROM (SELECT period, hc_spread_agg(key, period, heavycache(4, 12, sample => 4) ORDER BY id) AS part
      FROM stream WHERE id <= 300 GROUP BY 1) parts;

INSERT INTO golden
SELECT 'heavycache spread, a union of thinned sets', hc_union_agg(part ORDER BY third),
       (SELECT truth(array_agg(key)) FROM stream)
FROM (SELECT id % 3 AS third, hc_spread_agg(key, id, hc_fit(1500) ORDER BY id) AS part FROM stream GROUP BY 1) parts;

INSERT INTO golden
SELECT 'heavycache spread, with a forgotten key', hc_forget(s, 'k1'), truth
FROM golden WHERE name = 'heavycache spread, a mark for every key';

\o :file
COPY (SELECT *, answers(s, truth) FROM golden ORDER BY name COLLATE "C") TO STDOUT;
\o
ROLLBACK;
