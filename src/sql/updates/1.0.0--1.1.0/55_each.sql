
-- The aggregate over the elements of arrays.

CREATE FUNCTION hc_each_agg_step(internal, anyarray) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_each_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;
CREATE FUNCTION hc_each_agg_step(internal, anyarray, sketch) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_each_step' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 5;

CREATE AGGREGATE hc_each_agg(anyarray) (
    SFUNC = hc_each_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize
);
CREATE AGGREGATE hc_each_agg(anyarray, sketch) (
    SFUNC = hc_each_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize
);

COMMENT ON FUNCTION hc_each_agg_step(internal, anyarray) IS 'aggregate transition function';
COMMENT ON FUNCTION hc_each_agg_step(internal, anyarray, sketch) IS 'aggregate transition function';
COMMENT ON AGGREGATE hc_each_agg(anyarray) IS 'a sketch of how often each element occurs';
COMMENT ON AGGREGATE hc_each_agg(anyarray, sketch) IS 'a sketch of how often each element occurs';
