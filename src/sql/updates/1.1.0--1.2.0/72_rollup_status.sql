-- hc_rollups gains columns, which a released function cannot.

CREATE FUNCTION hc_rollup_summary(
    definition regclass,
    OUT name text,
    OUT source regclass,
    OUT key text,
    OUT time_column text,
    OUT bucket interval,
    OUT group_by text[],
    OUT weight text,
    OUT template sketch,
    OUT time_zone text,
    OUT freeze_after interval,
    OUT retention interval,
    OUT owner regrole,
    OUT rows_waiting bigint,
    OUT last_refresh timestamptz,
    OUT unapplied_changes bigint,
    OUT health text,
    OUT measures text,
    OUT tiers jsonb,
    OUT origin timestamp,
    OUT source_retention interval,
    OUT on_reload text,
    OUT source_kind text,
    OUT refresh_every interval,
    OUT bytes bigint,
    OUT last_error text)
AS 'MODULE_PATHNAME', 'hc_rollup_status' LANGUAGE c STABLE STRICT;
COMMENT ON FUNCTION hc_rollup_summary IS 'internal: a row of hc_rollups';

CREATE OR REPLACE VIEW hc_rollups AS
SELECT status.*
FROM pg_catalog.pg_class AS c, hc_rollup_summary(c.oid::pg_catalog.regclass) AS status
WHERE c.relkind OPERATOR(pg_catalog.=) 'v'
  AND c.relpersistence OPERATOR(pg_catalog.=) 'p'
  AND status.name IS NOT NULL;

COMMENT ON FUNCTION hc_rollup_describe IS 'internal: the first columns of a row of hc_rollups';
