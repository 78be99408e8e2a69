-- Writes golden prefix sketches, with their heavy prefixes.  Like generate.sql, it is run once
-- for a format version:
--
--     psql -Xq -v file=test/golden/v3_prefixes.tsv -f test/golden/generate_prefixes.sql
\set ON_ERROR_STOP on
BEGIN;
CREATE EXTENSION IF NOT EXISTS sketch;
\i sql/include/fixtures.sql
\set ECHO none

CREATE TABLE golden AS
SELECT unnest('{exact addresses, addresses, paths}'::text[]) AS name,
       unnest(ARRAY[hc_prefix_agg(address) FILTER (WHERE id <= 20),
                    hc_prefix_agg(address, weight, heavycache(4, 8, 16, 4)),
                    hc_path_agg('/' || key % 3 || '/é' || key, dhs(4, 8, 16, 4))]) AS s
FROM zipf(1000, 5000),
     LATERAL (SELECT CASE key % 3 WHEN 0 THEN inet '2001:db8::' WHEN 1 THEN '10.0.0.0' ELSE '192.168.0.0/16' END
                     + key * 11) a (address);

\o :file
COPY (SELECT *, (SELECT jsonb_agg(h) FROM hc_heavy_prefixes(s, min_share => 0.2) h) FROM golden) TO STDOUT;
\o
ROLLBACK;
