-- citext ignores case, which its hidden cast to text would lose.  Skipped without citext.
SELECT NOT EXISTS (SELECT FROM pg_available_extensions WHERE name = 'citext') AS skip \gset
\if :skip
\quit
\endif
\i sql/include/fixtures.sql

CREATE EXTENSION citext;
CREATE DOMAIN email AS citext;
CREATE TABLE t AS SELECT name::citext, name::email AS email FROM unnest('{Ann, ann}'::text[]) name;

CALL refused($$SELECT hc_agg(name) FROM t$$);
SELECT call, sqlstate_of(format('SELECT %s FROM t', call))
FROM unnest(ARRAY[
    'hc_agg(email)', 'hc_agg((name, 1))', 'hc_agg(name ORDER BY email)', 'hc_agg(DISTINCT name)',
    'hc_agg(name COLLATE "C")', 'hc_agg(name) OVER ()', 'hc_sum_agg(name, 1)', 'hc_spread_agg(name, 1)',
    'hc_spread_agg(1, name)', 'hc_entropy_agg(name) OVER (ORDER BY name)', 'hc_add(NULL, name)',
    'hc_frequency(hc_add(NULL, ''ann''), name)']) call;

-- A cast that is written out is the user's choice.
SELECT hc_top_items(hc_agg(lower(name::text))) AS folded, hc_top_items(hc_agg(name::text)) AS as_written FROM t;
SELECT hc_top_items(hc_agg(name::text) OVER ()), max(name) OVER () IS NOT NULL AS beside_citext FROM t LIMIT 1;

DROP SCHEMA fixtures CASCADE;
