/*
 * waiting.h
 *		Reading and deleting all rows of a queue.
 *
 * VACUUM never shortens a queue's file, so after one large backlog it is mostly empty pages, for
 * good.  These functions ask an index which pages are in use, and leave out the others.
 */
#ifndef SKETCH_ROLLUP_WAITING_H
#define SKETCH_ROLLUP_WAITING_H

#include "rollup/definition/spi_context.h"
#include "rollup/tables/table.h"

#pragma GCC visibility push(hidden)

/* Visits the rows as they lie in the file. */
extern void waiting_visit(Oid queue, Snapshot snapshot, RowVisitor visit, void *context);

extern void waiting_delete(const SpiContext *spi);

#pragma GCC visibility pop

#endif
