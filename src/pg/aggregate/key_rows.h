/*
 * key_rows.h
 *		Adding many rows at once to the state of an aggregate that counts keys.
 *
 * A transition function has to find its state, check its template and pick the form of its key
 * for every row.  The batch scan has a page of rows in arrays, and here that is done once for all.
 * Only the usual rows are taken.  The others are left to the transition function, so that every
 * check and error message has one place.
 */
#ifndef SKETCH_PG_KEY_ROWS_H
#define SKETCH_PG_KEY_ROWS_H

typedef struct KeyRows
{
	const uint16 *numbers; /* where each row is in the other arrays */
	int count;
	const Datum *keys;
	const bool *key_nulls;
	const Datum *seconds; /* the weights, or a spread's other values; NULL if there are neither */
	const bool *second_nulls;
	const char *block;		/* the page in which most keys lie, all of which may be read */
	const char *next_block; /* to be prefetched meanwhile */
} KeyRows;

/*
 * Starts to fetch a cache line of a page, for the row at some place in the page before it.
 * Fetching a page all at once takes as long as reading it; spread over the rows, it takes no time.
 * A narrow row takes about this many bytes, so a page of such rows covers the next.
 */
static inline void
prefetch_block(const char *block, int place)
{
	__builtin_prefetch(block + place * 48 % BLCKSZ);
}

#pragma GCC visibility push(hidden)

/*
 * Adds the rows from "first" on, up to one that needs the transition function, and returns that
 * one's place or the count.  "datum" is what that function has returned, given the same template.
 */
extern int key_rows_add(Datum datum, const KeyRows *rows, int first);

#pragma GCC visibility pop

#endif
