
-- hc_agg(key [, template]).
--
-- Like every function that takes a key, it has the overloads text, varchar, "char" and
-- anyelement; 30_combining.sql says why.  The other concrete types are there for Citus, which
-- cannot split a polymorphic aggregate.  Declare no float8, timestamptz or numeric overload:
-- it would capture other types through their implicit casts.

CREATE FUNCTION hc_agg_step(hc_state, text) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_text' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_agg(text) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, text) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(text) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, text, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_text' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1
    SUPPORT hc_planner_support;
CREATE AGGREGATE hc_agg(text, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, text, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(text, sketch) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, varchar) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_text' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(varchar) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, varchar) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(varchar) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, varchar, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_text' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(varchar, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, varchar, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(varchar, sketch) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, "char") RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg("char") (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, "char") IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg("char") IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, "char", sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg("char", sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, "char", sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg("char", sketch) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, smallint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_int2' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(smallint) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, smallint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(smallint) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, smallint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_int2' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(smallint, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, smallint, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(smallint, sketch) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, integer) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_int4' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(integer) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, integer) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(integer) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, integer, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_int4' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(integer, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, integer, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(integer, sketch) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, bigint) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_int8' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(bigint) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, bigint) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(bigint) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, bigint, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_int8' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(bigint, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, bigint, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(bigint, sketch) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, uuid) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(uuid) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, uuid) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(uuid) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, uuid, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(uuid, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, uuid, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(uuid, sketch) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, inet) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(inet) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, inet) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(inet) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(hc_state, inet, sketch) RETURNS hc_state
    AS 'MODULE_PATHNAME', 'hc_count_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(inet, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
COMMENT ON FUNCTION hc_agg_step(hc_state, inet, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(inet, sketch) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(internal, anyelement) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_count_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(anyelement) (
    SFUNC = hc_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_agg_step(internal, anyelement) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(anyelement) IS 'a sketch of how often each key occurs';

CREATE FUNCTION hc_agg_step(internal, anyelement, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_count_any' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1;
CREATE AGGREGATE hc_agg(anyelement, sketch) (
    SFUNC = hc_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
COMMENT ON FUNCTION hc_agg_step(internal, anyelement, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_agg(anyelement, sketch) IS 'a sketch of how often each key occurs';
