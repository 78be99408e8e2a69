/*
 * link.h
 *		What a backend remembers of each trigger, so that a row costs no catalog lookup.
 */
#ifndef SKETCH_ROLLUP_LINK_H
#define SKETCH_ROLLUP_LINK_H

#include "access/transam.h"
#include "commands/trigger.h"

#include "rollup/rows/delta.h"
#include "rollup/rows/encoder.h"
#include "rollup/tables/table.h"

#pragma GCC visibility push(hidden)

/* A rollup as its triggers use it.  Once it is replaced, it lasts until the transaction ends. */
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

	/* What capture.c has worked out, each for the transaction or statement that began then. */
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

/* A trigger, as of one call. */
typedef struct Link
{
	Target *target;
	const AttrNumber *columns; /* the table's numbers for the rollup's "columns" */
	const IdentityColumns *identity;
} Link;

/*
 * Checks that the trigger belongs where it is, and locks the queue.  The target is NULL if a
 * restore has yet to complete the definition.  The columns are good until SQL is run.
 */
extern Link link_open(const TriggerData *event);

#pragma GCC visibility pop

#endif
