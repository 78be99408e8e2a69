/*
 * trends.h
 *		The keys whose share of the total moved most between two periods.
 */
#ifndef SKETCH_TRENDS_H
#define SKETCH_TRENDS_H

#include "core/summary/summary.h"

typedef struct Trend
{
	Key key;
	double old_share;
	double new_share;
	double change;
	double lower;
	double upper;
} Trend;

typedef struct Trends
{
	uint32_t size;
	Trend *items;		 /* by absolute change, and ties in the byte order of their keys */
	double unlisted_max; /* the most that the share of a key named by neither side can have moved */
} Trends;

extern Trends rank_trends(const Summary *old, Count old_total, const Summary *new, Count new_total,
						  uint64_t k, Arena *arena);

#endif
