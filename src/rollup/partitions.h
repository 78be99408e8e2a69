/*
 * partitions.h
 *		Keeping up with partitions, which come and go without firing any trigger.
 */
#ifndef SKETCH_ROLLUP_PARTITIONS_H
#define SKETCH_ROLLUP_PARTITIONS_H

#include "rollup/job.h"

#pragma GCC visibility push(hidden)

/*
 * Records which partitions the source has, and with "count_rows" accounts for the rows that came
 * with those attached since the last time.  Returns the condition that store.h calls "counted".
 */
extern const char *partitions_catch_up(const RollupJob *job, Oid row_trigger, bool count_rows);

#pragma GCC visibility pop

#endif
