/*
 * algorithm.c
 *		The list of algorithms.
 */
#include "algorithms/algorithm.h"

const Algorithm *const algorithms[ALGORITHM_COUNT] = {
	[ALGORITHM_HEAVYCACHE] = &heavycache_algorithm,
	[ALGORITHM_HEAVYGUARDIAN] = &heavyguardian_algorithm,
	[ALGORITHM_HEAVYKEEPER] = &heavykeeper_algorithm,
	[ALGORITHM_DHS] = &dhs_algorithm,
	[ALGORITHM_INTERESTSKETCH] = &interestsketch_algorithm,
};
