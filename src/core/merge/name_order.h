/*
 * name_order.h
 *		The names of a union in the order of their hashes, for matching marks with.
 */
#ifndef SKETCH_NAME_ORDER_H
#define SKETCH_NAME_ORDER_H

#include "core/merge/merger_state.h"

/* A name, with what matching reads and writes of it. */
typedef struct SortedName
{
	uint32_t hash;	 /* the high half */
	uint32_t number; /* in the table */
	uint64_t lists;
	Evidence evidence;
} SortedName;

/* A copy of the names by rising hash, so that a list of marks goes through it in order. */
typedef struct NameOrder
{
	SortedName *names; /* and then one with the largest hash */
	uint32_t count;
	uint32_t *directory; /* by position, the first name at it or after it */
	uint32_t directory_width;
	uint64_t *filter; /* a bit for each of many more positions: is there a name? */
	uint32_t filter_width;
} NameOrder;

extern NameOrder name_order_create(const Merger *merger, Arena *scratch);
extern void name_order_free(const NameOrder *order);

/* Brings merger->sorted up to date, so that the next orders need not sort these names again. */
extern void name_order_remember(Merger *merger, Arena *scratch);

static inline uint32_t
sorted_name_position(const SortedName *name, uint32_t width)
{
	return hash_position((uint64_t) name->hash << 32, width);
}

#endif
