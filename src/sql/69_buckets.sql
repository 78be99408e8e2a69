-- The edges of buckets.  An origin is a reading of the zone's clock, or NULL for the default.

CREATE FUNCTION hc_rollup_bucket(at timestamptz, bucket interval, time_zone text, origin timestamp)
RETURNS timestamptz AS 'MODULE_PATHNAME', 'hc_rollup_bucket_timestamptz'
LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_bucket(timestamptz, interval, text, timestamp) IS
    'the start of the bucket in which a rollup with an origin puts a time';

CREATE FUNCTION hc_rollup_bucket(at timestamp, bucket interval, time_zone text, origin timestamp)
RETURNS timestamp AS 'MODULE_PATHNAME', 'hc_rollup_bucket_timestamp'
LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_bucket(timestamp, interval, text, timestamp) IS
    'the start of the bucket in which a rollup with an origin puts a time';

CREATE FUNCTION hc_rollup_bucket(at date, bucket interval, time_zone text, origin timestamp)
RETURNS date AS 'MODULE_PATHNAME', 'hc_rollup_bucket_date'
LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_bucket(date, interval, text, timestamp) IS
    'the start of the bucket in which a rollup with an origin puts a time';

CREATE FUNCTION hc_rollup_bucket_end(
    at timestamptz, bucket interval, time_zone text DEFAULT 'UTC', origin timestamp DEFAULT NULL)
RETURNS timestamptz AS 'MODULE_PATHNAME', 'hc_rollup_bucket_end_timestamptz'
LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_bucket_end(timestamptz, interval, text, timestamp) IS
    'the end of the bucket in which a rollup puts a time, which is the start of the next';

CREATE FUNCTION hc_rollup_bucket_end(
    at timestamp, bucket interval, time_zone text DEFAULT 'UTC', origin timestamp DEFAULT NULL)
RETURNS timestamp AS 'MODULE_PATHNAME', 'hc_rollup_bucket_end_timestamp'
LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_bucket_end(timestamp, interval, text, timestamp) IS
    'the end of the bucket in which a rollup puts a time, which is the start of the next';

CREATE FUNCTION hc_rollup_bucket_end(
    at date, bucket interval, time_zone text DEFAULT 'UTC', origin timestamp DEFAULT NULL)
RETURNS date AS 'MODULE_PATHNAME', 'hc_rollup_bucket_end_date'
LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION hc_rollup_bucket_end(date, interval, text, timestamp) IS
    'the end of the bucket in which a rollup puts a time, which is the start of the next';
