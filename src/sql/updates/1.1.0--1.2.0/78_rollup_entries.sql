-- Seeing and deleting a rollup's entries.

CREATE FUNCTION hc_rollup_stats(name text)
RETURNS TABLE (
    width interval, measure text, entries bigint, row_count bigint, bytes bigint,
    exact_share float8, first_bucket timestamptz, last_bucket timestamptz)
AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED ROWS 20;
COMMENT ON FUNCTION hc_rollup_stats IS 'what each tier and measure of a rollup holds, and its size';

CREATE FUNCTION hc_delete_from_rollup(name text, groups jsonb)
RETURNS bigint AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_delete_from_rollup IS
    'remove the entries of some groups from a rollup, with their history';
