/*
 * intake.h
 *		Taking the rows of a stream into the queues of its rollups.
 */
#ifndef SKETCH_ROLLUP_STREAM_INTAKE_H
#define SKETCH_ROLLUP_STREAM_INTAKE_H

#include "executor/tuptable.h"
#include "utils/relcache.h"

#pragma GCC visibility push(hidden)

extern void intake_add(Relation stream, TupleTableSlot **rows, int count);

/* Whether an unfinished statement has rows of the stream that are in no queue yet. */
extern bool intake_holds_rows(Oid stream);

#pragma GCC visibility pop

#endif
