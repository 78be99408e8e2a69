
-- hc_entropy_agg(key [, template]).

CREATE FUNCTION hc_entropy_agg_step(internal, text) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_entropy_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_entropy_agg(text) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_entropy_agg_step(internal, text) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_entropy_agg(text) IS 'entropy of the keys in bits, row by row';

CREATE FUNCTION hc_entropy_agg_step(internal, text, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_entropy_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_entropy_agg(text, sketch) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_entropy_agg_step(internal, text, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_entropy_agg(text, sketch) IS 'entropy of the keys in bits, row by row';

CREATE FUNCTION hc_entropy_agg_step(internal, varchar) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_entropy_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2;
CREATE AGGREGATE hc_entropy_agg(varchar) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_entropy_agg_step(internal, varchar) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_entropy_agg(varchar) IS 'entropy of the keys in bits, row by row';

CREATE FUNCTION hc_entropy_agg_step(internal, varchar, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_entropy_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2;
CREATE AGGREGATE hc_entropy_agg(varchar, sketch) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_entropy_agg_step(internal, varchar, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_entropy_agg(varchar, sketch) IS 'entropy of the keys in bits, row by row';

CREATE FUNCTION hc_entropy_agg_step(internal, "char") RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_entropy_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2;
CREATE AGGREGATE hc_entropy_agg("char") (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_entropy_agg_step(internal, "char") IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_entropy_agg("char") IS 'entropy of the keys in bits, row by row';

CREATE FUNCTION hc_entropy_agg_step(internal, "char", sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_entropy_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2;
CREATE AGGREGATE hc_entropy_agg("char", sketch) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_entropy_agg_step(internal, "char", sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_entropy_agg("char", sketch) IS 'entropy of the keys in bits, row by row';

CREATE FUNCTION hc_entropy_agg_step(internal, anyelement) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_entropy_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2;
CREATE AGGREGATE hc_entropy_agg(anyelement) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_entropy_agg_step(internal, anyelement) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_entropy_agg(anyelement) IS 'entropy of the keys in bits, row by row';

CREATE FUNCTION hc_entropy_agg_step(internal, anyelement, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_entropy_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2;
CREATE AGGREGATE hc_entropy_agg(anyelement, sketch) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_entropy_agg_step(internal, anyelement, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_entropy_agg(anyelement, sketch)
    IS 'entropy of the keys in bits, row by row';
