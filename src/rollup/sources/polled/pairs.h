/*
 * pairs.h
 *		Going through the entries of a period, with what the store and the source have of each.
 */
#ifndef SKETCH_ROLLUP_POLLED_PAIRS_H
#define SKETCH_ROLLUP_POLLED_PAIRS_H

#include "rollup/definition/spi_context.h"
#include "rollup/rows/scope.h"
#include "rollup/tables/store.h"

#pragma GCC visibility push(hidden)

/* An entry of its base tier that the store has, or the source, or both. */
typedef struct EntryPair
{
	int tier;
	const EntryKey *key;
	Stored stored;	   /* with no segments if the store lacks it */
	int64 rows;		   /* in the source */
	Measured measured; /* of those rows, in the templates' sizes */

	/* The earliest bucket in which the query found any rows, or PG_INT64_MAX. */
	int64 first_found;
} EntryPair;

/* It runs in a memory context that is reset for the next pair, and may write that entry. */
typedef void (*PairVisitor)(const EntryPair *pair, void *context);

typedef struct Poll
{
	const SpiContext *spi;
	EntryTable *store;
	const Floors *floors;
	bool advises; /* see fetch_entries() */
	PairVisitor visit;
	void *context;

	/* If not NULL, it sees all pairs of a tier, without their measures, before "visit" sees any. */
	PairVisitor survey;
} Poll;

/* Visits the entries that overlap a period and have not expired, by tier, groups and bucket. */
extern void pairs_visit(Poll *poll, Period period);

/* Whether two results of the measures have the same bytes. */
extern bool pairs_are_identical(const Layout *layout, const Measured *a, const Measured *b);

#pragma GCC visibility pop

#endif
