-- hc_shares, hc_trending and hc_overlap.
\i sql/include/fixtures.sql

-- Traffic doubles.  The share of a is flat, and b loses what d gains.
CREATE TABLE small AS
SELECT hc_sum_agg(key, before) AS old, hc_sum_agg(key, after) AS new
FROM (VALUES ('a', 8, 16), ('b', 4, 4), ('c', 2, 0), ('d', 0, 8), ('e', 2, 4)) rows (key, before, after);

SELECT s.* FROM small, hc_shares(old, 2) s;
SELECT s.* FROM small, hc_shares(old) s;
SELECT s.* FROM small, hc_shares(old, 0) s;
SELECT t.* FROM small, hc_trending(old, new, 4) t;
SELECT t.* FROM small, hc_trending(NULL, new, 1) t UNION ALL SELECT t.* FROM small, hc_trending(old, dhs(), 1) t;
SELECT o.* FROM small, hc_overlap(old, new) o
UNION ALL SELECT o.* FROM small, hc_overlap(NULL, new) o
UNION ALL SELECT o.* FROM small, hc_overlap(old, dhs(seed => 1)) o
UNION ALL SELECT * FROM hc_overlap(NULL, NULL);

-- No rows for NULL and for an empty sketch.
SELECT (SELECT count(*) FROM hc_shares(NULL)) + (SELECT count(*) FROM hc_shares(heavycache()))
       + (SELECT count(*) FROM hc_shares(old, NULL)) AS shares,
       (SELECT count(*) FROM hc_trending(NULL, NULL)) + (SELECT count(*) FROM hc_trending(dhs(), heavycache()))
       + (SELECT count(*) FROM hc_trending(old, new, NULL)) + (SELECT count(*) FROM hc_trending(old, new, 0)) AS trending
FROM small;

-- Sketches that overflow, for each algorithm and as spread sketches, against GROUP BY.
-- In the new period key 3 has the rows of key 2 as well, and the keys above 1,000 are new.
CREATE TABLE rows AS
SELECT false AS is_new, id, key FROM zipf(4000, 1000)
UNION ALL SELECT true, id, CASE key WHEN 2 THEN 3 ELSE key END FROM zipf(7000, 3000);
CREATE TABLE counts AS
SELECT key::text AS item, count(*) FILTER (WHERE NOT is_new) AS before, count(*) FILTER (WHERE is_new) AS after
FROM rows GROUP BY 1;
CREATE TABLE periods AS
SELECT algorithm, hc_agg(key, small) FILTER (WHERE NOT is_new) AS old, hc_agg(key, small) FILTER (WHERE is_new) AS new
FROM algorithms, rows GROUP BY 1
UNION ALL
SELECT 'spread', hc_spread_agg(key, id, heavycache(200)) FILTER (WHERE NOT is_new),
       hc_spread_agg(key, id, heavycache(200)) FILTER (WHERE is_new)
FROM rows;

SELECT algorithm, count(*) AS rows, sum(frequency) = min(hc_total(old)) AND abs(sum(share) - 1) < 1e-12 AS add_up,
       bool_and(coalesce(before, others) BETWEEN lower_bound AND upper_bound
                AND frequency BETWEEN lower_bound AND upper_bound) AS bounds_hold,
       bool_or(is_certain) AND bool_and(NOT is_certain OR (SELECT count(*) < 20 FROM counts c WHERE c.before > n.before))
       AS certain_is_true
FROM periods,
     LATERAL (SELECT sum(before) FROM counts WHERE item <> ALL (hc_top_items(old, 20))) rest (others),
     hc_shares(old, 20) LEFT JOIN counts n USING (item)
GROUP BY 1 ORDER BY 1;

SELECT algorithm, array_agg(item ORDER BY item) AS movers,
       bool_and(after / 7000::float8 - before / 4000::float8 BETWEEN lower_bound AND upper_bound
                AND change BETWEEN lower_bound AND upper_bound AND change = new_share - old_share) AS bounds_hold
FROM periods, hc_trending(old, new, 1) JOIN counts USING (item) GROUP BY 1 ORDER BY 1;

-- Within four times the standard error that the manual states, for a sample of 256.
SELECT algorithm, abs(only_old - lost) <= 4 * sqrt(lost * keys / 256) AS only_old,
       abs(in_both - kept) <= 4 * sqrt(kept * keys / 256) AS in_both,
       abs(only_new - gained) <= 4 * sqrt(gained * keys / 256) AS only_new
FROM periods, hc_overlap(old, new),
     (SELECT count(*) FILTER (WHERE after = 0), count(*) FILTER (WHERE before > 0 AND after > 0),
             count(*) FILTER (WHERE before = 0), count(*) FILTER (WHERE after > 0) FROM counts) exact (lost, kept, gained, keys)
ORDER BY 1;
SELECT DISTINCT only_old, only_new FROM periods, hc_overlap(new, new);

-- Algorithms and sizes may differ.  Only hc_overlap needs the same seed.
SELECT o.*, t.item, t.change
FROM hc_add(dhs(5), 'a') old, hc_add(heavykeeper(), 'a') new, hc_overlap(old, new) o,
     hc_trending(old, hc_add(heavycache(seed => 1), 'b'), 1) t;
CALL refused($$SELECT hc_overlap(hc_agg(1), hc_agg(1, heavycache(seed => -1)))$$);
CALL refused($$SELECT hc_overlap(hc_agg(1), hc_agg('a'))$$);
CALL refused($$SELECT hc_overlap(hc_agg(1), hc_agg(key, heavycache(9, sample => 0))) FROM rows$$);
CALL refused($$SELECT hc_trending(hc_agg(1), hc_spread_agg(1, 1))$$);
CALL refused($$SELECT hc_trending(NULL, NULL, -1)$$);
CALL refused($$SELECT hc_shares(heavycache(), -1)$$);

-- A sketch that is too small for the question warns.
SELECT hc_sum_agg(key, n, heavycache(2, 2)) AS s FROM (VALUES ('a', 11), ('b', 9), ('c', 5)) rows (key, n) \gset
SELECT * FROM hc_shares(:'s', 2);
SELECT * FROM hc_shares(:'s', 3);
SELECT item FROM hc_trending(NULL, :'s', 2);
SELECT item FROM hc_trending(NULL, :'s', 3);
SELECT only_old + in_both AS old_keys
FROM hc_overlap((SELECT hc_agg(-n) FROM generate_series(1, 20) n),
                (SELECT hc_agg(n, heavycache(9, counters => 0, sample => 16)) FROM generate_series(1, 5000) n));

DROP SCHEMA fixtures CASCADE;
