/*
 * objects.h
 *		Rollups of release 1.0.0, which are served as they are until a refresh can upgrade them.
 *
 * That needs the SQL functions of a later release, so it waits for ALTER EXTENSION UPDATE.  Until
 * then such a rollup counts as it did in 1.0.0, without the work that only made that faster.
 *
 * The store has (entry, sketch, row_count, digest).  An entry is rebuilt only if the source still
 * has row_count rows, which keeps the history of those that are gone.  The queue has a row for each
 * change: see QueueColumn in format1_queue.c.  The state has one row, which lists the partitions
 * that are counted.  The definition has the settings, and then the source's tableoid, time, key,
 * weight and groups.
 */
#ifndef SKETCH_ROLLUP_FORMAT1_OBJECTS_H
#define SKETCH_ROLLUP_FORMAT1_OBJECTS_H

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

/* Creates the relations, without triggers, and fills in their OIDs.  The SPI context is one for
 * DDL. */
extern void format1_create(const SpiContext *spi, Rollup *rollup, Oid schema);

/* Stores changed settings. */
extern void format1_redefine(const SpiContext *spi);

/*
 * Within this folder: spi_run() with more names for the pattern.
 *
 * {rows}		the source's rows that count, as r: relation, at, key, weight and the entry
 * {sketch}		the aggregate that sketches the columns key and weight
 * {hash}		a row's part in a digest
 * {id}			the entry as one value that can be hashed or sorted, NULL groups and all
 * {where}		the next argument
 */
extern char *format1_sql(const Rollup *rollup, const char *pattern, const char *where);
extern uint64 format1_run(const SpiContext *spi, const char *pattern, const char *where);

/* A condition that "column" lies in the buckets from one time to another. */
extern char *format1_between(const Rollup *rollup, const char *column, Datum from, Datum to);

#pragma GCC visibility pop

#endif
