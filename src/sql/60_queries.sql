
-- Asking a sketch.

CREATE FUNCTION hc_topk(
    sketch sketch, k bigint DEFAULT 10,
    OUT item text, OUT frequency bigint, OUT lower_bound bigint, OUT upper_bound bigint
) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000 ROWS 10
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_top_items(sketch sketch, k bigint DEFAULT 10) RETURNS text[]
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_heavy_hitters(
    sketch sketch, min_count bigint DEFAULT NULL, min_share float8 DEFAULT NULL,
    mode text DEFAULT 'likely',
    OUT item text, OUT frequency bigint, OUT lower_bound bigint, OUT upper_bound bigint
) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2000 ROWS 100
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_heavy_changes(
    old sketch, new sketch, min_change bigint DEFAULT NULL,
    OUT item text, OUT old_frequency bigint, OUT new_frequency bigint, OUT change bigint,
    OUT lower_bound bigint, OUT upper_bound bigint
) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000 ROWS 100
    SUPPORT hc_planner_support;

-- These cost little once their sketch is decoded, which is done once for many keys.
CREATE FUNCTION hc_frequency(sketch sketch, key text) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_frequency(sketch sketch, key varchar) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_frequency(sketch sketch, key "char") RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_frequency(sketch sketch, key anyelement) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_bounds(sketch sketch, key text, OUT lower_bound bigint, OUT upper_bound bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_bounds(sketch sketch, key varchar, OUT lower_bound bigint, OUT upper_bound bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_bounds(sketch sketch, key "char", OUT lower_bound bigint, OUT upper_bound bigint)
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_bounds(
    sketch sketch, key anyelement, OUT lower_bound bigint, OUT upper_bound bigint
) AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_distribution(sketch sketch, OUT frequency bigint, OUT items bigint)
    RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 ROWS 1000
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_histogram(
    sketch sketch,
    OUT low bigint, OUT high bigint, OUT items bigint, OUT share float8, OUT bar text
) RETURNS SETOF record
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 ROWS 20
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_entropy(sketch sketch) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_cardinality(sketch sketch) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_total(sketch sketch) RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_info(
    sketch sketch,
    OUT algorithm text, OUT measure text, OUT key_type text,
    OUT capacity integer, OUT workspace integer, OUT counters integer, OUT sample integer,
    OUT seed bigint, OUT decay float8, OUT depth integer,
    OUT is_exact boolean, OUT unlisted_max bigint, OUT format_version integer
) AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_simd() RETURNS text
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL SAFE;

COMMENT ON FUNCTION hc_topk(sketch, bigint) IS 'the k most frequent keys, with bounds';
COMMENT ON FUNCTION hc_top_items(sketch, bigint) IS 'the k most frequent keys, as an array';
COMMENT ON FUNCTION hc_heavy_hitters(sketch, bigint, float8, text)
    IS 'the keys that reach a count or a share of the total';
COMMENT ON FUNCTION hc_heavy_changes(sketch, sketch, bigint)
    IS 'the keys whose frequency differs most between two sketches';
COMMENT ON FUNCTION hc_frequency(sketch, text) IS 'estimated frequency of a key, given as an item';
COMMENT ON FUNCTION hc_frequency(sketch, varchar) IS 'estimated frequency of a key';
COMMENT ON FUNCTION hc_frequency(sketch, "char") IS 'estimated frequency of a key';
COMMENT ON FUNCTION hc_frequency(sketch, anyelement) IS 'estimated frequency of a key';
COMMENT ON FUNCTION hc_bounds(sketch, text) IS 'bounds on the frequency of a key, given as an item';
COMMENT ON FUNCTION hc_bounds(sketch, varchar) IS 'bounds on the frequency of a key';
COMMENT ON FUNCTION hc_bounds(sketch, "char") IS 'bounds on the frequency of a key';
COMMENT ON FUNCTION hc_bounds(sketch, anyelement) IS 'bounds on the frequency of a key';
COMMENT ON FUNCTION hc_distribution(sketch) IS 'how many keys have each frequency';
COMMENT ON FUNCTION hc_histogram(sketch) IS 'the distribution of frequencies in doubling bins';
COMMENT ON FUNCTION hc_entropy(sketch) IS 'Shannon entropy of the keys, in bits';
COMMENT ON FUNCTION hc_cardinality(sketch) IS 'number of distinct keys';
COMMENT ON FUNCTION hc_total(sketch) IS 'rows, weight or distinct pairs seen';
COMMENT ON FUNCTION hc_info(sketch) IS 'algorithm, settings and state of a sketch';
COMMENT ON FUNCTION hc_simd() IS 'the vector instructions that this build matches fingerprints with';
