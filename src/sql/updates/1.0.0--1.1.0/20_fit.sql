
-- A template with a limit on bytes.

CREATE FUNCTION hc_fit(max_bytes bigint, template sketch DEFAULT NULL) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION hc_fit(bigint, sketch)
    IS 'an empty sketch that never takes more than so many bytes';
