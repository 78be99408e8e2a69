\echo '# What changed most between the two halves of the dictionary, from the stored parts'
\echo
\set ECHO queries
CREATE TABLE changes AS
SELECT * FROM hc_heavy_changes((SELECT hc_union_agg(sketch) FROM parts WHERE part < 50),
                               (SELECT hc_union_agg(sketch) FROM parts WHERE part >= 50))
LIMIT 10;
\set ECHO none
\echo
SELECT hc_total(hc_union_agg(sketch)) AS first_half FROM parts WHERE part < 50 \gset
SELECT c.*, e.exact
FROM changes AS c
     JOIN (SELECT key, sum(CASE WHEN n <= :first_half THEN -1 ELSE 1 END)
           FROM words WHERE key IN (SELECT item FROM changes)
           GROUP BY key) AS e (item, exact) USING (item)
ORDER BY abs(c.change) DESC;
