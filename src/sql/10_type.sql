
-- The type sketch: input and output, casts, comparison.

CREATE TYPE sketch;

CREATE FUNCTION sketch_in(cstring) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_out(sketch) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_recv(internal) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_send(sketch) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

-- A sketch is packed already.  Trying to compress it takes ten times as long as storing it,
-- and gains only where the keys are long and repeat each other.
CREATE TYPE sketch (
    INPUT = sketch_in, OUTPUT = sketch_out, RECEIVE = sketch_recv, SEND = sketch_send,
    INTERNALLENGTH = VARIABLE, STORAGE = external
);

COMMENT ON TYPE sketch IS 'mergeable summary of how often each key occurs in a stream';
COMMENT ON FUNCTION sketch_in(cstring) IS 'I/O';
COMMENT ON FUNCTION sketch_out(sketch) IS 'I/O';
COMMENT ON FUNCTION sketch_recv(internal) IS 'I/O';
COMMENT ON FUNCTION sketch_send(sketch) IS 'I/O';

CREATE FUNCTION sketch_from_bytea(bytea) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000
    SUPPORT hc_planner_support;
CREATE CAST (bytea AS sketch) WITH FUNCTION sketch_from_bytea(bytea) AS ASSIGNMENT;
CREATE CAST (sketch AS bytea) WITHOUT FUNCTION AS ASSIGNMENT;

COMMENT ON FUNCTION sketch_from_bytea(bytea) IS 'validate the bytes of a sketch';
COMMENT ON CAST (bytea AS sketch) IS 'validate the bytes of a sketch';
COMMENT ON CAST (sketch AS bytea) IS 'the bytes of a sketch';

-- Sketches compare as their bytes do, so bytea's own code serves.

CREATE FUNCTION sketch_eq(sketch, sketch) RETURNS boolean
    AS 'byteaeq' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_ne(sketch, sketch) RETURNS boolean
    AS 'byteane' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_lt(sketch, sketch) RETURNS boolean
    AS 'bytealt' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_le(sketch, sketch) RETURNS boolean
    AS 'byteale' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_gt(sketch, sketch) RETURNS boolean
    AS 'byteagt' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_ge(sketch, sketch) RETURNS boolean
    AS 'byteage' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_cmp(sketch, sketch) RETURNS integer
    AS 'byteacmp' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_hash(sketch) RETURNS integer
    AS 'hashvarlena' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION sketch_hash_extended(sketch, bigint) RETURNS bigint
    AS 'hashvarlenaextended' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;

CREATE OPERATOR = (LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_eq,
    COMMUTATOR = =, NEGATOR = <>, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES);
CREATE OPERATOR <> (LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_ne,
    COMMUTATOR = <>, NEGATOR = =, RESTRICT = neqsel, JOIN = neqjoinsel);
CREATE OPERATOR < (LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_lt,
    COMMUTATOR = >, NEGATOR = >=, RESTRICT = scalarltsel, JOIN = scalarltjoinsel);
CREATE OPERATOR <= (LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_le,
    COMMUTATOR = >=, NEGATOR = >, RESTRICT = scalarlesel, JOIN = scalarlejoinsel);
CREATE OPERATOR > (LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_gt,
    COMMUTATOR = <, NEGATOR = <=, RESTRICT = scalargtsel, JOIN = scalargtjoinsel);
CREATE OPERATOR >= (LEFTARG = sketch, RIGHTARG = sketch, FUNCTION = sketch_ge,
    COMMUTATOR = <=, NEGATOR = <, RESTRICT = scalargesel, JOIN = scalargejoinsel);

CREATE OPERATOR CLASS sketch_ops DEFAULT FOR TYPE sketch USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 sketch_cmp(sketch, sketch);
CREATE OPERATOR CLASS sketch_ops DEFAULT FOR TYPE sketch USING hash AS
    OPERATOR 1 =,
    FUNCTION 1 sketch_hash(sketch), FUNCTION 2 sketch_hash_extended(sketch, bigint);

COMMENT ON FUNCTION sketch_eq(sketch, sketch) IS 'implementation of = operator';
COMMENT ON FUNCTION sketch_ne(sketch, sketch) IS 'implementation of <> operator';
COMMENT ON FUNCTION sketch_lt(sketch, sketch) IS 'implementation of < operator';
COMMENT ON FUNCTION sketch_le(sketch, sketch) IS 'implementation of <= operator';
COMMENT ON FUNCTION sketch_gt(sketch, sketch) IS 'implementation of > operator';
COMMENT ON FUNCTION sketch_ge(sketch, sketch) IS 'implementation of >= operator';
COMMENT ON FUNCTION sketch_cmp(sketch, sketch) IS 'less-equal-greater';
COMMENT ON FUNCTION sketch_hash(sketch) IS 'hash';
COMMENT ON FUNCTION sketch_hash_extended(sketch, bigint) IS 'hash';
COMMENT ON OPERATOR = (sketch, sketch) IS 'identical bytes';
COMMENT ON OPERATOR <> (sketch, sketch) IS 'different bytes';
COMMENT ON OPERATOR < (sketch, sketch) IS 'less, in byte order';
COMMENT ON OPERATOR <= (sketch, sketch) IS 'less or equal, in byte order';
COMMENT ON OPERATOR > (sketch, sketch) IS 'greater, in byte order';
COMMENT ON OPERATOR >= (sketch, sketch) IS 'greater or equal, in byte order';
COMMENT ON OPERATOR CLASS sketch_ops USING btree IS 'sketches by their bytes';
COMMENT ON OPERATOR CLASS sketch_ops USING hash IS 'sketches by their bytes';
COMMENT ON OPERATOR FAMILY sketch_ops USING btree IS 'sketches by their bytes';
COMMENT ON OPERATOR FAMILY sketch_ops USING hash IS 'sketches by their bytes';
