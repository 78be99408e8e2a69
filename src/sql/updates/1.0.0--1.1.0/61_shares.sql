
-- Shares of the total, and the overlap of two periods.

CREATE FUNCTION hc_shares(
    sketch sketch, k bigint DEFAULT 10,
    OUT item text, OUT frequency bigint, OUT share float8,
    OUT lower_bound bigint, OUT upper_bound bigint, OUT is_certain boolean
) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000 ROWS 11
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_trending(
    old sketch, new sketch, k bigint DEFAULT 10,
    OUT item text, OUT old_share float8, OUT new_share float8, OUT change float8,
    OUT lower_bound float8, OUT upper_bound float8
) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000 ROWS 10
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_overlap(
    old sketch, new sketch, OUT only_old bigint, OUT in_both bigint, OUT only_new bigint
) AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;

COMMENT ON FUNCTION hc_shares(sketch, bigint)
    IS 'the k most frequent keys and all others, as shares of the total';
COMMENT ON FUNCTION hc_trending(sketch, sketch, bigint)
    IS 'the k keys whose share of the total differs most between two sketches';
COMMENT ON FUNCTION hc_overlap(sketch, sketch)
    IS 'the distinct keys that two sketches share, and that each has alone';
