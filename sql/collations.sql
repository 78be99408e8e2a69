-- Text of a nondeterministic collation is refused.  It needs a server built with ICU.
\i sql/include/fixtures.sql

CREATE COLLATION ignore_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE DOMAIN login AS text COLLATE ignore_case;
CREATE TABLE t (name text COLLATE ignore_case, padded char(5) COLLATE ignore_case, login login, plain text COLLATE "C");
INSERT INTO t VALUES ('Ann', 'Ann', 'Ann', 'x'), ('ann', 'ann', 'ann', 'x');

CALL refused($$SELECT hc_agg(name) FROM t$$);
SELECT call, sqlstate_of(format('SELECT %s FROM t', call))
FROM unnest(ARRAY[
    'hc_agg(padded)', 'hc_agg(login)', 'hc_agg(plain COLLATE ignore_case)', 'hc_agg((plain, name))', 'hc_agg(t)',
    'hc_agg(name) OVER ()', 'hc_sum_agg(name, 1)', 'hc_entropy_agg(name)', 'hc_spread_agg(name, plain)',
    'hc_spread_agg(plain, name)', 'hc_spread_agg(name, plain COLLATE "C")', 'hc_spread_agg(plain, padded)',
    'hc_spread_agg(plain, name) OVER ()', 'hc_add(NULL, name)', 'hc_frequency(hc_add(NULL, ''ann''), name)']) call;

-- The cure in the hint, and a deterministic collation.
SELECT hc_top_items(hc_agg(lower(name) COLLATE "C")) AS folded, hc_top_items(hc_agg(name COLLATE "und-x-icu")) AS by_bytes,
       hc_total(hc_spread_agg(plain, lower(name) COLLATE "C")) AS pairs
FROM t;

DROP SCHEMA fixtures CASCADE;
