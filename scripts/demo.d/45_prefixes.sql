\echo '# A flood from one network among a million scattered addresses, none of which is heavy'
\echo
CREATE TABLE packets AS
SELECT CASE WHEN n % 20 = 0 THEN inet '198.18.16.0' + (hashint4(n) & 4095)
            ELSE inet '0.0.0.0' + (hashint4(n)::bigint & 4294967295) END AS src
FROM generate_series(1, 1000000) AS n;
\set ECHO queries
CREATE TABLE networks AS
SELECT * FROM hc_heavy_prefixes((SELECT hc_prefix_agg(src) FROM packets), min_share => 0.04)
WHERE depth >= 8;
\set ECHO none
\echo
SELECT *, (SELECT count(*) FROM packets WHERE src <<= prefix::inet) AS exact FROM networks;
