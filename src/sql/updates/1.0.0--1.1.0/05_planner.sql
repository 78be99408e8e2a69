
-- Costs that follow the size of a sketch, checks of keys while planning, and parallel plans.

CREATE FUNCTION hc_planner_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION hc_current_labels(anyelement) RETURNS anyelement
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;

COMMENT ON FUNCTION hc_planner_support(internal) IS 'planner support for the functions of sketches';
COMMENT ON FUNCTION hc_current_labels(anyelement) IS 'marks a key that depends on enum labels';

ALTER FUNCTION sketch_from_bytea(bytea) SUPPORT hc_planner_support;
ALTER FUNCTION hc_union(sketch, sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_add(sketch, text, bigint) SUPPORT hc_planner_support;
ALTER FUNCTION hc_add(sketch, anyelement, bigint) SUPPORT hc_planner_support;
ALTER FUNCTION hc_resize(sketch, sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_union_step(hc_state, sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_union_combine(hc_state, hc_state) SUPPORT hc_planner_support;
ALTER FUNCTION hc_top_items(sketch, bigint) SUPPORT hc_planner_support;
ALTER FUNCTION hc_frequency(sketch, text) SUPPORT hc_planner_support;
ALTER FUNCTION hc_frequency(sketch, anyelement) SUPPORT hc_planner_support;
ALTER FUNCTION hc_bounds(sketch, text) SUPPORT hc_planner_support;
ALTER FUNCTION hc_bounds(sketch, anyelement) SUPPORT hc_planner_support;
ALTER FUNCTION hc_distribution(sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_histogram(sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_entropy(sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_cardinality(sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_total(sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_info(sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_agg_step(hc_state, text) SUPPORT hc_planner_support;
ALTER FUNCTION hc_agg_step(hc_state, text, sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_sum_agg_step(hc_state, text, bigint) SUPPORT hc_planner_support;
ALTER FUNCTION hc_sum_agg_step(hc_state, text, bigint, sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_spread_agg_step(internal, text, anycompatible) SUPPORT hc_planner_support;
ALTER FUNCTION hc_spread_agg_step(internal, text, anycompatible, sketch) SUPPORT hc_planner_support;
ALTER FUNCTION hc_entropy_agg_step(internal, text) SUPPORT hc_planner_support;
ALTER FUNCTION hc_entropy_agg_step(internal, text, sketch) SUPPORT hc_planner_support;

ALTER FUNCTION hc_topk(sketch, bigint) PARALLEL SAFE SUPPORT hc_planner_support;
ALTER FUNCTION hc_heavy_hitters(sketch, bigint, float8, text)
    PARALLEL SAFE SUPPORT hc_planner_support;
ALTER FUNCTION hc_heavy_changes(sketch, sketch, bigint) PARALLEL SAFE SUPPORT hc_planner_support;
