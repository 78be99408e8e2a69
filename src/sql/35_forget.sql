
-- Erasing a key.  The overloads are those of hc_add.

CREATE FUNCTION hc_forget(sketch sketch, key text) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_forget(sketch sketch, key varchar) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_forget(sketch sketch, key "char") RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_forget(sketch sketch, key anyelement) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;

COMMENT ON FUNCTION hc_forget(sketch, text)
    IS 'the sketch without the name of a key, given as an item';
COMMENT ON FUNCTION hc_forget(sketch, varchar) IS 'the sketch without the name of a key';
COMMENT ON FUNCTION hc_forget(sketch, "char") IS 'the sketch without the name of a key';
COMMENT ON FUNCTION hc_forget(sketch, anyelement) IS 'the sketch without the name of a key';
