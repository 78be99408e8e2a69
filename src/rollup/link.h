/*
 * link.h
 *		What a backend remembers of each trigger, so that a row costs no catalog lookup.
 */
#ifndef SKETCH_ROLLUP_LINK_H
#define SKETCH_ROLLUP_LINK_H

#include "access/transam.h"
#include "commands/trigger.h"

#include "pg/key.h"
#include "rollup/rollup.h"

#pragma GCC visibility push(hidden)

/* A rollup as its triggers use it, shared by those of all partitions. */
typedef struct Target
{
	Oid definition; /* hash key */
	bool is_current;
	MemoryContext memory;
	const Rollup *rollup;
	FullTransactionId locked_by; /* the last subtransaction to lock the queue */
	KeyCodec *codec;
	bool has_row_key; /* then the codec depends on relations that are not known here */

	/* Buckets that start before this are frozen, in the transaction that began at frozen_at. */
	int64 frozen_before;
	TimestampTz frozen_at;

	/* The command that has just moved a frozen row out of its partition; see capture.c. */
	TransactionId moved_by;
	CommandId moved_in;
} Target;

typedef struct Link
{
	Oid trigger; /* hash key */
	Target *target;
	uint64 generation;
	AttrNumber columns[ROLLUP_MAX_INPUTS]; /* a partition may number them in its own way */
} Link;

/* Checks that the trigger belongs where it is, and locks the queue.  Good until SQL is run. */
extern const Link *link_open(const TriggerData *event);

#pragma GCC visibility pop

#endif
