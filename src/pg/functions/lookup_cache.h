/*
 * lookup_cache.h
 *		Decoded sketches, kept for the functions that ask about one key at a time.
 */
#ifndef SKETCH_PG_LOOKUP_CACHE_H
#define SKETCH_PG_LOOKUP_CACHE_H

#include "pg/datum/value.h"

/* Tells one value of type sketch from any other.  Compared and hashed as bytes. */
typedef struct SketchIdentity
{
	uint64 hash;
	uint64 size; /* 0 for no value */
} SketchIdentity;

/* What one call in a query asked about last. */
typedef struct LookupCursor
{
	MemoryContext context; /* holds "decoded" */
	SketchIdentity identity;
	Summary decoded;
} LookupCursor;

#pragma GCC visibility push(hidden)

extern void lookup_cursor_init(LookupCursor *cursor, MemoryContext parent);

/* The sketch, fit for summary_count(), summary_find() and its prefix_index, until the next call
 * with any cursor. */
extern const Summary *lookup_sketch(LookupCursor *cursor, Datum datum);

#pragma GCC visibility pop

#endif
