/*
 * eligibility.h
 *		Which tables a rollup can follow: those whose every write fires its triggers here.
 */
#ifndef SKETCH_ROLLUP_ELIGIBILITY_H
#define SKETCH_ROLLUP_ELIGIBILITY_H

#pragma GCC visibility push(hidden)

/* Why a relation's writes cannot be followed by triggers, as a sentence; or NULL.  It takes no
 * lock. */
extern const char *table_why_polled(Oid relation);

/* The table must be locked. */
extern void table_check_eligible(Oid source);

/* A foreign partition's rows can change unseen.  health.c reports one that is attached later. */
extern void table_check_partitions(Oid source);

#pragma GCC visibility pop

#endif
