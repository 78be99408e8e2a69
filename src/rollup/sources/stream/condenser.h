/*
 * condenser.h
 *		Queueing the rows of a busy entry as counts.
 */
#ifndef SKETCH_ROLLUP_STREAM_CONDENSER_H
#define SKETCH_ROLLUP_STREAM_CONDENSER_H

#include "rollup/sources/target.h"

#pragma GCC visibility push(hidden)

typedef struct Condenser Condenser;

/* It lives in the current memory context, and its size does not depend on the number of rows. */
extern Condenser *condenser_create(const Target *target);

extern void condenser_add(Condenser *condenser, const EncodedRow *row);

/* Queues all that it holds. */
extern void condenser_flush(Condenser *condenser);

#pragma GCC visibility pop

#endif
