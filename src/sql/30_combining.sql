
-- From sketches to a sketch.
--
-- Here and below a key has four overloads.  text takes untyped literals and parameters, and
-- the string types; anyelement takes all other types.  Without varchar, the planner would fold
-- citext_value::varchar and the implicit cast to text into one implicit cast, and that is
-- refused (see pg/keys/key_call.c).  Without "char", that type would match both text and anyelement,
-- and its calls be ambiguous.

CREATE FUNCTION hc_union(a sketch, b sketch) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE OPERATOR || (LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = hc_union);

CREATE FUNCTION hc_add(sketch sketch, key text, weight bigint DEFAULT 1) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_add(sketch sketch, key varchar, weight bigint DEFAULT 1) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_add(sketch sketch, key "char", weight bigint DEFAULT 1) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;
CREATE FUNCTION hc_add(sketch sketch, key anyelement, weight bigint DEFAULT 1) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;

CREATE FUNCTION hc_resize(sketch sketch, template sketch) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000
    SUPPORT hc_planner_support;

COMMENT ON FUNCTION hc_union(sketch, sketch) IS 'the sketch of both streams';
COMMENT ON OPERATOR || (sketch, sketch) IS 'the sketch of both streams';
COMMENT ON FUNCTION hc_add(sketch, text, bigint) IS 'the sketch with one more key, given as an item';
COMMENT ON FUNCTION hc_add(sketch, varchar, bigint) IS 'the sketch with one more key';
COMMENT ON FUNCTION hc_add(sketch, "char", bigint) IS 'the sketch with one more key';
COMMENT ON FUNCTION hc_add(sketch, anyelement, bigint) IS 'the sketch with one more key';
COMMENT ON FUNCTION hc_resize(sketch, sketch) IS 'the same stream in a sketch of the template''s size';
