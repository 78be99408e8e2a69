/*
 * algorithm.h
 *		The table of operations behind which each paper's algorithm sits.
 *
 * An algorithm decides which keys deserve a cell.  It records what it does
 * through cells.h, which keeps the bounds true whatever it decides; merging,
 * storing and answering are the same for all.
 */
#ifndef SKETCH_ALGORITHM_H
#define SKETCH_ALGORITHM_H

#include "algorithms/cells.h"

/* These numbers are stored: never reuse or renumber one. */
typedef enum AlgorithmId
{
	ALGORITHM_HEAVYCACHE = 0,
	ALGORITHM_HEAVYGUARDIAN = 1,
	ALGORITHM_HEAVYKEEPER = 2,
	ALGORITHM_DHS = 3,
	ALGORITHM_INTERESTSKETCH = 4,
	ALGORITHM_COUNT
} AlgorithmId;

#define DECAY_ONE 10000 /* the base of the decay is held in ten-thousandths */

typedef struct Algorithm
{
	const char *name; /* also that of its SQL constructor */
	bool has_counters;
	bool has_decay;
	bool has_depth;
	bool has_filter; /* a structure without names in front of its cells; see toplist.h */

	/* The algorithm's own state is a struct that starts with its Cells. */
	Cells *(*create)(const Geometry *geometry, Arena *arena);

	/* Takes up to BATCH_ROWS rows.  The outcome must not depend on how they are cut into calls. */
	void (*insert)(Cells *cells, const Row *rows, uint32_t count);
} Algorithm;

extern const Algorithm heavycache_algorithm;
extern const Algorithm heavyguardian_algorithm;
extern const Algorithm heavykeeper_algorithm;
extern const Algorithm dhs_algorithm;
extern const Algorithm interestsketch_algorithm;

extern const Algorithm *const algorithms[ALGORITHM_COUNT];

#endif
