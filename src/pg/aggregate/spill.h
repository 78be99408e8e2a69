/*
 * spill.h
 *		Input that a group of a hash aggregate puts off, for want of memory.
 *
 * PostgreSQL limits a hash aggregate by admitting no more groups.  It cannot stop
 * those that it has admitted from growing, and a state grows from a few hundred
 * bytes to a megabyte.  Thousands of groups that all start small could thus take
 * gigabytes.
 *
 * So once the states together have reached the limit, one that could still grow
 * stays as it is, and what it is given is spilled to a temporary file, as
 * spill_file.h describes.  The final function replays that input into a copy of the
 * state, in memory that is freed before the next group is finished.
 */
#ifndef SKETCH_PG_SPILL_H
#define SKETCH_PG_SPILL_H

#include "nodes/nodes.h"

#include "core/accumulate/accumulator.h"
#include "pg/aggregate/spill_file.h"

typedef enum InputKind
{
	INPUT_ROW,			 /* a key of weight 1 */
	INPUT_WEIGHTED_ROW,	 /* a key and its weight */
	INPUT_PAIR,			 /* a key and another value */
	INPUT_SKETCH,		 /* a sketch, for a union */
	INPUT_SCALED_SKETCH, /* a factor and a sketch */
	INPUT_PARTIAL_STATE	 /* a sketch that must have the accumulator's template */
} InputKind;

#pragma GCC visibility push(hidden)

extern void spill_add_row(SpillList *spill, Key key, uint64 weight);
extern void spill_add_pair(SpillList *spill, Key key, Key other);

/* "caller" is the context of the transition function's call. */
extern void spill_add_sketch(SpillList *spill, Datum sketch, InputKind kind, Factor factor,
							 const Node *caller);

/* Does with a sketch what its kind of input asks for.  Only a scaled one uses the factor. */
extern void merge_input(Accumulator *accumulator, const Summary *part, InputKind kind,
						Factor factor);

/* Sets "result", in the current memory context, to "frozen" with the spill added. */
extern void spill_replay(const SpillList *spill, Accumulator *frozen, Accumulator *result);

#pragma GCC visibility pop

#endif
