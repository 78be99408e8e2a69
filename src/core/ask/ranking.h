/*
 * ranking.h
 *		Questions about the heaviest keys: top-k, heavy hitters, heavy changes.
 *
 * Results come largest first, and ties in the byte order of their keys.
 */
#ifndef SKETCH_RANKING_H
#define SKETCH_RANKING_H

#include "core/summary/summary.h"

/* Which of a key's three numbers must reach a threshold. */
typedef enum Judgement
{
	JUDGE_CERTAIN,
	JUDGE_LIKELY,
	JUDGE_POSSIBLE
} Judgement;

typedef struct Ranking
{
	uint32_t size;
	const NamedKey **names;
} Ranking;

typedef struct Change
{
	Key key;
	uint64_t old_estimate;
	uint64_t new_estimate;
	int64_t change;
	int64_t lower;
	int64_t upper;
} Change;

typedef struct Changes
{
	uint32_t size;
	Change *items;
} Changes;

extern Ranking rank_top(const Summary *summary, uint64_t k, Arena *arena);
extern Ranking rank_heavy(const Summary *summary, uint64_t threshold, Judgement judgement,
						  Arena *arena);
extern Changes rank_changes(const Summary *old, const Summary *new, uint64_t threshold,
							Arena *arena);

/* The largest change that a key named by neither sketch can have made. */
static inline uint64_t
unlisted_change_max(const Summary *old, const Summary *new)
{
	return max_u64(summary_unlisted_max(old), summary_unlisted_max(new));
}

#endif
