-- What users build from hc_state and the support functions gives an answer or an error.
\i sql/include/fixtures.sql

CREATE TABLE stream AS SELECT n, n % 3 AS part, (n % 50)::text AS key FROM generate_series(1, 600) n;

-- Functions that do with a state what PL/pgSQL and SQL can: return, copy, store, use twice, drop.
CREATE TABLE kept (state hc_state);
CREATE FUNCTION returns_it(state hc_state, key text) RETURNS hc_state LANGUAGE plpgsql AS
    $$ BEGIN RETURN state; END $$;
CREATE FUNCTION returns_it_in_sql(state hc_state, key text) RETURNS hc_state LANGUAGE sql AS
    $$ SELECT state $$;
CREATE FUNCTION copies_it(state hc_state, key text) RETURNS hc_state LANGUAGE plpgsql AS
    $$ DECLARE pair hc_state[] := ARRAY[state, state]; BEGIN state := NULL; RETURN pair[2]; END $$;
CREATE FUNCTION stores_it(state hc_state, key text) RETURNS hc_state LANGUAGE plpgsql AS
    $$ BEGIN INSERT INTO kept VALUES (state); RETURN state; END $$;
CREATE FUNCTION drops_it(state hc_state, key text) RETURNS hc_state LANGUAGE plpgsql AS
    $$ BEGIN state := NULL; RETURN state; END $$;
CREATE FUNCTION steps_it(state hc_state, key text) RETURNS hc_state LANGUAGE plpgsql AS
    $$ BEGIN state := hc_agg_step(state, 1); RETURN state; END $$;
CREATE FUNCTION swaps_it(state hc_state, key text) RETURNS hc_state LANGUAGE plpgsql AS
    $$ BEGIN RETURN (SELECT state_of(n) FROM generate_series(1, 3) n); END $$;
CREATE AGGREGATE state_of(integer) (SFUNC = hc_agg_step, STYPE = hc_state);

-- The frames of three rows in which a moving aggregate with this inverse function agrees with
-- count(*): over the frame, and over all rows so far.
CREATE FUNCTION moving(inverse text, OUT as_frame bigint, OUT as_all_so_far bigint)
LANGUAGE plpgsql AS $$ BEGIN
    EXECUTE format('CREATE AGGREGATE %s_agg(text) (
        SFUNC = hc_agg_step, STYPE = hc_state, FINALFUNC = hc_state_final, MSFUNC = hc_agg_step,
        MINVFUNC = %1$s, MSTYPE = hc_state, MFINALFUNC = hc_state_final)', inverse);
    EXECUTE format($sql$
        SELECT count(*) FILTER (WHERE hc_total(s) = least(n, 3) AND hc_frequency(s, key) = 1),
               count(*) FILTER (WHERE hc_total(s) = n AND hc_frequency(s, key) = (n + 49) / 50)
        FROM (SELECT n, key, %s_agg(key) OVER (ORDER BY n ROWS 2 PRECEDING) AS s FROM stream) frames
        $sql$, inverse) INTO as_frame, as_all_so_far;
END $$;

-- An inverse that removes nothing leaves all 600 running counts.  One that gives up with NULL has
-- each frame counted anew.  The first three frames are the same either way.
SELECT inverse, (moving).*
FROM unnest('{returns_it, returns_it_in_sql, copies_it, stores_it, drops_it}'::text[]) inverse,
     moving(inverse);
SELECT count(*), min(hc_total(hc_state_final(state))), max(hc_total(hc_state_final(state))) FROM kept;
CALL refused($$SELECT moving('steps_it')$$);
CALL refused($$SELECT moving('swaps_it')$$);

-- The same for a union, whose step is another function.
CREATE FUNCTION returns_it(state hc_state, part sketch) RETURNS hc_state LANGUAGE plpgsql AS
    $$ BEGIN RETURN state; END $$;
CREATE AGGREGATE moving_union(sketch) (
    SFUNC = hc_union_step, STYPE = hc_state, FINALFUNC = hc_state_final, MSFUNC = hc_union_step,
    MINVFUNC = returns_it, MSTYPE = hc_state, MFINALFUNC = hc_state_final);
SELECT count(*) FILTER (WHERE hc_total(s) = n) AS of_600
FROM (SELECT n, moving_union(hc_add(NULL, key)) OVER (ORDER BY n ROWS 2 PRECEDING) AS s FROM stream) frames;

-- A final function of the user's, beside ours on the same state, in groups and in a window.
CREATE FUNCTION totals_twice(state hc_state) RETURNS bigint LANGUAGE plpgsql AS $$
    DECLARE copy hc_state := state; total bigint := hc_total(hc_state_final(state));
    BEGIN state := NULL; RETURN total + hc_total(hc_state_final(copy)); END $$;
CREATE AGGREGATE twice(text) (SFUNC = hc_agg_step, STYPE = hc_state, FINALFUNC = totals_twice);
SELECT count(*), twice(key), hc_total(hc_agg(key)) FROM stream GROUP BY ROLLUP (part) ORDER BY 1;
SELECT count(*) FILTER (WHERE doubled = 2 * n) AS of_600
FROM (SELECT n, twice(key) OVER (ORDER BY n) AS doubled FROM stream) frames;

-- No final function: the states are stored, used twice, and combined by an aggregate of the user's.
CREATE AGGREGATE combined(hc_state) (SFUNC = hc_state_combine, STYPE = hc_state, FINALFUNC = hc_state_final);
CREATE TABLE states AS SELECT part, state_of(n) AS a, state_of(n) AS b FROM stream GROUP BY part;
SELECT hc_total(combined(a)), hc_cardinality(combined(b)) FROM states;
SELECT hc_total(combined(state)) AS "1 + 2 + ... + 600"
FROM (SELECT state_of(n) OVER (ORDER BY n) AS state FROM stream) frames;
CALL refused($$SELECT hc_state_combine(state_of(n), state_of(n)) FROM stream$$);
CALL refused($$SELECT hc_agg_step(state_of(n), 'a'::text) FROM stream$$);

-- A combine function of the user's gets the states of ours, here one from each partition.
CREATE TABLE split (LIKE stream) PARTITION BY RANGE (n);
CREATE TABLE split_1 PARTITION OF split FOR VALUES FROM (1) TO (301);
CREATE TABLE split_2 PARTITION OF split FOR VALUES FROM (301) TO (601);
INSERT INTO split TABLE stream;
ANALYZE split;
CREATE FUNCTION takes_second(a hc_state, b hc_state) RETURNS hc_state LANGUAGE plpgsql AS
    $$ BEGIN RETURN b; END $$;
CREATE AGGREGATE one_half(text) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 100, COMBINEFUNC = takes_second, FINALFUNC = hc_state_final);
ALTER FUNCTION takes_second COST 0.001;
SET enable_partitionwise_aggregate = on;
SELECT part, count(*), hc_total(one_half(key)) AS half FROM split GROUP BY part ORDER BY part;
RESET enable_partitionwise_aggregate;

-- An initial state must be of the step's kind of key.
SELECT state_of(n)::text AS initial FROM stream \gset
CREATE AGGREGATE resumed(integer) (SFUNC = hc_agg_step, STYPE = hc_state, INITCOND = :'initial', FINALFUNC = hc_state_final);
CREATE AGGREGATE resumed(text) (SFUNC = hc_agg_step, STYPE = hc_state, INITCOND = :'initial', FINALFUNC = hc_state_final);
SELECT hc_total(resumed(n)) AS "600 + 200" FROM stream GROUP BY part;
CALL refused($$SELECT resumed(key) FROM stream$$);

DROP SCHEMA fixtures CASCADE;
