
-- The planner asks a final function's support function for its cost.  That loads the library in
-- time for a connection's first query to get the batch scan; see pg/scan/path.h.

CREATE FUNCTION hc_scan_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hc_scan_support(internal) IS 'planner support for the aggregates of sketches';

ALTER FUNCTION hc_state_final(hc_state) SUPPORT hc_scan_support;
ALTER FUNCTION hc_internal_final(internal) SUPPORT hc_scan_support;
ALTER FUNCTION hc_entropy_final(internal) SUPPORT hc_scan_support;
