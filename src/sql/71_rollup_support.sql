-- What the triggers and views of rollups call.  Those are stored in users' databases, so these
-- signatures can never change.  Each function checks for itself on whose behalf it works.

CREATE FUNCTION hc_rollup_capture()
RETURNS trigger AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_rollup_capture IS 'internal: queues the changes to the source of a rollup';

CREATE FUNCTION hc_rollup_rebuilt(definition regclass, ticket bigint, row_count bigint)
RETURNS sketch AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION hc_rollup_rebuilt IS 'internal: sketches a changed bucket for a reader';

-- Nearly every bucket has one part, which this passes on without so much as fetching it.  The
-- step is hc_union at the cost of a call that is seldom made.
CREATE FUNCTION hc_rollup_union_step(sketch, sketch)
RETURNS sketch AS 'MODULE_PATHNAME', 'hc_union' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_union_step IS 'internal: the step of hc_rollup_union';

CREATE AGGREGATE hc_rollup_union(sketch) (SFUNC = hc_rollup_union_step, STYPE = sketch, PARALLEL = SAFE);
COMMENT ON AGGREGATE hc_rollup_union(sketch) IS
    'internal: joins the stored and the waiting part of a bucket';

-- The cost has it tested after every other condition.
CREATE FUNCTION hc_rollup_progress(sketched boolean)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STRICT COST 10;
COMMENT ON FUNCTION hc_rollup_progress IS 'internal: counts a row of a backfill';
