/*
 * reader.h
 *		Computing the entries of a rollup for a query.
 *
 * A rollup's view is a plain UNION ALL of the store and the queue, so that any condition or join
 * can reach their indexes.  One function picks a single row to stand for each entry, and another
 * computes a measure from all of that entry's segments and deltas.
 *
 * Most entries are one row of the store, which both functions just pass on: see busy.c.
 *
 * Those functions read as the rollup's owner would, and anyone may call them, as anyone may be
 * granted a view on top of the rollup.  What entitles a caller to an entry is the ticket of one of
 * its rows: a random number that only the owner and the owner's views can read.
 */
#ifndef SKETCH_ROLLUP_READER_H
#define SKETCH_ROLLUP_READER_H

#include "rollup/read/context.h"

#pragma GCC visibility push(hidden)

/* The reader that all calls of one query share. */
extern EntryReader *reader_for(Oid definition, MemoryContext query_memory);

/* The span of one entry.  It shares the key's groups. */
extern EntrySpan reader_span(EntryReader *reader, int tier, const EntryKey *key);

/* The result lasts until the next call. */
extern const EntryContents *reader_entry(EntryReader *reader, const EntrySpan *span, int64 ticket);

/* One measure of an entry, in the current memory context or the entry's. */
extern NullableDatum reader_measure(EntryReader *reader, const EntryContents *entry, int measure);

extern bool spans_equal(const EntryReader *reader, const EntrySpan *a, const EntrySpan *b);

#pragma GCC visibility pop

#endif
