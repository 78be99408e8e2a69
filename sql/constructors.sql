-- Constructors, their settings and limits, and templates.
\i sql/include/fixtures.sql

-- A constructor gives an empty sketch.
SELECT i.algorithm, measure, key_type, is_exact, unlisted_max, format_version, hc_total(usual)
FROM algorithms, hc_info(usual) i;

SELECT algorithm, capacity, workspace, counters, sample, seed, round(decay::numeric, 3) AS decay, depth
FROM unnest(ARRAY[
        heavycache(64, 256, 512, 100, 7),
        heavyguardian(64, 256, 512, 100, -7, 1.25),
        heavykeeper(64, 256, 512, 100, 9223372036854775807, 1.08, 3),
        dhs(decay => 2, seed => -9223372036854775808, sample => 0, counters => 0, workspace => 1, capacity => 1),
        interestsketch(64, 256, 100, 7)]) s, hc_info(s);

-- NULL asks for the default, and the rest follows from the capacity.
SELECT heavykeeper(NULL, NULL, NULL, NULL, NULL, NULL, NULL) = heavykeeper() AS same;
SELECT n, capacity >= n AND workspace >= capacity AND counters > 0 AND sample > 0 AS sensible
FROM unnest('{1, 100, 100000, 4194304}'::int[]) n, hc_info(heavycache(n));
SELECT capacity <= 10 AS fits FROM hc_info(heavycache(workspace => 10));

-- The ends of each range, and one past them.
SELECT capacity, workspace, counters, sample, decay, depth
FROM hc_info(heavykeeper(4194304, 16777216, 4194304, 4194304, decay => 16, depth => 8));
SELECT round(decay::numeric, 3) FROM hc_info(dhs(decay => 1.001));
CALL refused($$SELECT heavycache(0)$$);
CALL refused($$SELECT heavycache(4194305)$$);
CALL refused($$SELECT heavycache(4294967297)$$);
CALL refused($$SELECT heavycache(workspace => 0)$$);
CALL refused($$SELECT heavycache(workspace => 16777217)$$);
CALL refused($$SELECT heavycache(100, 99)$$);
CALL refused($$SELECT heavyguardian(counters => -1)$$);
CALL refused($$SELECT heavyguardian(counters => 4194305)$$);
CALL refused($$SELECT interestsketch(sample => -1)$$);
CALL refused($$SELECT interestsketch(sample => 4194305)$$);
CALL refused($$SELECT heavykeeper(depth => 0)$$);
CALL refused($$SELECT heavykeeper(depth => 9)$$);
CALL refused($$SELECT dhs(decay => 1)$$);
CALL refused($$SELECT dhs(decay => 16.01)$$);
CALL refused($$SELECT dhs(decay => 'NaN')$$);
CALL refused($$SELECT dhs(decay => 'Infinity')$$);

-- An algorithm takes only its own settings.
SELECT sqlstate_of($$SELECT heavycache(decay => 1.1)$$), sqlstate_of($$SELECT dhs(depth => 2)$$),
       sqlstate_of($$SELECT interestsketch(counters => 8)$$);

-- Every aggregate builds what its template says; without one, or with NULL, heavycache().
CREATE FUNCTION settings(s sketch) RETURNS text LANGUAGE sql AS $$
    SELECT (algorithm, capacity, workspace, counters, sample, seed, decay, depth)::text FROM hc_info(s)
$$;
SELECT algorithm, settings(hc_agg(i, small)) = settings(small) AS agg,
       settings(hc_sum_agg(i, i, small)) = settings(small) AS sum_agg,
       settings(hc_spread_agg(i, i, small)) = settings(small) AS spread_agg
FROM algorithms, generate_series(1, 300) i GROUP BY algorithm, small ORDER BY 1;
SELECT hc_agg(i) = hc_agg(i, heavycache()) AS without, hc_agg(i) = hc_agg(i, NULL) AS with_null,
       hc_agg(i) = hc_agg(i, CASE WHEN i % 2 = 0 THEN heavycache() END) AS with_either
FROM generate_series(1, 10) i;

-- A template must be empty.
CALL refused($$SELECT hc_agg(1, hc_add(NULL, 1))$$);
CALL refused($$SELECT hc_sum_agg(1, 1, hc_add(NULL, 1))$$);
CALL refused($$SELECT hc_spread_agg(1, 1, hc_add(NULL, 1))$$);
CALL refused($$SELECT hc_entropy_agg(1, hc_add(NULL, 1))$$);
CALL refused($$SELECT hc_resize(hc_add(NULL, 1), hc_add(NULL, 1))$$);

-- It may differ between groups, but not between the rows of one.
SELECT i % 2 AS parity, (hc_info(hc_agg(i, heavycache(32 << i % 2)))).capacity
FROM generate_series(1, 10) i GROUP BY 1 ORDER BY 1;
CALL refused($$SELECT hc_agg(i, heavycache(32 * i, 256, 512, 100)) FROM generate_series(1, 2) i$$);
SELECT call, sqlstate_of(format('SELECT %s FROM generate_series(1, 500) i', call))
FROM unnest(ARRAY[
    'hc_agg(i::text, heavycache(8, seed => i / 500))',
    'hc_agg(i::numeric, CASE WHEN i < 500 THEN dhs() END)',
    'hc_agg(i, CASE WHEN i = 500 THEN dhs() END)',
    'hc_sum_agg(i, 1, heavykeeper(8, depth => 1 + i / 500))',
    'hc_spread_agg(i, i, heavycache(8, sample => i / 500))',
    'hc_entropy_agg(i, heavycache(8, seed => i / 500))',
    'hc_entropy_agg(i, heavycache(8, seed => i / 500)) OVER (ORDER BY i)']) call;

-- As a column default.
CREATE TABLE pages (id integer, visitors sketch DEFAULT heavyguardian(64));
INSERT INTO pages VALUES (1);
UPDATE pages SET visitors = hc_add(visitors, inet '10.0.0.1');
SELECT algorithm, capacity, key_type, hc_top_items(visitors) FROM pages, hc_info(visitors);

DROP SCHEMA fixtures CASCADE;
