/*
 * steps.c
 *		Counts the basic blocks that the core runs.
 */
#include "host.h"
#include "steps.h"

uint64_t steps;
uint64_t steps_unpolled_max;

static uint64_t polls_seen;
static uint64_t steps_unpolled;

extern void __sanitizer_cov_trace_pc(void);

void
__sanitizer_cov_trace_pc(void)
{
	steps++;
	steps_unpolled = host_usage.polls == polls_seen ? steps_unpolled + 1 : 0;
	polls_seen = host_usage.polls;
	if (steps_unpolled > steps_unpolled_max)
		steps_unpolled_max = steps_unpolled;
}

void
steps_reset(void)
{
	steps = steps_unpolled = steps_unpolled_max = 0;
}
