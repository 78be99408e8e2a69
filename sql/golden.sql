-- What an earlier release stored still opens, answers the same, and merges with new rows.
-- Today's encoder need not give the same bytes.
\i sql/include/fixtures.sql
\set ECHO none
\i test/golden/answers.sql
\set ECHO all

CREATE TABLE golden (name text COLLATE "C", s sketch, truth jsonb, answers jsonb);
\copy golden FROM 'test/golden/v1.tsv'
\copy golden FROM 'test/golden/v2.tsv'
\copy golden FROM 'test/golden/v3_spread.tsv'

SELECT format_version, algorithm,
       count(*) FILTER (WHERE hc_total(s) = 0) AS empty,
       count(*) FILTER (WHERE hc_total(s) > 0 AND is_exact) AS exact,
       count(*) FILTER (WHERE NOT is_exact AND measure = 'count') AS full,
       count(*) FILTER (WHERE NOT is_exact AND measure = 'spread') AS spread,
       count(DISTINCT key_type) AS key_types
FROM golden, hc_info(s) GROUP BY 1, 2 ORDER BY 1, 2;

-- Answers that have changed.
SELECT name, question, old, new
FROM golden, jsonb_each(answers) o (question, old)
     LEFT JOIN LATERAL (SELECT answers(s, truth) -> question) n (new) ON true
WHERE old IS DISTINCT FROM new;

-- The answers are also true, alone and in a union with itself.
CREATE FUNCTION times(truth jsonb, factor integer) RETURNS jsonb LANGUAGE sql AS $$
    SELECT coalesce(jsonb_object_agg(key, factor * value::bigint), '{}') FROM jsonb_each_text(truth)
$$;

SELECT verdict(s, truth) AS alone, verdict(s || s, times(truth, 2)) AS doubled, count(*)
FROM golden, hc_info(s) WHERE measure = 'count' GROUP BY 1, 2 ORDER BY 1, 2;

-- The versions merge with each other, in either order.
SELECT verdict(a.s || b.s, times(a.truth, 2)), count(*)
FROM golden a JOIN golden b USING (name), hc_info(a.s) i
WHERE i.measure = 'count' AND i.format_version <> (hc_info(b.s)).format_version GROUP BY 1 ORDER BY 1;

SELECT count(DISTINCT (name, s)) AS spread_sketches,
       avg((value::bigint BETWEEN lower_bound AND upper_bound)::integer) >= 0.99 AS bounds_hold,
       bool_and(hc_frequency(s || s, key) = hc_frequency(s, key)) AS self_union_does_not_grow
FROM golden, jsonb_each_text(truth), hc_bounds(s, key) WHERE (hc_info(s)).measure = 'spread';

-- Keys hash as they did: today's rows land on the stored counters, sample and coupons.
CREATE FUNCTION emptied(s sketch) RETURNS sketch LANGUAGE plpgsql AS $$
DECLARE
    info record := hc_info(s);
    template sketch;
BEGIN
    EXECUTE format('SELECT %I(%s, sample => %s, seed => %s)',
                   info.algorithm, info.capacity, info.sample, info.seed) INTO template;
    RETURN template;
END $$;

SELECT verdict(s || (SELECT hc_sum_agg(key, value::bigint, emptied(s)) FROM jsonb_each_text(truth)),
               times(truth, 2)) AS with_new_rows, count(*)
FROM golden WHERE name ~ ' (full|weighted union|resized)$' GROUP BY 1;

SELECT hc_total(s || (SELECT hc_spread_agg(key, id, emptied(s)) FROM zipf(1500, 12))) = hc_total(s)
       AS the_same_pairs_add_nothing
FROM golden WHERE name = 'interestsketch spread, of many values';

-- Older spread sketches merge with one of today that has marks and losses.
SELECT (hc_info(s)).format_version AS old, (hc_info(new)).format_version AS new,
       avg((n BETWEEN lower_bound AND upper_bound)::integer) >= 0.99 AS bounds_hold
FROM golden,
     LATERAL (SELECT hc_spread_agg(key, -id, emptied(s)), truth(array_agg(key)) FROM zipf(2000, 60)) rows (new, more),
     LATERAL (SELECT key, value::bigint + coalesce((truth ->> key)::bigint, 0) FROM jsonb_each_text(more)) t (key, n),
     LATERAL (VALUES (s || new), (new || s)) u (united), hc_bounds(united, key)
WHERE name = 'interestsketch spread, of many values' GROUP BY 1, 2 ORDER BY 1, 2;

-- Keys are encoded as they were: today's values join the stored ones.
CREATE TYPE mood AS ENUM ('glücklich', 'sad');
CREATE TYPE endpoint AS (host inet, port integer);
CREATE TYPE event AS (source endpoint, note text, m mood);

CREATE FUNCTION rebuilt(truth jsonb, type text) RETURNS sketch LANGUAGE plpgsql AS $$
DECLARE
    s sketch;
BEGIN
    EXECUTE format('SELECT hc_sum_agg(key::%s, value::bigint) FROM jsonb_each_text($1)', type)
    INTO s USING truth;
    RETURN s;
END $$;

SELECT name, verdict(s || rebuilt(truth, substr(name, 6)), times(truth, 2)), count(*)
FROM golden WHERE name LIKE 'kind %' GROUP BY 1, 2 ORDER BY 1;

DROP SCHEMA fixtures CASCADE;
