
-- hc_union_agg(sketch).
--
-- SSPACE, here and in the other aggregates, is the memory of a state with a few dozen keys.
-- The planner cannot know which groups will grow, and counting each as full would make
-- tiny ones spill.  Those that do grow keep within the limit by themselves: see pg/aggregate/spill.h.

CREATE FUNCTION hc_union_step(hc_state, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5000
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_union_combine(hc_state, hc_state) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_union_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5000
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_union_agg(sketch) (
    SFUNC = hc_union_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_union_combine, FINALFUNC = hc_state_final);

COMMENT ON FUNCTION hc_union_step(hc_state, sketch) IS 'aggregate transition function';
COMMENT ON FUNCTION hc_union_combine(hc_state, hc_state) IS 'aggregate combine function';
COMMENT ON AGGREGATE hc_union_agg(sketch) IS 'the sketch of all the streams';
