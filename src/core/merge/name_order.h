/*
 * name_order.h
 *		The names of a union in the order of their hashes, for matching marks with.
 */
#ifndef SKETCH_NAME_ORDER_H
#define SKETCH_NAME_ORDER_H

#include "core/merge/merger_state.h"

/* A name's number in the table, under the high half of its hash. */
typedef uint64_t SortedName;

/* The names by rising hash, so that a list of marks goes through them in order. */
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
sorted_name_position(SortedName name, uint32_t width)
{
	return hash_position(name, width);
}

static inline uint32_t
sorted_name_number(SortedName name)
{
	return (uint32_t) name;
}

#endif
