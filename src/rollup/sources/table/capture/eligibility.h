/*
 * eligibility.h
 *		Which tables can be the source of a rollup: those whose every write fires its triggers here.
 */
#ifndef SKETCH_ROLLUP_ELIGIBILITY_H
#define SKETCH_ROLLUP_ELIGIBILITY_H

#pragma GCC visibility push(hidden)

/* The table must be locked. */
extern void table_check_eligible(Oid source);

/* A foreign partition's rows can change unseen.  One that is attached later is only counted. */
extern void table_check_partitions(Oid source);

#pragma GCC visibility pop

#endif
