/*
 * format1_queue.h
 *		Writing a change to the source into a queue of format 1.
 */
#ifndef SKETCH_ROLLUP_FORMAT1_QUEUE_H
#define SKETCH_ROLLUP_FORMAT1_QUEUE_H

#include "rollup/rows/packer.h"

#pragma GCC visibility push(hidden)

/* Writes one change of the source to the queue. */
extern void format1_queue(const Rollup *rollup, const SourceRow *row, const PackedRow *packed);

#pragma GCC visibility pop

#endif
