/*
 * merger_state.h
 *		The inside of a Merger, for the files of this folder.
 *
 * What the parts say of a key comes in three kinds, which are kept apart because
 * they deserve different trust:
 *
 * - Names.  Where a part names the key, it is taken at its word.
 * - Matches.  A mark at the key's position, or weight that waited in the overflow array,
 *   is probably the key's, but may be another's by chance.
 * - Guesses.  For the rest, the key's counter gives a guess that is right on
 *   average, but very noisy.
 *
 * A part must cost no time for the names that it lacks.  So whatever applies to
 * all names is summed once, in the Merger, and a name holds only its "excess":
 * how it differs from that sum.  Excesses may be negative, and wrap.
 */
#ifndef SKETCH_MERGER_STATE_H
#define SKETCH_MERGER_STATE_H

#include "core/merge/overflow.h"

/* MergedName has a bit for each. */
#define MAX_MARK_LISTS 32

/* What marks and counters add to a name, beyond the sums. */
typedef struct Evidence
{
	uint64_t upper_excess;
	uint64_t matched;
	uint64_t leftover; /* marks at its position in parts that named it */

	/* A mark is the largest of its keys, so in a list where a name matched, chance adds little. */
	Chance absorbed;

	/* These tell a key that lasts from one that came once.  Each stops at its largest value. */
	uint32_t slack;	   /* upper less lower bounds, in the parts that named it */
	uint8_t namings;   /* how many parts those are */
	uint8_t leftovers; /* how many of them had a mark at its position all the same */
	uint8_t matches;   /* how many of the others had one */
} Evidence;

static inline uint8_t
one_more(uint8_t count, bool is_counted)
{
	return (uint8_t) (count + (is_counted & (count < UINT8_MAX)));
}

typedef struct MergedName
{
	TallyEntry entry; /* its count is the sum of the lower bounds */
	uint64_t hash;
	uint64_t believed; /* what the parts that named it estimated beyond that count */
	Chance chance_excess;
	Guess guess_excess;
	Guess exposure_excess;
	uint32_t lists;		   /* see name_lists() */
	uint32_t closed_lists; /* the merger's, when that was set */
	Evidence evidence;
} MergedName;

/* One part's marks, waiting to be matched with the names. */
typedef struct MarkList
{
	Marks marks;
	uint64_t
		*uppers;   /* what each adds to the bound of its counter; usually the values themselves */
	Chance chance; /* the weight that a key matches in it by chance */
} MarkList;

typedef struct Merger
{
	Arena *arena;
	Tally names;
	bool exact; /* the names are the whole stream, and nothing below is in use */

	/* The sum of the parts' counters at a slot is "base" plus its entry in "sums". */
	uint32_t width; /* 0 until a part has counters */
	CounterModel model;
	Level base;
	Level *sums;

	/*
	 * A part's exposure is its mean counter: a measure of how much of a key it
	 * can hide.  A name's exposure is the sum over the parts that may hide it.
	 */
	Guess exposure;
	Guess largest_exposure; /* of one part */
	Counters largest;		/* that part's counters, without the list of those that are raised */
	Guess mean_guess; /* of the sums; 0 but for rounding, which a long chain of unions piles up */
	uint64_t unlisted_max; /* the sum of the parts' */

	/* The first "sorted_count" names by hash; see name_order.c. */
	uint64_t *sorted;
	uint32_t sorted_count;

	uint32_t list_count;
	uint32_t closed_lists; /* how many more there were, which have gone to the overflow array */
	uint64_t listed_marks;
	MarkList *lists;
	Chance chance;			  /* the weight that any key matches by chance, in all lists so far */
	Chance overflowed_chance; /* the same, in the lists that have gone to the overflow array */

	Overflow overflow;	/* of width 0 until marks or names are dropped */
	uint64_t admission; /* the weight that a new name must exceed; 0 until names are dropped */

	Sampler sampler;
	uint32_t sample_precision;
	uint64_t forgotten_keys;
	uint64_t forgotten_weight;
} Merger;

static inline Level
level_add(Level a, Level b)
{
	return (Level){a.upper + b.upper, guess_add(a.guess, b.guess)};
}

static inline Level
sum_at(const Merger *merger, uint64_t hash)
{
	if (merger->width == 0)
		return merger->base;
	return level_add(merger->base, merger->sums[hash_position(hash, merger->width)]);
}

static inline MergedName *
merged_name(const Merger *merger, uint32_t number)
{
	return (MergedName *) (void *) merger->names.entries + number;
}

/* A bit for each waiting list whose part named the name.  The marks in those are not its own. */
static inline uint32_t
name_lists(const Merger *merger, const MergedName *name)
{
	return (uint32_t) ((uint64_t) name->lists >>
					   min_u64(merger->closed_lists - name->closed_lists, MAX_MARK_LISTS));
}

/* The weight that the name would have matched if it had never occurred. */
static inline Chance
name_chance(const Merger *merger, const MergedName *name)
{
	return merger->chance + name->chance_excess;
}

#endif
