
-- Empty sketches, to serve as templates and column defaults.  A NULL setting is chosen
-- from the others.

CREATE FUNCTION heavycache(
    capacity bigint DEFAULT NULL, workspace bigint DEFAULT NULL, counters bigint DEFAULT NULL,
    sample bigint DEFAULT NULL, seed bigint DEFAULT NULL
) RETURNS sketch AS 'MODULE_PATHNAME', 'sketch_heavycache' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION heavycache(bigint, bigint, bigint, bigint, bigint)
    IS 'an empty HeavyCache sketch, the default algorithm';

CREATE FUNCTION heavyguardian(
    capacity bigint DEFAULT NULL, workspace bigint DEFAULT NULL, counters bigint DEFAULT NULL,
    sample bigint DEFAULT NULL, seed bigint DEFAULT NULL, decay float8 DEFAULT NULL
) RETURNS sketch AS 'MODULE_PATHNAME', 'sketch_heavyguardian' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION heavyguardian(bigint, bigint, bigint, bigint, bigint, float8)
    IS 'an empty HeavyGuardian sketch';

CREATE FUNCTION heavykeeper(
    capacity bigint DEFAULT NULL, workspace bigint DEFAULT NULL, counters bigint DEFAULT NULL,
    sample bigint DEFAULT NULL, seed bigint DEFAULT NULL, decay float8 DEFAULT NULL,
    depth bigint DEFAULT NULL
) RETURNS sketch AS 'MODULE_PATHNAME', 'sketch_heavykeeper' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION heavykeeper(bigint, bigint, bigint, bigint, bigint, float8, bigint)
    IS 'an empty HeavyKeeper sketch';

CREATE FUNCTION dhs(
    capacity bigint DEFAULT NULL, workspace bigint DEFAULT NULL, counters bigint DEFAULT NULL,
    sample bigint DEFAULT NULL, seed bigint DEFAULT NULL, decay float8 DEFAULT NULL
) RETURNS sketch AS 'MODULE_PATHNAME', 'sketch_dhs' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION dhs(bigint, bigint, bigint, bigint, bigint, float8)
    IS 'an empty DHS sketch';

CREATE FUNCTION interestsketch(
    capacity bigint DEFAULT NULL, workspace bigint DEFAULT NULL, sample bigint DEFAULT NULL,
    seed bigint DEFAULT NULL
) RETURNS sketch AS 'MODULE_PATHNAME', 'sketch_interestsketch' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION interestsketch(bigint, bigint, bigint, bigint)
    IS 'an empty InterestSketch sketch';

CREATE FUNCTION hc_fit(max_bytes bigint, template sketch DEFAULT NULL) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION hc_fit(bigint, sketch)
    IS 'an empty sketch that never takes more than so many bytes';
