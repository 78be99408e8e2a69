/*
 * target.h
 *		What a backend remembers of each rollup that it writes to.
 */
#ifndef SKETCH_ROLLUP_TARGET_H
#define SKETCH_ROLLUP_TARGET_H

#include "access/transam.h"

#include "rollup/rows/encoder.h"
#include "rollup/tables/table.h"

#pragma GCC visibility push(hidden)

/* A rollup as its writers use it.  Once it is replaced, it lasts until the transaction ends. */
typedef struct Target
{
	MemoryContext memory;
	const Rollup *rollup;
	const Layout *layout;
	Encoder *encoder;
	EntryTable *queue; /* NULL in format 1 */
	int64 ticket;
	uint32 epoch;
	FullTransactionId locked_by; /* the last subtransaction to lock the queue */

	/* The rest is for a table's triggers: each as of the transaction or statement that began then.
	 */
	TimestampTz aged_at;
	int64 frozen_before; /* earlier buckets ignore UPDATE and DELETE */
	TimestampTz retired_at;
	int64 retired_until; /* rows up to this time are past source_retention */
	TimestampTz restored_at;
	bool is_restored; /* and not refreshed since */

	/* The command that has just moved a frozen row out of its partition; see capture.c. */
	TransactionId moved_by;
	CommandId moved_in;
} Target;

/* Locks the queue.  Returns NULL if a restore has yet to complete the definition. */
extern Target *target_open(Oid definition);

/* Once a target has been opened, this rises whenever any relation changes.  It is never 0. */
extern uint64 target_generation(void);

/*
 * Locks the queue for a target that the caller has kept, with the generation from before it was
 * opened.  False means that something has changed since, and the target may be gone.
 */
extern bool target_reopen(Target *target, uint64 opened_in);

/* encoder_encode(), with the rollup's name in the context of an error. */
extern bool target_encode(const Target *target, const SourceRow *row, EncodedRow *encoded);

#pragma GCC visibility pop

#endif
