/*
 * spread_marks.h
 *		Which keys of a spread sketch get a mark, when not all can.
 */
#ifndef SKETCH_SPREAD_MARKS_H
#define SKETCH_SPREAD_MARKS_H

#include "core/spread/image.h"

/* spread_choose_marks() reckons no mark at more. */
#define LARGEST_MARK_BYTES 17

typedef struct MarkCandidate MarkCandidate;

/* All names and marks of an image, as the marks that they would be. */
typedef struct MarkCandidates
{
	uint32_t count;
	MarkCandidate *items; /* by rising fingerprint */
	uint32_t *order;	  /* of the items, the best first */
	bool *is_named;		  /* for the caller to set: which of the image's names keep their name */
} MarkCandidates;

/* "others_at" is from spread_others_by_coupon(). */
extern MarkCandidates spread_mark_candidates(const SpreadImage *whole, const uint16_t *others_at,
											 uint64_t seed, Arena *arena);

/*
 * Gives an image the best marks that take about "bytes", at most "limit" of them,
 * and raises its "unseen" to cover the other candidates that have no name.  It frees
 * the marks that the image had.
 */
extern void spread_choose_marks(MarkCandidates *candidates, uint64_t bytes, uint32_t limit,
								SpreadImage *image, Arena *arena);

#endif
