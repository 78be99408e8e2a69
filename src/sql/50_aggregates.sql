
-- The aggregates.
--
-- SSPACE is the memory of a full state of the default size.  A hash aggregate never spills
-- a state that grows, but it limits its groups by this figure.

CREATE FUNCTION hc_union_step(hc_state, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5000;
CREATE FUNCTION hc_union_combine(hc_state, hc_state) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_union_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5000;
CREATE AGGREGATE hc_union_agg(sketch) (
    SFUNC = hc_union_step, STYPE = hc_state, SSPACE = 2097152,
    COMBINEFUNC = hc_union_combine, FINALFUNC = hc_state_final, PARALLEL = SAFE
);

COMMENT ON FUNCTION hc_union_step(hc_state, sketch) IS 'aggregate transition function';
COMMENT ON FUNCTION hc_union_combine(hc_state, hc_state) IS 'aggregate combine function';
COMMENT ON AGGREGATE hc_union_agg(sketch) IS 'the sketch of all the streams';

-- Each row of the table below is an aggregate over rows, declared with and without a last
-- argument for the template.  The concrete key types are those that Citus can split.
-- Declare no float8, timestamptz or numeric overload: it would capture other types.

DO $$
DECLARE
    a record;
    arguments text;
    step text;
BEGIN
    FOR a IN
        SELECT * FROM (VALUES
            ('hc_agg', 'text', 'hc_state', 'hc_count_text'),
            ('hc_agg', 'smallint', 'hc_state', 'hc_count_int2'),
            ('hc_agg', 'integer', 'hc_state', 'hc_count_int4'),
            ('hc_agg', 'bigint', 'hc_state', 'hc_count_int8'),
            ('hc_agg', 'uuid', 'hc_state', 'hc_count_any'),
            ('hc_agg', 'inet', 'hc_state', 'hc_count_any'),
            ('hc_agg', 'anyelement', 'internal', 'hc_count_any'),
            ('hc_sum_agg', 'text, bigint', 'hc_state', 'hc_sum_text'),
            ('hc_sum_agg', 'smallint, bigint', 'hc_state', 'hc_sum_int2'),
            ('hc_sum_agg', 'integer, bigint', 'hc_state', 'hc_sum_int4'),
            ('hc_sum_agg', 'bigint, bigint', 'hc_state', 'hc_sum_int8'),
            ('hc_sum_agg', 'uuid, bigint', 'hc_state', 'hc_sum_any'),
            ('hc_sum_agg', 'inet, bigint', 'hc_state', 'hc_sum_any'),
            ('hc_sum_agg', 'anyelement, bigint', 'internal', 'hc_sum_any'),
            ('hc_spread_agg', 'text, anycompatible', 'internal', 'hc_spread_step'),
            ('hc_spread_agg', 'anyelement, anycompatible', 'internal', 'hc_spread_step'),
            ('hc_entropy_agg', 'text', 'internal', 'hc_entropy_step'),
            ('hc_entropy_agg', 'anyelement', 'internal', 'hc_entropy_step')
        ) overloads (name, arguments, state, symbol)
        JOIN (VALUES
            ('hc_agg', 1, NULL, 'a sketch of how often each key occurs'),
            ('hc_sum_agg', 1, NULL, 'a sketch of the total weight of each key'),
            ('hc_spread_agg', 5, NULL, 'a sketch of the distinct other values of each key'),
            ('hc_entropy_agg', 2, 'hc_entropy_final', 'entropy of the keys in bits, row by row')
        ) aggregates (name, cost, final, description) USING (name)
    LOOP
        step := pg_catalog.format('%s_step', a.name);
        FOREACH arguments IN ARRAY ARRAY[a.arguments, pg_catalog.format('%s, sketch', a.arguments)]
        LOOP
            EXECUTE pg_catalog.format($sql$
                CREATE FUNCTION %1$I(%2$s, %3$s) RETURNS %2$s
                    AS 'MODULE_PATHNAME', %4$L LANGUAGE c IMMUTABLE PARALLEL SAFE COST %5$s;
                COMMENT ON FUNCTION %1$I(%2$s, %3$s) IS 'aggregate transition function'
                $sql$, step, a.state, arguments, a.symbol, a.cost);
            EXECUTE pg_catalog.format($sql$
                CREATE AGGREGATE %1$I(%2$s) (
                    SFUNC = %3$I, STYPE = %4$s, SSPACE = 2097152, PARALLEL = SAFE, %5$s);
                COMMENT ON AGGREGATE %1$I(%2$s) IS %6$L
                $sql$, a.name, arguments, step, a.state,
                CASE a.state
                    WHEN 'hc_state' THEN 'COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final'
                    ELSE pg_catalog.format(
                        'COMBINEFUNC = hc_internal_combine, SERIALFUNC = hc_internal_serialize,
                         DESERIALFUNC = hc_internal_deserialize, FINALFUNC = %I',
                        coalesce(a.final, 'hc_internal_final'))
                END,
                a.description);
        END LOOP;
    END LOOP;
END
$$;
