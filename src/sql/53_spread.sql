
-- hc_spread_agg(key, other [, template]).  "other" is anycompatible, as a second anyelement
-- would have to be of the key's type.

CREATE FUNCTION hc_spread_agg_step(internal, text, anycompatible) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_spread_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_spread_agg(text, anycompatible) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_spread_agg_step(internal, text, anycompatible)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_spread_agg(text, anycompatible)
    IS 'a sketch of the distinct other values of each key';

CREATE FUNCTION hc_spread_agg_step(internal, text, anycompatible, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_spread_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_spread_agg(text, anycompatible, sketch) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_spread_agg_step(internal, text, anycompatible, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_spread_agg(text, anycompatible, sketch)
    IS 'a sketch of the distinct other values of each key';

CREATE FUNCTION hc_spread_agg_step(internal, varchar, anycompatible) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_spread_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_spread_agg(varchar, anycompatible) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_spread_agg_step(internal, varchar, anycompatible)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_spread_agg(varchar, anycompatible)
    IS 'a sketch of the distinct other values of each key';

CREATE FUNCTION hc_spread_agg_step(internal, varchar, anycompatible, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_spread_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_spread_agg(varchar, anycompatible, sketch) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_spread_agg_step(internal, varchar, anycompatible, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_spread_agg(varchar, anycompatible, sketch)
    IS 'a sketch of the distinct other values of each key';

CREATE FUNCTION hc_spread_agg_step(internal, "char", anycompatible) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_spread_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_spread_agg("char", anycompatible) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_spread_agg_step(internal, "char", anycompatible)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_spread_agg("char", anycompatible)
    IS 'a sketch of the distinct other values of each key';

CREATE FUNCTION hc_spread_agg_step(internal, "char", anycompatible, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_spread_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_spread_agg("char", anycompatible, sketch) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_spread_agg_step(internal, "char", anycompatible, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_spread_agg("char", anycompatible, sketch)
    IS 'a sketch of the distinct other values of each key';

CREATE FUNCTION hc_spread_agg_step(internal, anyelement, anycompatible) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_spread_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_spread_agg(anyelement, anycompatible) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_spread_agg_step(internal, anyelement, anycompatible)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_spread_agg(anyelement, anycompatible)
    IS 'a sketch of the distinct other values of each key';

CREATE FUNCTION hc_spread_agg_step(internal, anyelement, anycompatible, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_spread_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE AGGREGATE hc_spread_agg(anyelement, anycompatible, sketch) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_spread_agg_step(internal, anyelement, anycompatible, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_spread_agg(anyelement, anycompatible, sketch)
    IS 'a sketch of the distinct other values of each key';
