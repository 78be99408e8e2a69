
-- The released aggregates, with a smaller SSPACE.  ALTER AGGREGATE cannot change that, but
-- CREATE OR REPLACE keeps an aggregate's OID, and so its dependents, grants and comment.

CREATE OR REPLACE AGGREGATE hc_union_agg(sketch) (
    SFUNC = hc_union_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_union_combine, FINALFUNC = hc_state_final);

CREATE OR REPLACE AGGREGATE hc_agg(text) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(text, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(smallint) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(smallint, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(integer) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(integer, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(bigint) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(bigint, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(uuid) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(uuid, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(inet) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(inet, sketch) (
    SFUNC = hc_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_agg(anyelement) (
    SFUNC = hc_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
CREATE OR REPLACE AGGREGATE hc_agg(anyelement, sketch) (
    SFUNC = hc_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);

CREATE OR REPLACE AGGREGATE hc_sum_agg(text, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(text, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(smallint, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(smallint, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(integer, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(integer, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(bigint, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(bigint, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(uuid, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(uuid, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(inet, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(inet, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = hc_state, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_state_combine, FINALFUNC = hc_state_final);
CREATE OR REPLACE AGGREGATE hc_sum_agg(anyelement, bigint) (
    SFUNC = hc_sum_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
CREATE OR REPLACE AGGREGATE hc_sum_agg(anyelement, bigint, sketch) (
    SFUNC = hc_sum_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);

CREATE OR REPLACE AGGREGATE hc_spread_agg(text, anycompatible) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
CREATE OR REPLACE AGGREGATE hc_spread_agg(text, anycompatible, sketch) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
CREATE OR REPLACE AGGREGATE hc_spread_agg(anyelement, anycompatible) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
CREATE OR REPLACE AGGREGATE hc_spread_agg(anyelement, anycompatible, sketch) (
    SFUNC = hc_spread_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_internal_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);

CREATE OR REPLACE AGGREGATE hc_entropy_agg(text) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
CREATE OR REPLACE AGGREGATE hc_entropy_agg(text, sketch) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
CREATE OR REPLACE AGGREGATE hc_entropy_agg(anyelement) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
CREATE OR REPLACE AGGREGATE hc_entropy_agg(anyelement, sketch) (
    SFUNC = hc_entropy_agg_step, STYPE = internal, SSPACE = 2048, PARALLEL = SAFE,
    COMBINEFUNC = hc_internal_combine, FINALFUNC = hc_entropy_final,
    SERIALFUNC = hc_internal_serialize, DESERIALFUNC = hc_internal_deserialize);
