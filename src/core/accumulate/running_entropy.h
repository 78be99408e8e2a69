/*
 * running_entropy.h
 *		Entropy that is current after every row, at constant cost.
 */
#ifndef SKETCH_RUNNING_ENTROPY_H
#define SKETCH_RUNNING_ENTROPY_H

#include "core/accumulate/accumulator.h"

/* Starts as all zeros. */
typedef struct RunningEntropy
{
	double information; /* rows times entropy, but for the correction below */

	/* Rows whose key had no cell; those of them sampled, scaled up; and their error. */
	double missed_rows;
	double sampled_rows;
	double sampled_error;
} RunningEntropy;

/* Adds a row to "accumulator", which must have had all its rows this way. */
extern void running_entropy_add(RunningEntropy *entropy, Accumulator *accumulator, Key key,
								Arena *scratch);
extern double running_entropy_value(const RunningEntropy *entropy, const Accumulator *accumulator);

#endif
