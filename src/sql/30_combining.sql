
-- From sketches to a sketch.
--
-- Here and below a key has two overloads: text takes untyped literals and parameters and
-- the string types, and anyelement takes the rest.  COST is the time for a full sketch of
-- the default size, in units of a simple operator, held down to 10000 so that a few calls
-- do not set off the JIT.

CREATE FUNCTION hc_union(a sketch, b sketch) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000;
CREATE OPERATOR || (LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = hc_union);

CREATE FUNCTION hc_add(sketch sketch, key text, weight bigint DEFAULT 1) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000;
CREATE FUNCTION hc_add(sketch sketch, key anyelement, weight bigint DEFAULT 1) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000;

CREATE FUNCTION hc_resize(sketch sketch, template sketch) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000;

COMMENT ON FUNCTION hc_union(sketch, sketch) IS 'the sketch of both streams';
COMMENT ON OPERATOR || (sketch, sketch) IS 'the sketch of both streams';
COMMENT ON FUNCTION hc_add(sketch, text, bigint) IS 'the sketch with one more key, given as an item';
COMMENT ON FUNCTION hc_add(sketch, anyelement, bigint) IS 'the sketch with one more key';
COMMENT ON FUNCTION hc_resize(sketch, sketch) IS 'the same stream in a sketch of the template''s size';
