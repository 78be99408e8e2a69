/*
 * table_columns.h
 *		The columns that each table of a rollup must have.
 */
#ifndef SKETCH_ROLLUP_TABLE_COLUMNS_H
#define SKETCH_ROLLUP_TABLE_COLUMNS_H

#include "access/tupdesc.h"

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/*
 * Returns a sentence that says how a table's columns differ from those that the rollup needs, or
 * NULL if they do not.  An added column or NOT NULL constraint matters only for writing.
 */
extern const char *table_columns_compare(const Rollup *rollup, RollupRelation which,
										 TupleDesc descriptor, bool for_writing);

#pragma GCC visibility pop

#endif
