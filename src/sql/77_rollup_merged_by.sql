-- A rollup finds this call in its measures, and never runs it.  It returns its first argument so
-- that the same select list also works in a query.
CREATE FUNCTION hc_merged_by(anyelement, regprocedure)
RETURNS anyelement AS 'SELECT $1' LANGUAGE sql IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION hc_merged_by IS
    'in the measures of a rollup, names the aggregate that merges the results of another';

CREATE FUNCTION hc_rollup_digest_value(float8)
RETURNS float8 AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_digest_value IS 'internal: refuses a value that tdigest cannot take';
