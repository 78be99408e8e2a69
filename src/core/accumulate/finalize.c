/*
 * finalize.c
 *		Chooses whether a count sketch stays exact, and if not, its names and sample.
 *
 * The budget is "max_bytes" if the settings have one.  Otherwise it is the bytes
 * of "capacity" names, however long their keys, plus settings_tail_bytes().
 * Sizes are found by encoding, so what is chosen is known to fit.
 *
 * A finalized sketch fits its budget, so finalizing it again changes nothing.
 */
#include "core/accumulate/finalize.h"
#include "core/accumulate/finalize_tail.h"
#include "core/format/format.h"
#include "core/format/format_names.h"
#include "core/format/format_sample.h"

/* About the least that a name's counts take in a sketch of a long stream. */
#define COUNT_BITS_PER_NAME 12

/* A partial aggregate is only on its way to a union, so it gets this many times the tail. */
#define PARTIAL_TAIL_FACTOR 4

/*
 * Under a limit, long keys or large counts could take every byte.  So the
 * sample takes at most a third, and the names three quarters of what is left.
 */
#define SAMPLE_THIRDS 1
#define NAME_QUARTERS 3

/*
 * The first try at a sample aims at an eighth more keys than it needs, and 32 more.
 * That is always more than 3 standard deviations, so a second try is rare.
 */
#define SAMPLE_MARGIN_SHARE 8
#define SAMPLE_MARGIN_KEYS 32

/* One level of counters with its two numbers at their longest, and the marks' ceiling. */
#define LEAST_TAIL_BYTES 36

/* A name's length, counts and column headers at their longest. */
#define NAME_OVERHEAD_BYTES 48

static bool
is_limited(const Summary *summary)
{
	return summary->shape.settings.max_bytes > 0 && !summary->partial;
}

/* The bytes that a key takes even if it shares all that it can with its neighbour. */
static uint64_t
least_key_bytes(Key key)
{
	return max_u64(less_u64(key_length(key), MAX_SHARED_BYTES), 1);
}

/* Would an exact sketch of "keys" keys in so many bytes be within the budget? */
static bool
exact_bytes_fit(const Summary *summary, uint64_t bytes, uint32_t keys)
{
	const Settings *const settings = &summary->shape.settings;

	if (is_limited(summary))
		return bytes <= settings_byte_limit(settings);
	return scale_u64(bytes, keys - settings->capacity, keys) < settings_tail_bytes(settings);
}

/* Names every key, if that fits.  Otherwise it returns false, and leaves the summary alone. */
static bool
finalize_exact(const Tally *tally, Summary *summary, Arena *arena)
{
	Summary exact = *summary;
	uint64_t least = 0;

	if (tally->size <= summary_name_limit(summary) && !is_limited(summary))
	{
		summary_name_all(summary, tally, arena);
		return true;
	}
	if (tally->size > settings_working_names(&summary->shape.settings))
		return false;
	for (uint32_t i = 0; i < tally->size; i++)
		least += least_key_bytes(((const TallyEntry *) tally_at(tally, i))->key);
	if (!exact_bytes_fit(summary, least, tally->size))
		return false;

	summary_name_all(&exact, tally, arena);
	if (!exact_bytes_fit(summary, format_size(&exact, arena), tally->size))
	{
		arena_free(exact.names);
		return false;
	}
	*summary = exact;
	return true;
}

/* The sample of all the candidates whose sample hashes are below "threshold". */
static Sample
sample_below(const Draft *draft, uint64_t threshold, Arena *arena)
{
	Ranked *const entries = ARENA_ARRAY(arena, Ranked, draft->candidate_count);
	uint32_t size = 0;

	for (uint32_t i = 0; i < draft->candidate_count; i++)
	{
		const Candidate *const candidate = &draft->candidates[i];
		const uint64_t hash = sample_hash(candidate->hash);

		host_poll_at(i);
		entries[size] = (Ranked){hash, candidate->name.count.lower};
		size += hash < threshold;
	}
	sort_ranked(entries, size, arena);

	/* This joins keys that have the same hash. */
	const Sample sorted = {.threshold = threshold, .size = size, .entries = entries};
	const Sample sample = sample_coarsen(&sorted, SAMPLE_HASH_BITS, arena);

	arena_free(entries);
	return sample;
}

