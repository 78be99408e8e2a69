/*
 * contributions.h
 *		Where the rows of an entry came from.
 *
 * A rollup keeps no rows, yet it must know whether an entry can be rebuilt from the source without
 * losing history, and whether rows that arrive are ones that it has counted before.  A count alone
 * cannot tell: ten rows may have gone and ten others come.
 *
 * So an entry has a contribution for each origin of its rows, such as one partition version, with
 * their number and two sums of their hashes.  Sums do not depend on order, and a row that leaves is
 * simply subtracted.  The contributions add up to the rows that the measures have counted, and that
 * of a present partition version equals what the partition holds of the entry.
 */
#ifndef SKETCH_ROLLUP_CONTRIBUTIONS_H
#define SKETCH_ROLLUP_CONTRIBUTIONS_H

#include "rollup/rows/identity.h"

#pragma GCC visibility push(hidden)

/*
 * Some rows.  Two sets with the same count and digest give the same measures, and that is all that
 * sum_equal() and sum_is_zero() ask.  Whether they are the same rows is for the identity to say.
 */
typedef struct RowSum
{
	int64 rows;
	uint64 digest; /* the sum of the hashes of their times and inputs; 0 if it is not known */
	RowIdentity identity; /* the sum of theirs; a row that 1.1.0 counted adds nothing */
} RowSum;

/* The numbers of the contributions that belong to no partition.  These are stored. */
typedef enum SpecialContribution
{
	CONTRIBUTION_DELETED =
		-2,					  /* and downwards: aged rows of the latest deletes, the oldest first */
	CONTRIBUTION_STALE = -1,  /* rows that the measures should lose, but can only by a rebuild */
	CONTRIBUTION_AGED = 0,	  /* other rows deleted past freeze_after or source_retention */
	CONTRIBUTION_FORMAT1 = 1, /* the partition version that stands for all that format 1 counted */

	/* Rows of a stream.  They are history, and no other rows are ever taken for them. */
	CONTRIBUTION_STREAM = PG_INT32_MAX
} SpecialContribution;

typedef struct Contribution
{
	int32 version;
	RowSum sum;
} Contribution;

/* All zeros is an empty set.  It grows in the current memory context. */
typedef struct Contributions
{
	int count;
	int allocated;
	Contribution *items; /* by partition version */
} Contributions;

extern RowSum contributions_get(const Contributions *contributions, int32 version);
extern void contributions_add(Contributions *contributions, int32 version, RowSum sum);
extern void contributions_set(Contributions *contributions, int32 version, RowSum sum);
extern void contributions_move(Contributions *contributions, int32 from, int32 to, RowSum sum);
extern void contributions_add_all(Contributions *contributions, const Contributions *more);
extern Contributions contributions_difference(const Contributions *a, const Contributions *b);
extern RowSum contributions_total(const Contributions *contributions);
extern bool contributions_are_empty(const Contributions *contributions);

/* All rows that were deleted past freeze_after or source_retention. */
extern RowSum contributions_aged(const Contributions *contributions);

/* Moves what one statement has just added to CONTRIBUTION_AGED to a contribution of its own. */
extern void contributions_note_delete(Contributions *contributions, RowSum aged);

extern Datum contributions_pack(const Contributions *contributions);
extern Contributions contributions_unpack(Datum packed, bool with_digests);

static inline bool
contribution_is_aged(int32 version)
{
	return version == CONTRIBUTION_AGED || version <= CONTRIBUTION_DELETED;
}

static inline RowSum
sum_plus(RowSum a, RowSum b)
{
	return (RowSum){
		(int64) ((uint64) a.rows + (uint64) b.rows),
		a.digest + b.digest,
		{a.identity.hash + b.identity.hash, a.identity.signature + b.identity.signature}};
}

static inline RowSum
sum_minus(RowSum a, RowSum b)
{
	return (RowSum){
		(int64) ((uint64) a.rows - (uint64) b.rows),
		a.digest - b.digest,
		{a.identity.hash - b.identity.hash, a.identity.signature - b.identity.signature}};
}

static inline bool
sum_equal(RowSum a, RowSum b)
{
	return a.rows == b.rows && a.digest == b.digest;
}

static inline bool
sum_is_zero(RowSum sum)
{
	return sum.rows == 0 && sum.digest == 0;
}

#define NO_ROWS ((RowSum){0})

#pragma GCC visibility pop

#endif
