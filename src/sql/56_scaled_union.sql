
-- hc_union_agg(sketch, factor).

CREATE FUNCTION hc_union_step(hc_state, sketch, float8) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_scaled_union_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_union_agg(sketch, float8) (
    SFUNC = hc_union_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_union_combine, FINALFUNC = hc_state_final);

COMMENT ON FUNCTION hc_union_step(hc_state, sketch, float8) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_union_agg(sketch, float8)
    IS 'the sketch of all the streams, each with its counts multiplied by its factor';
