/*
 * job.h
 *		Running a rollup's SQL, under settings and an identity that the caller cannot influence.
 *
 * Memory allocated during a job is freed at its end.  After an error, the abort restores all.
 */
#ifndef SKETCH_ROLLUP_JOB_H
#define SKETCH_ROLLUP_JOB_H

#include "utils/snapshot.h"

#include "rollup/rollup.h"

#pragma GCC visibility push(hidden)

typedef struct RollupJob
{
	const Rollup *rollup;
	Snapshot snapshot;
	bool read_only;
	Oid outer_user;
	int outer_security;
	int guc_level;
} RollupJob;

/*
 * Works as the rollup's owner, and on one snapshot.  The statements of a job see each other's
 * changes and nobody else's, so a row that is committed meanwhile is neither counted nor taken
 * from the queue.
 */
extern RollupJob job_begin(const Rollup *rollup, Snapshot snapshot);

/* The same for a job that only reads, and sees what the calling query sees. */
extern RollupJob job_begin_reading(const Rollup *rollup);

/* Works as the caller, to create and alter objects. */
extern RollupJob job_begin_ddl(const Rollup *rollup);

extern void job_end(const RollupJob *job);

/* Runs a pattern of sql.h, and returns the number of rows that it returned or changed. */
extern uint64 job_run(const RollupJob *job, const char *pattern, ...);

/* A value of the last result, counting from 0.  Without "is_null", it must not be NULL. */
extern Datum job_value(uint64 row, int column, bool *is_null);

#pragma GCC visibility pop

#endif
