/*
 * truncation.h
 *		Noticing a TRUNCATE that leaves a partition its file.
 */
#ifndef SKETCH_ROLLUP_TRUNCATION_H
#define SKETCH_ROLLUP_TRUNCATION_H

#include "utils/relcache.h"

#include "rollup/rows/delta.h"

#pragma GCC visibility push(hidden)

/* Whether the table got its file in this transaction. */
extern bool truncation_may_keep_file(Relation table);

/* Until this transaction ends, has a TRUNCATE that keeps the file end the partition version at this
 * place. */
extern void truncation_watch(const Rollup *rollup, const PartitionFile *place);

/* Empties the rollup, after a TRUNCATE of the source itself. */
extern void truncation_of_source(const Rollup *rollup);

#pragma GCC visibility pop

#endif
