-- hc_prefix_agg, hc_path_agg, and what is asked of their sketches.
\i sql/include/fixtures.sql

-- Addresses.  One with a mask lies under the networks that <<= says it does.
CREATE TABLE few (address inet, bytes integer);
INSERT INTO few VALUES
    ('10.1.2.3', 50), ('10.1.2.4', 6), ('10.1.2.5', 6), ('10.1.200.1', 7), ('10.1.2.3/16', 4),
    ('192.0.2.1', 1), ('2001:db8::1', 8), ('2001:db8:0:1::1', 8), ('::ffff:10.1.2.3', 1),
    ('10.9.9.9', 0), ('10.9.9.9', NULL), (NULL, 5);
CREATE TABLE net AS SELECT hc_prefix_agg(address, bytes) AS s FROM few;

SELECT measure, key_type, is_exact, format_version, hc_total(s), hc_cardinality(s), hc_top_items(s, 1)
FROM net, hc_info(s);
SELECT h.* FROM net, hc_heavy_prefixes(s, 10) h;
SELECT h.* FROM net, hc_heavy_prefixes(s, min_share => 0.6) h;
SELECT t.* FROM net, hc_top_prefixes(s, 24) t;
SELECT depth, t.* FROM net, unnest('{0, 64, 128}'::int[]) depth, hc_top_prefixes(s, depth, 2) t;
SELECT p, hc_frequency(s, p), (SELECT sum(bytes) FROM few WHERE address <<= p) AS truth
FROM net, unnest('{0.0.0.0/0, 10.1.0.0/16, 10.1.77.77/16, 10.1.0.0/17, 10.1.2.3, 11.0.0.0/8, ::/0}'::inet[]) p;

-- Paths are cut before each slash, and nothing else in them has a meaning.
CREATE TABLE site AS
SELECT hc_path_agg(path) AS s
FROM unnest('{/, /docs, /docs/, /docs/a, /docs/a/b, /docs/a/b, /docs//a, /docs-old/a, /docs?q=a/b, docs/é, ""}'::varchar[]) path;
SELECT depth, t.* FROM site, generate_series(0, 3) depth, hc_top_prefixes(s, depth) t;
SELECT h.* FROM site, hc_heavy_prefixes(s, 3) h;
SELECT p, hc_frequency(s, p) FROM site, unnest('{"", /, /docs, /docs/, /doc, docs}'::text[]) p;

-- Prefixes are listed down to 128 segments, and answered at any depth.
SELECT depth, frequency, hc_frequency(s, repeat('/x', 3000))
FROM (SELECT hc_path_agg(repeat('/x', 5000)) AS s) deep, hc_heavy_prefixes(s, 1);

-- A network that takes traffic from all around it is named once.
CREATE TABLE rows AS
SELECT id, weight, '/s' || key % 7 || '/t' || key % 50 || '/' || key AS path,
       CASE WHEN id > 6000 AND id % 8 = 0 THEN inet '198.18.16.0' + id * 37 % 4096
            ELSE inet '0.0.0.0' + ('x' || left(md5(key::text), 8))::bit(32)::bigint END AS address
FROM zipf(12000, 1000000);
ANALYZE rows;
SELECT algorithm, item, 750 BETWEEN lower_bound AND upper_bound AS holds
FROM (SELECT algorithm, hc_prefix_agg(address, hc_fit(4000, usual)) FILTER (WHERE id <= 6000) AS old,
             hc_prefix_agg(address, hc_fit(4000, usual)) FILTER (WHERE id > 6000) AS new
      FROM rows, algorithms GROUP BY 1) halves, hc_prefix_changes(old, new, 500)
ORDER BY 1;
SELECT c.* FROM net, hc_prefix_changes(s, NULL, 50) c;
SELECT c.* FROM net, hc_prefix_changes(s, hc_add(s, '10.1.2.4', 3)) c;

-- The bounds hold for every prefix, however the sketch was made.
CREATE TABLE truths AS
SELECT 'inet' AS key_type, host(network(set_masklen(address, bits))) || '/' || bits AS prefix, sum(weight) AS n
FROM rows, unnest('{0, 3, 9, 20, 21, 32}'::int[]) bits GROUP BY 2, bits HAVING bits < 9 OR min(id) % 16 = 0
UNION ALL
SELECT 'text', array_to_string((string_to_array(path, '/'))[:depth + 1], '/'), sum(weight)
FROM rows, generate_series(0, 3) depth GROUP BY 2, depth HAVING depth < 3 OR min(id) % 16 = 0;

CREATE FUNCTION holds(s sketch) RETURNS boolean LANGUAGE sql AS $$
    SELECT bool_and(n BETWEEN lower_bound AND upper_bound) AND NOT bool_or(is_exact)
           AND hc_total(s) = max(n) AND s::text::sketch = s
    FROM hc_info(s) JOIN truths USING (key_type), hc_bounds(s, prefix)
