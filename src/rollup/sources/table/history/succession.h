/*
 * succession.h
 *		Which partition versions have taken the place of which.
 */
#ifndef SKETCH_ROLLUP_SUCCESSION_H
#define SKETCH_ROLLUP_SUCCESSION_H

#include "rollup/sources/table/history/bounds.h"
#include "rollup/sources/table/history/versions.h"

#pragma GCC visibility push(hidden)

/* An ended partition version whose rows a later one could be bringing back. */
typedef struct Predecessor
{
	PartitionVersion *version;
	Overlap overlap;
	bool is_reload; /* other rows than its own would be ambiguous, and not just late */
} Predecessor;

typedef struct Succession
{
	PartitionVersions *versions;
	const Floors *floors;
	Scope *whole;	  /* gains the times at which the rollup must be compared with the source */
	int health_flags; /* gains those that the user must be told of */
} Succession;

/* Whether one partition version came after another, of two that could not be there at the same
 * time. */
extern bool succession_is_later(const PartitionVersion *later, const PartitionVersion *earlier);

/* Works out how each partition version that has just ended did so, and which have come back. */
extern void succession_find_endings(Succession *succession);

/* Fills in "predecessors" for the partition versions that have new rows. */
extern void succession_find_predecessors(Succession *succession);

/* NULL if the ended partition version is no predecessor of the other. */
extern const Predecessor *succession_find(const PartitionVersion *later, int32 earlier);

#pragma GCC visibility pop

#endif
