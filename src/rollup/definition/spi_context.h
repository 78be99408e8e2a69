/*
 * spi_context.h
 *		Running a rollup's SQL, under settings and an identity that the caller cannot influence.
 *
 * Memory allocated during an SPI context is freed at its end.  After an error, the abort restores
 * all.
 */
#ifndef SKETCH_ROLLUP_SPI_CONTEXT_H
#define SKETCH_ROLLUP_SPI_CONTEXT_H

#include "executor/tuptable.h"
#include "utils/snapshot.h"

#include "rollup/definition/sql.h"

#pragma GCC visibility push(hidden)

typedef struct SpiContext
{
	const Rollup *rollup;
	Snapshot snapshot;
	bool read_only;
	Oid outer_user;
	int outer_security;
	int guc_level;
} SpiContext;

/*
 * Works as the rollup's owner, and on one snapshot.  The statements of an SPI context see each
 * other's changes and nobody else's, so a row that is committed meanwhile is neither counted nor
 * taken from the queue.
 */
extern SpiContext spi_context_begin(const Rollup *rollup, Snapshot snapshot);

/* The same for an SPI context that only reads, and sees what the calling query sees. */
extern SpiContext spi_context_begin_reading(const Rollup *rollup);

/* Works as the caller, to create and alter objects. */
extern SpiContext spi_context_begin_ddl(const Rollup *rollup);

extern void spi_context_end(const SpiContext *spi);

/* Changes a setting until the caller's GUC nest level ends. */
extern void spi_set_until_popped(const char *name, const char *value);

/*
 * Has values written so that they read back the same, until the caller's GUC nest level ends.  An
 * SPI context does so by itself.
 */
extern void spi_set_exact_literals(void);

/* Runs a statement of sql.h, and returns the number of rows that it returned or changed. */
#define spi_run(spi, ...) spi_run_statement(spi, SQL_STATEMENT(__VA_ARGS__))
extern uint64 spi_run_statement(const SpiContext *spi, const char *const *statement);

/*
 * The same for DDL that holds a user's measures.  Those may call any function, where spi_run()
 * refuses all but the extension's and the server's own.
 */
extern void spi_run_as_written(const SpiContext *spi, const char *sql);

/* Runs a query, and hands each row to "take" in a memory context that is reset for the next. */
typedef void (*RowTaker)(TupleTableSlot *row, void *context);

#define spi_stream(spi, take, context, ...)                                                        \
	spi_stream_statement(spi, take, context, SQL_STATEMENT(__VA_ARGS__))
extern void spi_stream_statement(const SpiContext *spi, RowTaker take, void *context,
								 const char *const *statement);

/* Lets direct scans with the SPI context's snapshot see what the SPI context has written so far. */
extern void spi_advance(const SpiContext *spi);

/* A value of the last result, counting from 0.  Without "is_null", it must not be NULL. */
extern Datum spi_value(uint64 row, int column, bool *is_null);

#pragma GCC visibility pop

#endif
