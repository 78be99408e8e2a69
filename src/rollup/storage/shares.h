/*
 * shares.h
 *		Where the rows of an entry came from.
 *
 * The shares of an entry add up to the rows that its measures have counted.  The share of a tenure
 * that has not ended equals what that partition holds of the entry.
 */
#ifndef SKETCH_ROLLUP_SHARES_H
#define SKETCH_ROLLUP_SHARES_H

#include "rollup/storage/identity.h"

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

/* The numbers of the shares that belong to no partition.  These are stored. */
typedef enum SpecialShare
{
	SHARE_DELETED = -2, /* and downwards: aged rows of the latest deletes, the oldest first */
	SHARE_STALE = -1, /* rows that the measures should lose, but can only by a rebuild */
	SHARE_AGED = 0,	  /* other rows deleted past freeze_after or source_retention */
	SHARE_FORMAT1 = 1 /* the tenure that stands for all that format 1 counted */
} SpecialShare;

typedef struct Share
{
	int32 tenure;
	RowSum sum;
} Share;

/* All zeros is an empty set.  It grows in the current memory context. */
typedef struct Shares
{
	int count;
	int allocated;
	Share *items; /* by tenure */
} Shares;

extern RowSum shares_get(const Shares *shares, int32 tenure);
extern void shares_add(Shares *shares, int32 tenure, RowSum sum);
extern void shares_set(Shares *shares, int32 tenure, RowSum sum);
extern void shares_move(Shares *shares, int32 from, int32 to, RowSum sum);
extern void shares_add_all(Shares *shares, const Shares *more);
extern Shares shares_difference(const Shares *a, const Shares *b);
extern RowSum shares_total(const Shares *shares);
extern bool shares_are_empty(const Shares *shares);

/* All rows that were deleted past freeze_after or source_retention. */
extern RowSum shares_aged(const Shares *shares);

/* Moves what one statement has just added to SHARE_AGED to a share of its own. */
extern void shares_note_delete(Shares *shares, RowSum aged);

extern Datum shares_pack(const Shares *shares);
extern Shares shares_unpack(Datum packed, bool with_digests);

static inline bool
share_is_aged(int32 tenure)
{
	return tenure == SHARE_AGED || tenure <= SHARE_DELETED;
}

static inline RowSum
sum_plus(RowSum a, RowSum b)
{
	return (RowSum){(int64) ((uint64) a.rows + (uint64) b.rows), a.digest + b.digest, {a.identity.hash + b.identity.hash, a.identity.signature + b.identity.signature}};
}

static inline RowSum
sum_minus(RowSum a, RowSum b)
{
	return (RowSum){(int64) ((uint64) a.rows - (uint64) b.rows), a.digest - b.digest, {a.identity.hash - b.identity.hash, a.identity.signature - b.identity.signature}};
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
