/*
 * steps.h
 *		Counts the basic blocks that the core runs, in a build with
 *		-fsanitize-coverage=trace-pc.  Unlike a time, the count repeats exactly.
 */
#ifndef SKETCH_TEST_STEPS_H
#define SKETCH_TEST_STEPS_H

#include <stdint.h>

extern uint64_t steps;

/* The most steps that ran between two calls of host_poll(). */
extern uint64_t steps_unpolled_max;

extern void steps_reset(void);

#endif
