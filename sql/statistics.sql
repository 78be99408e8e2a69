-- Cardinality, entropy and distribution of streams that overflow their sketch.
\i sql/include/fixtures.sql

CREATE TABLE rows AS SELECT * FROM zipf(60000, 1000000);
CREATE TABLE counts AS SELECT key, count(*) AS n FROM rows GROUP BY 1;
SELECT count(*) AS keys, true_entropy(jsonb_object_agg(key, n)) AS entropy FROM counts \gset

CREATE TABLE sketches AS
SELECT algorithm, 'one pass' AS built, (SELECT hc_agg(key, usual) FROM rows) AS s FROM algorithms
UNION ALL
SELECT algorithm, 'union', (SELECT hc_union_agg(s) FROM (SELECT hc_agg(key, usual) FROM rows GROUP BY id % 10) p (s))
FROM algorithms;

-- WMRD is the difference of two histograms over their mean.
CREATE TABLE bins AS
SELECT 1 << length(ltrim(n::bit(32)::text, '0')) - 1 AS low, count(*) AS keys FROM counts GROUP BY 1;
SELECT algorithm, built, (hc_info(s)).is_exact, abs(hc_cardinality(s) / :keys.0 - 1) < 0.05 AS cardinality,
       abs(hc_entropy(s) / :entropy - 1) < 0.01 AS entropy,
       (SELECT 2 * sum(abs(coalesce(items, 0) - coalesce(keys, 0))) / (sum(items) + sum(keys)) < 0.1
        FROM hc_histogram(s) FULL JOIN bins USING (low)) AS wmrd
FROM sketches ORDER BY 1, 2;

-- The histogram is the distribution in doubling bins, with none left out between the ends.
SELECT DISTINCT bool_and(high = 2 * low - 1 AND items = (
           SELECT coalesce(sum(d.items), 0) FROM hc_distribution(s) d WHERE frequency BETWEEN low AND high)) AS bins,
       max(low) = min(low) << count(*)::int - 1 AS no_gaps, abs(sum(share) - 1) < 1e-9 AS shares,
       sum(items) = hc_cardinality(s) AS all_keys, bool_and((bar = '') = (items = 0)) AS bars
FROM sketches, hc_histogram(s) GROUP BY s;

-- All keys distinct; weights; a resized sketch.
SELECT algorithm, abs(hc_cardinality(s) / 60000.0 - 1) < 0.05 AS cardinality,
       abs(hc_entropy(s) / log(2, 60000) - 1) < 0.01 AS entropy
FROM algorithms, LATERAL (SELECT hc_agg(id, usual) FROM rows) built (s) ORDER BY 1;
SELECT algorithm, abs(hc_cardinality(s) / :keys.0 - 1) < 0.1 AS cardinality, abs(hc_entropy(s) / h - 1) < 0.02 AS entropy
FROM algorithms, LATERAL (SELECT hc_sum_agg(key, weight, usual) FROM rows) built (s),
     (SELECT true_entropy(truth(array_agg(key), array_agg(weight))) FROM rows) exact (h)
ORDER BY 1;
SELECT abs(hc_cardinality(aged) / :keys.0 - 1) < 0.15 AS cardinality, abs(hc_entropy(aged) / :entropy - 1) < 0.03 AS entropy
FROM sketches, hc_resize(s, heavycache(100, sample => 1000)) aged WHERE algorithm = 'heavycache';

-- Without a sample the counters answer for as long as they can tell.
SELECT (hc_info(s)).algorithm, abs(hc_cardinality(s) / :keys.0 - 1) < 0.05 AS cardinality,
       abs(hc_entropy(s) / :entropy - 1) < 0.02 AS entropy
FROM unnest(ARRAY[heavycache(1024, 1024, 131072, 0), heavyguardian(1024, 1024, 131072, 0)]) template,
     LATERAL (SELECT hc_agg(key, template) FROM rows) built (s);
CREATE TABLE swamped AS SELECT hc_agg(key, heavycache(16, 16, 16, 0)) AS s FROM rows;
CALL refused($$SELECT hc_cardinality(s) FROM swamped$$);
SELECT sqlstate_of('SELECT hc_entropy(s) FROM swamped') AS entropy,
       sqlstate_of('SELECT hc_distribution(s) FROM swamped') AS distribution,
       sqlstate_of('SELECT hc_histogram(s) FROM swamped') AS histogram,
       sqlstate_of('SELECT hc_entropy_agg(key, heavycache(16, 16, 16, 0)) FROM rows') AS entropy_agg,
       sqlstate_of('SELECT hc_entropy_agg(key, heavycache(16, 16, 16, 0)) OVER (ORDER BY id) FROM rows') AS running,
       hc_total(s)
FROM swamped;

-- hc_entropy_agg is hc_entropy of hc_agg; as a running window it is near the truth throughout.
SELECT algorithm, hc_entropy_agg(key, small) = hc_entropy(hc_agg(key, small)) AS same
FROM algorithms, rows WHERE id <= 2000 GROUP BY 1 ORDER BY 1;
CREATE TABLE checkpoints AS
SELECT at AS id, (SELECT true_entropy(truth(array_agg(key))) FROM rows WHERE id <= at) AS exact
FROM unnest('{2, 100, 5000, 30000, 60000}'::int[]) at;
SELECT algorithm, count(exact) AS checked, bool_and(abs(running - exact) <= 0.02 * exact) AS near,
       bool_and(running BETWEEN 0 AND ln(id) / ln(2) + 1e-9) AS possible
FROM algorithms,
     LATERAL (SELECT id, hc_entropy_agg(key, usual) OVER (ORDER BY id) AS running FROM rows) r
     LEFT JOIN checkpoints USING (id)
GROUP BY 1 ORDER BY 1;

DROP SCHEMA fixtures CASCADE;
