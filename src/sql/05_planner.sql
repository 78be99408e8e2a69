
-- What the planner is told; see pg/planner/support.c.
--
-- A function that takes a sketch or a key names hc_planner_support.  Its COST and ROWS are
-- those for a sketch of some kilobytes or more, and are scaled down for smaller ones.  COST is
-- in units of a simple operator, and held to 10000 so that a few calls do not set off the JIT,
-- which can do nothing for these functions.

CREATE FUNCTION hc_planner_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION hc_current_labels(anyelement) RETURNS anyelement
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;

COMMENT ON FUNCTION hc_planner_support(internal) IS 'planner support for the functions of sketches';
COMMENT ON FUNCTION hc_current_labels(anyelement) IS 'marks a key that depends on enum labels';
