
-- The functions for keys of varchar and "char".

CREATE FUNCTION hc_add(sketch sketch, key varchar, weight bigint DEFAULT 1) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_add(sketch sketch, key "char", weight bigint DEFAULT 1) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_frequency(sketch sketch, key varchar) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_frequency(sketch sketch, key "char") RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_bounds(sketch sketch, key varchar, OUT lower_bound bigint, OUT upper_bound bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_bounds(sketch sketch, key "char", OUT lower_bound bigint, OUT upper_bound bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;

COMMENT ON FUNCTION hc_add(sketch, varchar, bigint) IS 'the sketch with one more key';
COMMENT ON FUNCTION hc_add(sketch, "char", bigint) IS 'the sketch with one more key';
COMMENT ON FUNCTION hc_frequency(sketch, varchar) IS 'estimated frequency of a key';
COMMENT ON FUNCTION hc_frequency(sketch, "char") IS 'estimated frequency of a key';
COMMENT ON FUNCTION hc_bounds(sketch, varchar) IS 'bounds on the frequency of a key';
COMMENT ON FUNCTION hc_bounds(sketch, "char") IS 'bounds on the frequency of a key';
