
-- Rollups with measures and tiers.
--
-- The hc_create_rollup of 1.0.0 must stay, since users' objects and grants name it.  This one
-- takes its name as varchar so that a call which fits both is not ambiguous: it goes to text.

CREATE FUNCTION hc_create_rollup(
    name varchar,
    source regclass,
    key text DEFAULT NULL,
    time_column text DEFAULT NULL,
    bucket interval DEFAULT '1 hour',
    group_by text[] DEFAULT '{}',
    weight text DEFAULT NULL,
    template sketch DEFAULT NULL,
    time_zone text DEFAULT 'UTC',
    freeze_after interval DEFAULT NULL,
    retention interval DEFAULT NULL,
    backfill boolean DEFAULT true,
    measures text DEFAULT NULL,
    tiers jsonb DEFAULT NULL,
    origin timestamptz DEFAULT NULL,
    source_retention interval DEFAULT NULL,
    on_reload text DEFAULT NULL)
RETURNS regclass AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_create_rollup(varchar, regclass, text, text, interval, text[], text, sketch,
    text, interval, interval, boolean, text, jsonb, timestamptz, interval, text) IS
    'create a view with measures for each time bucket and group of a table, always current';

CREATE FUNCTION hc_check_rollup(
    name text, since timestamptz DEFAULT NULL, until timestamptz DEFAULT NULL)
RETURNS TABLE (
    bucket timestamptz, groups jsonb, rows_counted bigint, rows_in_source bigint, state text)
AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_check_rollup IS 'the buckets and groups in which a rollup and its source differ';

CREATE FUNCTION hc_forget_in_rollup(name text, key text, measure text DEFAULT NULL)
RETURNS bigint AS 'MODULE_PATHNAME' LANGUAGE c;
CREATE FUNCTION hc_forget_in_rollup(name text, key anyelement, measure text DEFAULT NULL)
RETURNS bigint AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_forget_in_rollup(text, text, text) IS
    'erase the name of a key, given as an item, from the sketches of a rollup';
COMMENT ON FUNCTION hc_forget_in_rollup(text, anyelement, text) IS
    'erase the name of a key from the sketches of a rollup';

-- What the views and functions of rollups of format 2 call.  Those are stored in users' databases,
-- so these signatures can never change.

CREATE FUNCTION hc_rollup_leads_support(internal)
RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_leads_support IS 'internal: tells the planner that rows may be waiting';

CREATE FUNCTION hc_rollup_leads(
    definition regclass, part integer, place tid, ticket bigint, tier smallint,
    VARIADIC entry "any")
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED COST 5
SUPPORT hc_rollup_leads_support;
COMMENT ON FUNCTION hc_rollup_leads IS 'internal: whether a stored or waiting row stands for its entry';

CREATE FUNCTION hc_rollup_value(
    definition regclass, measure integer, type anyelement, ticket bigint, tier smallint,
    VARIADIC entry "any")
RETURNS anyelement AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED COST 20;
COMMENT ON FUNCTION hc_rollup_value IS 'internal: a measure of an entry, with its waiting changes';

CREATE FUNCTION hc_rollup_cover(
    definition regclass, since timestamptz, until timestamptz, tier_width interval,
    time_type anyelement)
RETURNS TABLE (tier smallint, width interval, first anyelement, last anyelement)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 1;
COMMENT ON FUNCTION hc_rollup_cover IS 'internal: the runs of buckets that cover a range of time';

CREATE FUNCTION hc_rollup_may_read_support(internal)
RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_may_read_support IS 'internal: hc_rollup_may_read, while planning';

CREATE FUNCTION hc_rollup_may_read(view regclass)
RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED
SUPPORT hc_rollup_may_read_support;
COMMENT ON FUNCTION hc_rollup_may_read IS 'internal: refuses a role that may not read a rollup';

-- It only rewords errors: see src/rollup/commands/advice.c.
CREATE FUNCTION hc_rollup_advise()
RETURNS event_trigger AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_rollup_advise IS 'internal: says what to do when a rollup blocks DDL';

CREATE EVENT TRIGGER hc_rollup_advise ON ddl_command_start
WHEN TAG IN ('ALTER TABLE', 'DROP TABLE') EXECUTE FUNCTION hc_rollup_advise();
COMMENT ON EVENT TRIGGER hc_rollup_advise IS 'says what to do when a rollup blocks DDL';