$$;
CREATE VIEW whole AS
SELECT hc_prefix_agg(address, weight, heavycache(32, 128)) AS a, hc_path_agg(path, weight, dhs(32, 128)) AS p FROM rows;
CREATE TABLE parts AS
SELECT id % 12 AS part, hc_prefix_agg(address, weight, heavycache(32, 128)) AS a,
       hc_path_agg(path, weight, dhs(32, 128)) AS p
FROM rows GROUP BY 1;

SELECT holds(a), holds(p) FROM whole;
SELECT holds(hc_union_agg(a)), holds(hc_union_agg(p)), holds(hc_resize(hc_union_agg(a), hc_fit(512))),
       pg_column_size(hc_resize(hc_union_agg(p), hc_fit(512, dhs()))) <= 512 AS fits
FROM parts;
SELECT holds(f), hc_top_items(f, 1) <> hc_top_items(p, 1) AS gone, position('/s1/t1/1/' IN f::bytea) AS spelt
FROM whole, hc_forget(p, '/s1/t1/1') f;

-- The counts of whole keys are those of any sketch.
SELECT verdict(hc_prefix_agg(address, heavycache(32, 128)), truth(array_agg(host(address)))) FROM rows WHERE id < 2000;

-- Sketches that come round again in a join are answered from the cache.
SELECT count(*) AS same
FROM (SELECT prefix, (SELECT sum(hc_frequency(p, prefix)) FROM parts) FROM truths WHERE prefix ~ '^/s.$'
      INTERSECT
      SELECT item, sum(frequency) FROM parts, hc_top_prefixes(p, 1, 7) GROUP BY 1) sections;

-- A window, a parallel plan, and groups that run short of memory.
SELECT holds(s) FROM (SELECT hc_prefix_agg(address, weight, heavycache(32, 128)) OVER (ORDER BY id / 3000) AS s, id FROM rows) w
WHERE id = 12000;

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT plan_has('TABLE whole', '"Partial Mode": "Partial"') AS parallel;
SELECT holds(a), holds(p) FROM whole;
SET max_parallel_workers_per_gather = 0;

SET enable_sort = off;
SET work_mem = '64kB';
SELECT holds(hc_union_agg(s)) FROM (SELECT hc_path_agg(path, weight, dhs(32, 128)) AS s FROM rows GROUP BY id % 12) g;
RESET enable_sort;
RESET work_mem;

-- What release 1.2.0 stored answers as it did, and merges.
CREATE TABLE golden (name text, s sketch, answers jsonb);
\copy golden FROM 'test/golden/v3_prefixes.tsv'
SELECT name, (SELECT jsonb_agg(h) FROM hc_heavy_prefixes(s, min_share => 0.2) h) = answers AS same,
       hc_total(s || s) / hc_total(s) AS doubled
FROM golden;

-- Nothing to ask.
SELECT hc_prefix_agg(address) IS NULL AS no_rows FROM few WHERE false;
SELECT (SELECT count(*) FROM hc_heavy_prefixes(s, 1)) + (SELECT count(*) FROM hc_top_prefixes(s, 8))
       + (SELECT count(*) FROM hc_prefix_changes(s, s, 1)) AS listed
FROM (VALUES (NULL), (heavycache())) empty (s);

-- A question that is too fine for the sketch gets a warning.
CREATE TABLE coarse AS SELECT hc_prefix_agg(inet '10.0.0.0' + n, heavycache(8, 8)) AS s FROM generate_series(0, 127) n;
SELECT count(*) > 0 FROM coarse, hc_heavy_prefixes(s, 2);
SELECT count(*) > 0 FROM coarse, hc_top_prefixes(s, 32, 100);
SELECT count(*) > 0 FROM coarse, hc_prefix_changes(NULL, s, 2);
SELECT count(*) FROM coarse, hc_top_prefixes(s, 26);

-- A plain sketch of addresses points to hc_prefix_agg.  One of networks is asked as it was meant.
SELECT hc_frequency(hc_agg(address), '10.1.2.0/24') FROM few;
SELECT hc_frequency(hc_agg(address), '10.1.2.3/16'), hc_frequency(hc_agg(address), '10.7.7.7'),
       hc_frequency(hc_agg(network(set_masklen(address, 24))), '10.7.7.0/24')
FROM few;

CALL refused($$SELECT hc_heavy_prefixes(hc_agg(address), 1) FROM few$$);
CALL refused($$SELECT s || (SELECT hc_agg(address) FROM few) FROM net$$);
CALL refused($$SELECT hc_prefix_changes(net.s, site.s, 1) FROM net, site$$);
CALL refused($$SELECT hc_heavy_prefixes(s) FROM net$$);
CALL refused($$SELECT hc_heavy_prefixes(s, min_share => 2) FROM net$$);
CALL refused($$SELECT hc_top_prefixes(s, 129) FROM net$$);
CALL refused($$SELECT hc_top_prefixes(s, -1) FROM net$$);
CALL refused($$SELECT hc_prefix_changes(s, s, -1) FROM net$$);
CALL refused($$SELECT hc_prefix_agg(address, -1) FROM few$$);

DROP SCHEMA fixtures CASCADE;
