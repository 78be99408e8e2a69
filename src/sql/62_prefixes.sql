
-- Prefix sketches: hc_prefix_agg(address [, weight] [, template]), hc_path_agg, and their questions.

CREATE FUNCTION hc_prefix_agg_step(hc_state, inet) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_prefix' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_prefix_agg(inet) (
    SFUNC = hc_prefix_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_prefix_agg_step(hc_state, inet)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_prefix_agg(inet)
    IS 'a sketch of addresses and the networks around them';

CREATE FUNCTION hc_prefix_agg_step(hc_state, inet, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_prefix' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_prefix_agg(inet, sketch) (
    SFUNC = hc_prefix_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_prefix_agg_step(hc_state, inet, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_prefix_agg(inet, sketch)
    IS 'a sketch of addresses and the networks around them';

CREATE FUNCTION hc_prefix_agg_step(hc_state, inet, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_prefix' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_prefix_agg(inet, bigint) (
    SFUNC = hc_prefix_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_prefix_agg_step(hc_state, inet, bigint)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_prefix_agg(inet, bigint)
    IS 'a sketch of addresses and the networks around them';

CREATE FUNCTION hc_prefix_agg_step(hc_state, inet, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_prefix' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_prefix_agg(inet, bigint, sketch) (
    SFUNC = hc_prefix_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_prefix_agg_step(hc_state, inet, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_prefix_agg(inet, bigint, sketch)
    IS 'a sketch of addresses and the networks around them';

CREATE FUNCTION hc_path_agg_step(hc_state, text) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_path' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_path_agg(text) (
    SFUNC = hc_path_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_path_agg_step(hc_state, text)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_path_agg(text)
    IS 'a sketch of paths and the sections around them';

CREATE FUNCTION hc_path_agg_step(hc_state, text, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_path' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_path_agg(text, sketch) (
    SFUNC = hc_path_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_path_agg_step(hc_state, text, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_path_agg(text, sketch)
    IS 'a sketch of paths and the sections around them';

CREATE FUNCTION hc_path_agg_step(hc_state, text, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_path' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_path_agg(text, bigint) (
    SFUNC = hc_path_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_path_agg_step(hc_state, text, bigint)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_path_agg(text, bigint)
    IS 'a sketch of paths and the sections around them';

CREATE FUNCTION hc_path_agg_step(hc_state, text, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_path' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_path_agg(text, bigint, sketch) (
    SFUNC = hc_path_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_path_agg_step(hc_state, text, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_path_agg(text, bigint, sketch)
    IS 'a sketch of paths and the sections around them';

CREATE FUNCTION hc_heavy_prefixes(
    sketch sketch, min_count bigint DEFAULT NULL, min_share float8 DEFAULT NULL,
    OUT prefix text, OUT depth integer, OUT frequency bigint, OUT own_frequency bigint,
    OUT lower_bound bigint, OUT upper_bound bigint
) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000 ROWS 100
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_top_prefixes(
    sketch sketch, depth bigint, k bigint DEFAULT 10,
    OUT item text, OUT frequency bigint, OUT lower_bound bigint, OUT upper_bound bigint
) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 ROWS 10
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_prefix_changes(
    old sketch, new sketch, min_change bigint DEFAULT NULL,
    OUT item text, OUT old_frequency bigint, OUT new_frequency bigint, OUT change bigint,
    OUT lower_bound bigint, OUT upper_bound bigint
) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000 ROWS 100
    SUPPORT hc_planner_support;

COMMENT ON FUNCTION hc_heavy_prefixes(sketch, bigint, float8)
    IS 'the most specific networks or sections that reach a count or a share';
COMMENT ON FUNCTION hc_top_prefixes(sketch, bigint, bigint)
    IS 'the k most frequent networks or sections of one depth';
COMMENT ON FUNCTION hc_prefix_changes(sketch, sketch, bigint)
    IS 'the most specific networks or sections that explain a change between two sketches';
