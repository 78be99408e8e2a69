
-- The aggregates for keys of varchar and "char".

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
