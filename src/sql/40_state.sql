
-- The state of the aggregates, and the support functions that they share.
--
-- Citus splits an aggregate across shards if its state has a real type, and then fails
-- if its arguments are polymorphic.  So there are two sets of support functions over the
-- same C code: for hc_state, and for internal.

CREATE TYPE hc_state;

CREATE FUNCTION hc_state_in(cstring) RETURNS hc_state
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION hc_state_out(hc_state) RETURNS cstring
    AS 'MODULE_PATHNAME', 'sketch_out' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION hc_state_recv(internal) RETURNS hc_state
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION hc_state_send(hc_state) RETURNS bytea
    AS 'MODULE_PATHNAME', 'sketch_send' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE TYPE hc_state (
    INPUT = hc_state_in, OUTPUT = hc_state_out, RECEIVE = hc_state_recv, SEND = hc_state_send,
    INTERNALLENGTH = VARIABLE, STORAGE = extended
);

CREATE FUNCTION hc_state_combine(hc_state, hc_state) RETURNS hc_state
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100;
CREATE FUNCTION hc_state_final(hc_state) RETURNS sketch
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;

CREATE FUNCTION hc_internal_combine(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_state_combine' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100;
CREATE FUNCTION hc_internal_final(internal) RETURNS sketch
    AS 'MODULE_PATHNAME', 'hc_state_final' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
CREATE FUNCTION hc_internal_serialize(internal) RETURNS bytea
    AS 'MODULE_PATHNAME', 'hc_state_serialize' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
CREATE FUNCTION hc_internal_deserialize(bytea, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'hc_state_deserialize' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION hc_entropy_final(internal) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;

COMMENT ON TYPE hc_state IS 'state of a sketch aggregate; not for storing';
COMMENT ON FUNCTION hc_state_in(cstring) IS 'I/O';
COMMENT ON FUNCTION hc_state_out(hc_state) IS 'I/O';
COMMENT ON FUNCTION hc_state_recv(internal) IS 'I/O';
COMMENT ON FUNCTION hc_state_send(hc_state) IS 'I/O';
COMMENT ON FUNCTION hc_state_combine(hc_state, hc_state) IS 'aggregate combine function';
COMMENT ON FUNCTION hc_state_final(hc_state) IS 'aggregate final function';
COMMENT ON FUNCTION hc_internal_combine(internal, internal) IS 'aggregate combine function';
COMMENT ON FUNCTION hc_internal_final(internal) IS 'aggregate final function';
COMMENT ON FUNCTION hc_internal_serialize(internal) IS 'aggregate serial function';
COMMENT ON FUNCTION hc_internal_deserialize(bytea, internal) IS 'aggregate deserial function';
COMMENT ON FUNCTION hc_entropy_final(internal) IS 'aggregate final function';
