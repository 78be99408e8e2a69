-- Continuous rollups.  docs/internals/rollup-internals.md describes what one is made of.

CREATE FUNCTION hc_create_rollup(
    name text,
    source regclass,
    key text,
    time_column text,
    bucket interval DEFAULT '1 hour',
    group_by text[] DEFAULT '{}',
    weight text DEFAULT NULL,
    template sketch DEFAULT NULL,
    time_zone text DEFAULT 'UTC',
    freeze_after interval DEFAULT NULL,
    retention interval DEFAULT NULL,
    backfill boolean DEFAULT true)
RETURNS regclass AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_create_rollup IS
    'create a view with a sketch for each time bucket and group of a table, always current';

CREATE FUNCTION hc_refresh_rollup(
    name text, since timestamptz DEFAULT NULL, until timestamptz DEFAULT NULL)
RETURNS bigint AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_refresh_rollup IS
    'fold the waiting rows into a rollup, and rebuild any buckets between since and until';

CREATE FUNCTION hc_alter_rollup(name text, setting text, value text)
RETURNS void AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_alter_rollup IS 'change a setting of a rollup, and keep its history';

CREATE FUNCTION hc_drop_rollup(
    name text, if_exists boolean DEFAULT false, cascade boolean DEFAULT false)
RETURNS void AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_drop_rollup IS 'drop a rollup, with its tables and triggers';

CREATE FUNCTION hc_rollup_bucket(at timestamptz, bucket interval, time_zone text DEFAULT 'UTC')
RETURNS timestamptz AS 'MODULE_PATHNAME', 'hc_rollup_bucket_timestamptz'
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_bucket(timestamptz, interval, text) IS
    'the start of the bucket in which a rollup puts a time';

CREATE FUNCTION hc_rollup_bucket(at timestamp, bucket interval, time_zone text DEFAULT 'UTC')
RETURNS timestamp AS 'MODULE_PATHNAME', 'hc_rollup_bucket_timestamp'
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_bucket(timestamp, interval, text) IS
    'the start of the bucket in which a rollup puts a time';

CREATE FUNCTION hc_rollup_bucket(at date, bucket interval, time_zone text DEFAULT 'UTC')
RETURNS date AS 'MODULE_PATHNAME', 'hc_rollup_bucket_date'
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_bucket(date, interval, text) IS
    'the start of the bucket in which a rollup puts a date';
