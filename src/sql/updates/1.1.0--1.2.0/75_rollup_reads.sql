
-- Widths and gaps, for charts.

CREATE FUNCTION hc_rollup_width(
    name text, since timestamptz, until timestamptz, at_least interval DEFAULT NULL)
RETURNS interval AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED;
COMMENT ON FUNCTION hc_rollup_width IS
    'the narrowest width, at_least or more, that a rollup can give for a whole range';

CREATE FUNCTION hc_rollup_series(name text, since timestamptz, until timestamptz, width interval)
RETURNS TABLE (bucket timestamptz, bucket_end timestamptz, is_kept boolean)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED;
COMMENT ON FUNCTION hc_rollup_series IS 'every bucket of a range on the clock of a rollup, empty or not';

-- What the views and functions of rollups call.  Those are stored in users' databases, so these
-- signatures can never change.  A measure costs more than the test of which row leads, so that a
-- condition on it is tested later.

CREATE FUNCTION hc_rollup_open(definition regclass)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION hc_rollup_open IS 'internal: begins a read of the view of a rollup';

CREATE FUNCTION hc_rollup_measure(
    definition regclass, measure integer, stored anyelement, stage smallint, ticket bigint,
    tier smallint, VARIADIC entry "any")
RETURNS anyelement AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED COST 6;
COMMENT ON FUNCTION hc_rollup_measure IS 'internal: a measure of an entry, with its waiting changes';

CREATE FUNCTION hc_rollup_planned_tier_support(internal)
RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_planned_tier_support IS 'internal: NULL for a width that is no constant';

CREATE FUNCTION hc_rollup_planned_tier(width interval, tier_widths interval[])
RETURNS integer AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE
SUPPORT hc_rollup_planned_tier_support;
COMMENT ON FUNCTION hc_rollup_planned_tier IS 'internal: the tier of a width, if the planner can tell';

CREATE FUNCTION hc_rollup_range_edges(
    definition regclass, since timestamptz, until timestamptz, width interval, time_type anyelement)
RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED COST 100;
COMMENT ON FUNCTION hc_rollup_range_edges IS 'internal: where the runs of buckets of a range begin and end';

CREATE FUNCTION hc_rollup_range_leads(
    definition regclass, since timestamptz, until timestamptz, width interval, part integer,
    place tid, tier smallint, VARIADIC entry "any")
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED COST 5
SUPPORT hc_rollup_leads_support;
COMMENT ON FUNCTION hc_rollup_range_leads IS 'internal: whether a row stands for a bucket of a range';

CREATE FUNCTION hc_rollup_range_measure(
    definition regclass, measure integer, stored anyelement, stage smallint, width interval,
    tier smallint, VARIADIC entry "any")
RETURNS anyelement AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED COST 6;
COMMENT ON FUNCTION hc_rollup_range_measure IS 'internal: a measure of a bucket of any width';

CREATE FUNCTION hc_rollup_range_bucket(
    definition regclass, is_end boolean, width interval, tier smallint, at anyelement)
RETURNS anyelement AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED;
COMMENT ON FUNCTION hc_rollup_range_bucket IS 'internal: the start or the end of a bucket of any width';

ALTER FUNCTION hc_rollup_leads COST 5;
