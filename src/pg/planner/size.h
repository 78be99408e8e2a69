/*
 * size.h
 *		How large the sketches are that an expression yields.
 */
#ifndef SKETCH_PG_PLANNER_H
#define SKETCH_PG_PLANNER_H

#include "nodes/pathnodes.h"

#pragma GCC visibility push(hidden)

/* The stored bytes, on average, of the largest of these expressions.  "root" may be NULL. */
extern double estimate_sketch_bytes(PlannerInfo *root, const List *expressions, Oid sketch_type);

#pragma GCC visibility pop

#endif