/* Hashes are uniform, so it is known about where the "wanted" smallest of them end. */
static Sample
sample_candidates(const Draft *draft, uint32_t wanted, Arena *arena)
{
	const uint32_t ample = wanted + wanted / SAMPLE_MARGIN_SHARE + SAMPLE_MARGIN_KEYS;
	const uint32_t count = (uint32_t) max_u64(draft->candidate_count, ample);
	Sample sample = sample_below(draft, scale_u64(SAMPLE_ALL, ample, count), arena);

	if (sample.size <= wanted && sample.threshold < SAMPLE_ALL)
	{
		arena_free(sample.entries);
		sample = sample_below(draft, SAMPLE_ALL, arena);
	}
	if (sample.size > wanted)
	{
		sample.size = wanted;
		sample.threshold = sample.entries[wanted].rank;
	}
	if (wanted == 0)
		sample.threshold = 0;
	return sample;
}

static size_t
sample_bytes(const Sample *sample, Arena *arena)
{
	Writer writer = {.arena = arena, .measuring = true};

	write_key_sample(&writer, sample);
	arena_free(writer.data);
	return writer.size;
}

/* What a limit leaves, once all that the summary has so far is stored. */
static uint64_t
bytes_left(const Summary *summary, Arena *arena)
{
	return less_u64(settings_byte_limit(&summary->shape.settings), format_size(summary, arena));
}

static void
choose_sample(const Draft *draft, Summary *summary, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;
	const uint64_t room =
		is_limited(summary) ? bytes_left(summary, arena) / 3 * SAMPLE_THIRDS : SIZE_MAX;
	Sample full = draft->sampler != NULL ? sampler_finish(draft->sampler, settings->sample, arena)
										 : sample_candidates(draft, settings->sample, arena);
	Sample *const sample = &summary->sample;

	full.precision = draft->sample_precision;
	*sample = sample_coarsen(&full, settings_sample_precision(settings), arena);
	arena_free(full.entries);

	/* A lower threshold leaves a sample that is just as uniform. */
	while (is_limited(summary) && sample->size > 0 && sample_bytes(sample, arena) > room)
	{
		sample->size -= sample->size / 8 + 1;
		sample->threshold = sample->entries[sample->size].rank;
	}
}

/*
 * A number that depends on all that the draft holds, to break ties with.  If
 * ties went the same way in every part, a key that always occurs once a part
 * might lose them all, and no union could ever name it.
 */
static uint64_t
draft_salt(const Draft *draft, uint64_t total)
{
	uint64_t salt = total;

	for (uint32_t i = 0; i < draft->candidate_count; i++)
		salt += salted(draft->candidates[i].hash, draft->candidates[i].name.count.lower);
	return salt;
}

/* Gives the summary the "wanted" names of highest rank, and returns which those are. */
static bool *
name_best(const Draft *draft, const Ranked *ranks, uint32_t wanted, Summary *summary, Arena *arena)
{
	bool *const chosen = select_largest(ranks, draft->candidate_count, wanted, arena);
	NamedKey *const names = ARENA_ARRAY(arena, NamedKey, wanted);
	uint32_t count = 0;

	for (uint32_t i = 0; i < draft->candidate_count; i++)
	{
		if (chosen[i])
			names[count++] = draft->candidates[i].name;
	}
	summary_set_names(summary, names, count, arena);
	arena_free(names);
	return chosen;
}

static size_t
names_bytes(const Summary *summary, Arena *arena)
{
	Writer writer = {.arena = arena, .measuring = true};

	write_names(&writer, summary);
	arena_free(writer.data);
	return writer.size;
}

static bool
best_names_fit(const Draft *draft, const Ranked *ranks, uint32_t wanted, uint64_t room,
			   Arena *arena, Summary trial)
{
	uint64_t least = 0;

	arena_free(name_best(draft, ranks, wanted, &trial, arena));
	for (uint32_t i = 0; i < trial.name_count; i++)
		least += least_key_bytes(trial.names[i].key);

	const bool fits = least <= room && names_bytes(&trial, arena) <= room;

	arena_free(trial.names);
	return fits;
}

/* How many of the best names, up to "most", fit in "room" bytes. */
static uint32_t
names_that_fit(const Draft *draft, const Ranked *ranks, uint32_t most, uint64_t room,
			   const Summary *summary, Arena *arena)
{
	uint32_t fitting = 0;

	if (best_names_fit(draft, ranks, most, room, arena, *summary))
		return most;
	while (most - fitting > 1)
	{
		const uint32_t middle = fitting + (most - fitting) / 2;

		if (best_names_fit(draft, ranks, middle, room, arena, *summary))
			fitting = middle;
		else
			most = middle;
	}
	return fitting;
}

