/*
 * key_call.h
 *		What the expression that computes a key says about it.
 */
#ifndef SKETCH_PG_KEY_CALL_H
#define SKETCH_PG_KEY_CALL_H

#include "nodes/nodes.h"

#include "pg/keys/key.h"

#pragma GCC visibility push(hidden)

/* The codec for an argument of a function or of an aggregate's transition function. */
extern KeyCodec *key_codec_for_argument(FunctionCallInfo fcinfo, int argument);

extern void key_check_expression(const Node *argument);
extern bool aggregate_has_transition(Oid aggregate, Oid function);

#pragma GCC visibility pop

#endif
