/*
 * overlap.c
 *		How many distinct keys two periods share, and how many each has alone.
 *
 * Two sketches of one seed sample the same keys: those whose hash is below a
 * threshold.  Below the lower of the two thresholds it is therefore known of
 * every key which sides it is on, and those keys are a fair sample of all.  So
 * the new keys are counted directly.  The difference of two cardinalities would
 * have the error of the large numbers, however few keys were new.
 *
 * What the names tell is not left to the sample.  A key that both sides name is
 * in both, and one that the other side bounds by 0 is on one side alone.  That
 * settles every key of exact sketches.  The other keys of a side form two groups,
 * those that it names and those that neither side names, and each group is split
 * as its members in the other side's sample are.
 */
#include <math.h>

#include "core/ask/overlap.h"
#include "core/ask/pairing.h"

/* The standard error, as a share of a side's keys, beyond which the answer is called rough. */
#define ROUGH_ERROR 0.1

/* Keys of one side, of which the names do not tell whether the other side has them. */
typedef struct Group
{
	double keys;
	double checked; /* those of them that the other side's sample covers */
	double found;	/* those that are in it; see matches() */
} Group;

typedef struct Side
{
	const Summary *summary;
	bool has_unnamed;
	Sample sample;
	bool *is_named; /* for each key of the sample: by either side */
	double alone;	/* its names that the other side bounds by 0 */
	double likely;	/* the keys of "named" that the other side estimates above 0 */
	Group named;
	Group unnamed;
} Side;

static Side
start_side(const Summary *summary, uint32_t precision, Arena *arena)
{
	Side side = {.summary = summary, .has_unnamed = summary_unlisted_max(summary) > 0};

	if (side.has_unnamed)
	{
		side.sample = sample_coarsen(&summary->sample, precision, arena);
		if (side.sample.threshold == 0)
			host_fail(FAILURE_LIMIT, "Build the sketches with a \"sample\" above 0.",
					  "cannot tell the overlap with a sketch that has no sample of keys");
	}
	side.is_named = ARENA_ZEROS(arena, bool, side.sample.size);
	return side;
}

/* Notes that a key has a name on some side, and returns whether this side sampled it. */
static bool
mark_named(Side *side, uint64_t hash)
{
	const Ranked *const entry = sample_find(&side->sample, hash);

	if (entry != NULL)
		side->is_named[entry - side->sample.entries] = true;
	return entry != NULL;
}

/*
 * Counts one lookup in a sample, as 1 if the key was found.  Stored hashes are shortened, so a key
 * can match another by chance, and two large sets with nothing in common would seem to share some.
 * Counting each miss as minus that chance makes up for it.
 */
static double
matches(const Sample *sample, uint64_t hash, bool is_found)
{
	if (is_found || hash >= sample->threshold)
		return is_found;

	const uint64_t span = UINT64_C(1) << less_u64(bit_length(hash), sample_precision(sample));

	return -fmin((double) (span - 1) * sample->size / (double) sample->threshold, 1);
}

/* A key that only "side" names.  "there" is its count on the other side. */
static void
note_lone_name(Side *side, const Side *other, Count there, uint64_t hash, bool is_found)
{
	if (there.upper == 0)
	{
		side->alone++;
		return;
	}
	side->named.keys++;
	side->named.checked += hash < other->sample.threshold;
	side->named.found += matches(&other->sample, hash, is_found);
	side->likely += there.estimate > 0;
}

/* Sorts the named keys into their groups, and returns how many both sides name. */
static double
classify_names(Side *old, Side *new, Pairing *pairing)
{
	const Summary *const seeded =
		shape_is_empty(&old->summary->shape) ? new->summary : old->summary;
	double in_both = 0;

	while (pairing_next(pairing))
	{
		const uint64_t hash = sample_hash(key_hash(pairing->key, seeded->shape.settings.seed));
		const bool in_old = mark_named(old, hash);
		const bool in_new = mark_named(new, hash);

		if (pairing->old_names && pairing->new_names)
			in_both++;
		else if (pairing->old_names)
			note_lone_name(old, new, pairing->after, hash, in_new);
		else
			note_lone_name(new, old, pairing->before, hash, in_old);
	}
	return in_both;
}

