/*
 * attempt.h
 *		When a refresh of a rollup was last tried, and how that went.
 */
#ifndef SKETCH_ROLLUP_ATTEMPT_H
#define SKETCH_ROLLUP_ATTEMPT_H

#include "datatype/timestamp.h"

#pragma GCC visibility push(hidden)

/* Room for an error's message.  A longer one is cut. */
#define ATTEMPT_ERROR_BYTES 512

typedef struct Attempt
{
	TimestampTz time;				 /* 0 if there was none since the server started */
	bool is_under_way;				 /* a worker was started then, and has not finished */
	int32 failures;					 /* in a row, up to now */
	char error[ATTEMPT_ERROR_BYTES]; /* of the last failure; empty if it only gave way to others */
} Attempt;

/*
 * These take the OID of a rollup's definition.  They need no transaction, allocate nothing and
 * raise no error, so they can be called while one commits or aborts.
 */
extern Attempt attempt_read(Oid definition);
extern void attempt_write(Oid definition, const Attempt *attempt);

/* Records that a refresh has just ended: with this error, or well if it is NULL. */
extern void attempt_finish(Oid definition, const char *error);

#pragma GCC visibility pop

#endif