/* Names the keys with the largest estimates, in "room" bytes, and takes them out of the draft. */
static void
choose_names(Draft *draft, Summary *summary, uint64_t room, uint64_t salt, Arena *arena)
{
	const uint32_t count = draft->candidate_count;
	Ranked *const ranks = ARENA_ARRAY(arena, Ranked, count);
	uint32_t wanted = 0;

	/* A key too long to fit even alone must not keep out all the lighter ones. */
	for (uint32_t i = 0; i < count; i++)
	{
		const Candidate *const candidate = &draft->candidates[i];
		const Count known = candidate->name.count;
		const bool can_fit = key_length(candidate->name.key) + NAME_OVERHEAD_BYTES <= room;

		ranks[i] = (Ranked){can_fit * (draft->by_upper ? known.upper : known.estimate),
							salted(candidate->hash, salt)};
		wanted += can_fit;
	}
	wanted = (uint32_t) min_u64(wanted, summary_name_limit(summary));
	if (is_limited(summary))
		wanted = names_that_fit(draft, ranks, wanted, room, summary, arena);

	bool *const chosen = name_best(draft, ranks, wanted, summary, arena);

	draft->candidate_count = 0;
	for (uint32_t i = 0; i < count; i++)
	{
		draft->candidates[draft->candidate_count] = draft->candidates[i];
		draft->candidate_count += !chosen[i];
	}
	arena_free(chosen);
	arena_free(ranks);
}

/* Without a limit: the tail's bytes, less the sample's, plus what small counts leave unused. */
static uint64_t
tail_room(const Summary *summary, Arena *arena)
{
	const uint64_t factor = summary->partial ? PARTIAL_TAIL_FACTOR : 1;
	const uint64_t for_counts = (uint64_t) summary->name_count * COUNT_BITS_PER_NAME / 8;
	Writer counts = {.arena = arena, .measuring = true};

	write_name_counts(&counts, summary);
	if (counts.data != NULL)
		arena_free(counts.data);
	return less_u64(factor * settings_tail_bytes(&summary->shape.settings) +
						less_u64(for_counts, counts.size),
					sample_bytes(&summary->sample, arena));
}

/* Is a finished count sketch, which has been changed since, still no larger than it may be? */
bool
summary_is_within_budget(const Summary *summary, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;

	if (summary->name_count > settings_working_names(settings))
		return false;
	if (is_limited(summary))
		return format_size(summary, arena) <= settings_byte_limit(settings);
	if (!summary->exact)
		return tail_bytes(summary, arena) <= tail_room(summary, arena);
	return summary->name_count <= settings->capacity ||
		   exact_bytes_fit(summary, format_size(summary, arena), summary->name_count);
}

/* Uses the draft up.  Long names go on pointing to the working state's copies. */
void
finalize_draft(Draft *draft, Summary *summary, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;
	const uint64_t salt = draft_salt(draft, summary->total);
	uint64_t room = UINT64_MAX;
	uint64_t seen = 0;

	draft_tighten(draft, summary->total);
	if (draft->width != settings_width(settings))
		draft_refold(draft, settings_width(settings), arena);
	choose_sample(draft, summary, arena);

	if (is_limited(summary))
		room = less_u64(bytes_left(summary, arena), LEAST_TAIL_BYTES) / 4 * NAME_QUARTERS;
	choose_names(draft, summary, room, salt, arena);
	for (uint32_t i = 0; i < summary->name_count; i++)
		seen += summary->names[i].count.lower;
	if (seen == summary->total)
	{
		summary->exact = true;
		summary->sample = (Sample){.size = 0};
		return;
	}
	summary->estimate_cap = summary_weakest_estimate(summary);

	if (is_limited(summary))
		room = bytes_left(summary, arena);
	else
		room = tail_room(summary, arena);
	finalize_tail(draft, summary, room, salt, arena);

	/*
	 * A reader sees only the larger of the marks' ceiling and the highest counter.
	 * Storing that value makes a second finalization give the same bytes.
	 */
	if (summary->marks.count > 0)
		summary->marks.ceiling = summary_unlisted_max(summary);
}

/* Finalizes a stream that is known exactly. */
void
finalize_tally(const Tally *tally, Summary *summary, Arena *arena)
{
	if (finalize_exact(tally, summary, arena))
		return;

	Draft draft = draft_of_tally(tally, &summary->shape.settings, arena);

	finalize_draft(&draft, summary, arena);
}
