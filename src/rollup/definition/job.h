/*
 * job.h
 *		Running a rollup's SQL, under settings and an identity that the caller cannot influence.
 *
 * Memory allocated during a job is freed at its end.  After an error, the abort restores all.
 */
#ifndef SKETCH_ROLLUP_JOB_H
#define SKETCH_ROLLUP_JOB_H

#include "executor/tuptable.h"
#include "utils/snapshot.h"

#include "rollup/definition/sql.h"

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

/* Changes a setting until the caller's GUC nest level ends. */
extern void job_set_until_popped(const char *name, const char *value);

/*
 * Has values written so that they read back the same, until the caller's GUC nest level ends.  A
 * job does so by itself.
 */
extern void job_set_exact_literals(void);

/* Runs a statement of sql.h, and returns the number of rows that it returned or changed. */
#define job_run(job, ...) job_run_statement(job, SQL_STATEMENT(__VA_ARGS__))
extern uint64 job_run_statement(const RollupJob *job, const char *const *statement);

/*
 * The same for DDL that holds a user's measures.  Those may call any function, where job_run()
 * refuses all but the extension's and the server's own.
 */
extern void job_run_as_written(const RollupJob *job, const char *sql);

/* Runs a query, and hands each row to "take" in a memory context that is reset for the next. */
typedef void (*RowTaker)(TupleTableSlot *row, void *context);

#define job_stream(job, take, context, ...)                                                        \
	job_stream_statement(job, take, context, SQL_STATEMENT(__VA_ARGS__))
extern void job_stream_statement(const RollupJob *job, RowTaker take, void *context,
								 const char *const *statement);

/* Lets direct scans with the job's snapshot see what the job has written so far. */
extern void job_advance(const RollupJob *job);

/* A value of the last result, counting from 0.  Without "is_null", it must not be NULL. */
extern Datum job_value(uint64 row, int column, bool *is_null);

#pragma GCC visibility pop

#endif
