/*
 * branches.h
 *		The numbers of the branches of the UNION ALL behind a rollup's function.
 *
 * Each tier has these, in this order.  They are stored in users' views.  schema/queries.c says
 * what they are for.
 */
#ifndef SKETCH_ROLLUP_BRANCHES_H
#define SKETCH_ROLLUP_BRANCHES_H

typedef enum Branch
{
	BRANCH_FIRST_RUN,  /* the store, for the tier's first run of buckets in a range */
	BRANCH_LATER_RUNS, /* the store, for its others */
	BRANCH_QUEUE,	   /* the queue, for all of them */
} Branch;

#define BRANCHES_PER_TIER (BRANCH_QUEUE + 1)

/* What hc_rollup_planned_tier gives for no width, and for a width that is no tier's. */
#define PLANNED_ANY (-1)
#define PLANNED_WIDE 100

#endif
