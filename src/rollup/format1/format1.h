/*
 * format1.h
 *		Rollups of release 1.0.0, which are served as they are until a refresh can upgrade them.
 *
 * That needs the SQL functions of a later release, so it waits for ALTER EXTENSION UPDATE.  Until
 * then such a rollup counts as it did in 1.0.0, without the work that only made that faster.
 *
 * The store has (entry, sketch, row_count, digest).  An entry is rebuilt only if the source still
 *has row_count rows, which keeps the history of those that are gone.  The queue has a row for each
 * change: see QueueColumn in capture.c.  The state has one row, which lists the partitions that are
 * counted.  The definition has the settings, and then the source's tableoid, time, key, weight and
 * groups.
 */
#ifndef SKETCH_ROLLUP_FORMAT1_H
#define SKETCH_ROLLUP_FORMAT1_H

#include "rollup/definition/job.h"
#include "rollup/storage/packer.h"

#pragma GCC visibility push(hidden)

/* Creates the relations, without triggers, and fills in "parts".  The job is one for DDL. */
extern void format1_create(const RollupJob *job, Rollup *rollup, Oid schema);

/* Stores changed settings. */
extern void format1_redefine(const RollupJob *job);

/* The first refresh of a new rollup. */
extern void format1_begin(const RollupJob *job, bool backfill);

/*
 * The work of a refresh, once the state has its row.  It empties the queue and returns how many
 * rows it had. Rebuilds from "since" up to "until" if those differ.
 */
extern int64 format1_refresh(const RollupJob *job, TimestampTz since, TimestampTz until);

/* Writes one change of the source to the queue. */
extern void format1_queue(const Rollup *rollup, const SourceRow *row, const PackedRow *packed);

/*
 * Within this folder: job_run() with more names for the pattern.
 *
 * {rows}		the source's rows that count, as r: relation, at, key, weight and the entry
 * {sketch}		the aggregate that sketches the columns key and weight
 * {hash}		a row's part in a digest
 * {id}			the entry as one value that can be hashed or sorted, NULL groups and all
 * {where}		the next argument
 */
extern char *format1_sql(const Rollup *rollup, const char *pattern, const char *where);
extern uint64 format1_run(const RollupJob *job, const char *pattern, const char *where);

/* A condition that "column" lies in the buckets from one time to another. */
extern char *format1_between(const Rollup *rollup, const char *column, Datum from, Datum to);

#pragma GCC visibility pop

#endif
