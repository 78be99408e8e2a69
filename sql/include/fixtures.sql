\set ECHO none
-- What the tests share.  A test includes this file first, and drops the schema last.
--
-- Estimates and default sizes may change between releases, so the tests print neither.
-- They compare with exact counts, and print what does not hold.

SET client_min_messages = warning;
SET jit = off;
DROP SCHEMA IF EXISTS fixtures CASCADE;
CREATE SCHEMA fixtures;
SET search_path = fixtures, public;

-- Runs a statement that must fail, and reports its SQLSTATE, message and hint.
CREATE PROCEDURE refused(statement text) LANGUAGE plpgsql AS $$
DECLARE
    hint text;
BEGIN
    EXECUTE statement;
    RAISE INFO 'NOT REFUSED';
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RAISE INFO '%: %', SQLSTATE, concat_ws(E'\nHINT:  ', SQLERRM, nullif(hint, ''));
END $$;

-- For errors whose wording is the server's, or holds an estimate.
CREATE FUNCTION sqlstate_of(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RETURN 'no error';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END $$;

CREATE FUNCTION plan_has(query text, pattern text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN plan::text ~ pattern;
END $$;

-- Each algorithm at a size that the test streams overflow, at that size as its paper runs
-- it, and at its default size.
CREATE TABLE algorithms (algorithm text, small sketch, paper sketch, usual sketch);
INSERT INTO algorithms VALUES
    ('dhs', dhs(32, 128), dhs(32, 32), dhs()),
    ('heavycache', heavycache(32, 128), heavycache(32, 32), heavycache()),
    ('heavyguardian', heavyguardian(32, 128), heavyguardian(32, 32), heavyguardian()),
    ('heavykeeper', heavykeeper(32, 128), heavykeeper(32, 32), heavykeeper()),
    ('interestsketch', interestsketch(32, 128), interestsketch(32, 32), interestsketch());
ANALYZE algorithms;

-- Rows whose keys, from 1 to "keys", follow Zipf's law.  random() differs between versions.
CREATE FUNCTION zipf(rows integer, keys integer)
RETURNS TABLE (id integer, key integer, weight integer) LANGUAGE sql IMMUTABLE AS $$
    SELECT i, floor((keys + 1)::float8 ^ (('x' || left(md5(i::text), 7))::bit(28)::int / 2 ^ 28))::int,
           1 + i % 97
    FROM generate_series(1, rows) i
$$;

-- The right answer, {"item": count, ...}, by GROUP BY.  Beside an aggregate, call it as
-- truth(array_agg(key)).
CREATE FUNCTION truth(keys anyarray, weights bigint[] DEFAULT NULL) RETURNS jsonb
LANGUAGE sql IMMUTABLE AS $$
    SELECT coalesce(jsonb_object_agg(key, n), '{}')
    FROM (SELECT key::text, sum(CASE WHEN weights IS NULL THEN 1 ELSE weight END) AS n
          FROM unnest(keys, weights) rows (key, weight)
          WHERE key IS NOT NULL GROUP BY 1) counts
    WHERE n > 0
$$;

CREATE FUNCTION true_entropy(truth jsonb) RETURNS float8 LANGUAGE sql IMMUTABLE AS $$
    SELECT coalesce(sum(share * ln(1 / share)) / ln(2), 0)
    FROM (SELECT value::float8 / sum(value::float8) OVER () FROM jsonb_each_text(truth)) s (share)
$$;

-- Every key that a sketch names, in order, without the warning that there are no more.
CREATE FUNCTION named(s sketch)
RETURNS TABLE (item text, frequency bigint, lower_bound bigint, upper_bound bigint, place bigint)
LANGUAGE sql IMMUTABLE SET client_min_messages = error AS $$
    SELECT * FROM hc_topk(s, 1000000000) WITH ORDINALITY
$$;

-- 'exact' or 'bounded' if a count sketch keeps every promise; otherwise those that it breaks.
CREATE FUNCTION verdict(s sketch, truth jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    info record := hc_info(s);
    entropy float8 := hc_entropy(s);
    cardinality bigint := hc_cardinality(s);
    broken text;
BEGIN
    WITH counts AS (SELECT key AS item, value::bigint AS n FROM jsonb_each_text(truth)),
    whole AS (SELECT count(*) AS keys, coalesce(sum(n), 0) AS total FROM counts),
    asked AS MATERIALIZED (
        SELECT item, coalesce(n, 0) AS n, hc_frequency(s, item) AS estimate,
               hc_bounds(s, item) AS bounds, frequency, lower_bound, upper_bound, place
        FROM counts FULL JOIN named(s) USING (item)),
    bins AS (SELECT * FROM hc_distribution(s))
    SELECT string_agg(promise, ', ') INTO broken
    FROM whole, LATERAL (VALUES
        ('total', hc_total(s) = total),
        ('bounds', NOT EXISTS (
            SELECT FROM asked
            WHERE NOT (n BETWEEN (bounds).lower_bound AND (bounds).upper_bound
                       AND estimate BETWEEN (bounds).lower_bound AND (bounds).upper_bound
                       AND (bounds).lower_bound >= 0))),
        ('hc_topk agrees with hc_frequency', NOT EXISTS (
            SELECT FROM asked
            WHERE frequency <> estimate OR lower_bound <> (bounds).lower_bound
               OR upper_bound <> (bounds).upper_bound)),
        ('unlisted_max', NOT EXISTS (SELECT FROM asked WHERE place IS NULL AND n > info.unlisted_max)),
        ('only keys that were seen', NOT EXISTS (SELECT FROM asked WHERE n = 0)),
        ('no key twice', (SELECT count(*) = count(DISTINCT item) FROM asked)),
        ('capacity', (SELECT count(place) <= greatest(info.capacity, info.is_exact::int * info.workspace / 2)
                      FROM asked)),
        ('largest first', NOT EXISTS (
            SELECT FROM (SELECT frequency > lag(frequency) OVER (ORDER BY place) AS rises FROM asked) r
            WHERE rises)),
        ('cardinality', cardinality BETWEEN least(total, 1) AND total),
        ('entropy', entropy BETWEEN 0 AND ln(greatest(total, 1)) / ln(2) + 1e-9),
        ('distribution', (SELECT coalesce(sum(frequency * items), 0) = total
                                 AND coalesce(sum(items), 0) = cardinality
                                 AND count(*) FILTER (WHERE frequency < 1 OR items < 1) = 0 FROM bins)),
        ('reads back', s::text::sketch = s),
        ('exact answers', NOT info.is_exact OR (
            cardinality = keys AND info.unlisted_max = 0
            AND abs(entropy - true_entropy(truth)) < 1e-9
            AND NOT EXISTS (SELECT FROM asked WHERE (lower_bound = n AND upper_bound = n) IS NOT TRUE)
            AND NOT EXISTS (SELECT n, count(*) FROM counts GROUP BY 1 EXCEPT TABLE bins)))
    ) promises (promise, kept)
    WHERE kept IS NOT TRUE;
    RETURN coalesce('BROKEN: ' || broken, CASE WHEN info.is_exact THEN 'exact' ELSE 'bounded' END);
END $$;
\set ECHO all
