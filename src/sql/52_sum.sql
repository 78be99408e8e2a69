
-- hc_sum_agg(key, weight [, template]), for the key types of hc_agg.

CREATE FUNCTION hc_sum_agg_step(hc_state, text, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_text' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_sum_agg(text, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, text, bigint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(text, bigint) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, text, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_text' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_sum_agg(text, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, text, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(text, bigint, sketch) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, varchar, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_text' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(varchar, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, varchar, bigint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(varchar, bigint) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, varchar, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_text' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(varchar, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, varchar, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(varchar, bigint, sketch)
    IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, "char", bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg("char", bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, "char", bigint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg("char", bigint) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, "char", bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg("char", bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, "char", bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg("char", bigint, sketch)
    IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, smallint, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_int2' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(smallint, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, smallint, bigint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(smallint, bigint) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, smallint, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_int2' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(smallint, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, smallint, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(smallint, bigint, sketch)
    IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, integer, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_int4' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(integer, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, integer, bigint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(integer, bigint) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, integer, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_int4' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(integer, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, integer, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(integer, bigint, sketch)
    IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, bigint, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_int8' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(bigint, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, bigint, bigint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(bigint, bigint) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, bigint, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_int8' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(bigint, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, bigint, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(bigint, bigint, sketch)
    IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, uuid, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(uuid, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, uuid, bigint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(uuid, bigint) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, uuid, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(uuid, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, uuid, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(uuid, bigint, sketch) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, inet, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(inet, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, inet, bigint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(inet, bigint) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(hc_state, inet, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_sum_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(inet, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_sum_agg_step(hc_state, inet, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(inet, bigint, sketch) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(internal, anyelement, bigint) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_sum_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(anyelement, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_sum_agg_step(internal, anyelement, bigint)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(anyelement, bigint) IS 'a sketch of the total weight of each key';

CREATE FUNCTION hc_sum_agg_step(internal, anyelement, bigint, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_sum_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_sum_agg(anyelement, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_sum_agg_step(internal, anyelement, bigint, sketch)
    IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_sum_agg(anyelement, bigint, sketch)
    IS 'a sketch of the total weight of each key';