/* A side that names all its keys has none of those that neither side names. */
static void
classify_sample(Side *side, const Side *other)
{
	const Sample *const theirs = &other->sample;
	uint32_t next = 0;

	for (uint32_t i = 0; i < side->sample.size; i++)
	{
		const uint64_t hash = side->sample.entries[i].rank;

		host_poll_at(i);
		if (side->is_named[i])
			continue;
		while (next < theirs->size && theirs->entries[next].rank < hash)
			next++;
		side->unnamed.keys++;
		side->unnamed.checked += !other->has_unnamed || hash < theirs->threshold;
		side->unnamed.found +=
			matches(theirs, hash, next < theirs->size && theirs->entries[next].rank == hash);
	}
	if (side->has_unnamed)
		side->unnamed.keys /= sample_rate(side->sample.threshold);
}

/*
 * The keys of a group that the other side has too.  Where the sample has checked
 * none of them, "prior" is the share to assume.
 */
static double
shared_keys(Group group, double prior)
{
	return group.keys * (group.checked > 0 ? group.found / group.checked : prior);
}

/* The variance of shared_keys() at its worst, which is when half of the keys are shared. */
static double
split_variance(Group group)
{
	const double unchecked = group.keys - group.checked;

	return group.checked > 0 ? group.keys * unchecked / (4 * group.checked) : unchecked * unchecked;
}

/* If no name was sampled, assume the share found for unnamed keys, or else use the estimates. */
static double
shared_names(const Side *side)
{
	const double prior = side->unnamed.checked > 0 ? side->unnamed.found / side->unnamed.checked
												   : side->likely / fmax(side->named.keys, 1);

	return shared_keys(side->named, prior);
}

static double
lone_keys(const Side *side)
{
	return side->alone + (side->named.keys - shared_names(side)) +
		   (side->unnamed.keys - shared_keys(side->unnamed, 0));
}

static bool
is_rough(const Side *side, double keys)
{
	return sqrt(split_variance(side->named) + split_variance(side->unnamed)) > ROUGH_ERROR * keys;
}

/* No side has more keys than rows. */
static uint64_t
whole_keys(double keys, uint64_t most)
{
	return min_u64((uint64_t) fmin(fmax(keys, 0) + 0.5, 0x1p63), most);
}

Overlap
overlap_estimate(const Summary *old_summary, const Summary *new_summary, Arena *arena)
{
	Pairing pairing = pairing_start(old_summary, new_summary, arena);
	const uint64_t old_seed = old_summary->shape.settings.seed;
	const uint64_t new_seed = new_summary->shape.settings.seed;

	if (old_seed != new_seed && !shape_is_empty(&old_summary->shape) &&
		!shape_is_empty(&new_summary->shape))
		host_fail(FAILURE_MISMATCH, "Build both sketches with the same seed.",
				  "cannot tell the overlap of sketches with the seeds %lld and %lld",
				  (long long) old_seed, (long long) new_seed);

	const uint32_t precision = sample_common_precision(&old_summary->sample, &new_summary->sample);
	Side old = start_side(old_summary, precision, arena);
	Side new = start_side(new_summary, precision, arena);
	double in_both = classify_names(&old, &new, &pairing);

	classify_sample(&old, &new);
	classify_sample(&new, &old);

	/* The side that samples the larger share of its keys knows their number better. */
	const Side *const finer = old.sample.threshold >= new.sample.threshold ? &old : &new;

	in_both += shared_names(&old) + shared_names(&new) + shared_keys(finer->unnamed, 0);

	const double old_keys = in_both + lone_keys(&old);
	const double new_keys = in_both + lone_keys(&new);
	const uint64_t both = whole_keys(in_both, min_u64(old_summary->total, new_summary->total));

	/* Each side is rounded as a whole, so that one whose keys are all named adds up exactly. */
	return (Overlap){.only_old = less_u64(whole_keys(old_keys, old_summary->total), both),
					 .in_both = both,
					 .only_new = less_u64(whole_keys(new_keys, new_summary->total), both),
					 .is_rough = is_rough(&old, old_keys) || is_rough(&new, new_keys)};
}
