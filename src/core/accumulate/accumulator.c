/*
 * accumulator.c
 *		The working state of an aggregate.
 */
#include "core/accumulate/accumulator.h"
#include "core/accumulate/finalize.h"
#include "core/accumulate/prefix_fit.h"
#include "core/accumulate/scale.h"
#include "core/accumulate/spread_fit.h"
#include "core/spread/spread_merge.h"

/*
 * What long keys may take while they are counted exactly, for each key of
 * workspace: at first, and once the table's last doubling has left less room.
 */
#define LONG_KEY_BYTES_AT_FIRST 10
#define LONG_KEY_BYTES_AT_LAST 4

static Arena *
arena_of(const Accumulator *accumulator)
{
	return accumulator->exact.store.arena;
}

static const char *
copy_kind(const char *kind, Arena *arena)
{
	const size_t size = strlen(kind) + 1;

	return size == 1 ? "" : memcpy(arena_alloc(arena, size), kind, size);
}

static void
set_shape(Accumulator *accumulator, Shape shape)
{
	if (shape.kind != accumulator->shape.kind)
	{
		shape.kind = copy_kind(shape.kind, arena_of(accumulator));
		shape.other_kind = copy_kind(shape.other_kind, arena_of(accumulator));
	}
	accumulator->shape = shape;
}

void
accumulator_init(Accumulator *accumulator, const Shape *shape, Arena *arena)
{
	*accumulator = (Accumulator){.total = 0};
	tally_init(&accumulator->exact, sizeof(TallyEntry), arena);
	set_shape(accumulator, *shape);
}

/* Makes a copy that goes on just as the original would.  accumulator_is_tally() must hold. */
void
accumulator_copy_tally(Accumulator *copy, const Accumulator *original, Arena *arena)
{
	accumulator_init(copy, &original->shape, arena);
	copy->total = original->total;
	for (uint32_t i = 0; i < original->exact.size; i++)
	{
		const TallyEntry *const entry = tally_at(&original->exact, i);

		host_poll_at(i);
		((TallyEntry *) tally_enter(&copy->exact, entry->key))->count = entry->count;
	}
}

static void
add_to_total(Accumulator *accumulator, uint64_t weight)
{
	if (accumulator->total + weight > COUNT_MAX)
		host_fail(FAILURE_OVERFLOW, "Scale the weights down.",
				  "the total of the sketch is out of range for bigint");
	accumulator->total += weight;
}

/*
 * Has the exact count grown to about the memory that the algorithm would take?
 * That is at five sixths of the workspace, where by default the table is just
 * full, or sooner if keys are long.  Up to the capacity it has to go on anyway.
 */
static inline bool
is_full(const Tally *exact, const Settings *settings)
{
	const uint64_t workspace = settings->workspace;
	const uint64_t twelfths = 12 * (uint64_t) exact->size;
	const uint64_t long_key_bytes =
		workspace * (twelfths > 5 * workspace ? LONG_KEY_BYTES_AT_LAST : LONG_KEY_BYTES_AT_FIRST);

	return exact->size > settings->capacity &&
		   (twelfths >= 10 * workspace || exact->store.bytes > long_key_bytes);
}

/* A prefix sketch needs no trie while it has every key in its tally. */
static TrieBuilder *
trie_of_tally(const Accumulator *accumulator, Arena *arena)
{
	if (accumulator->shape.measure != MEASURE_PREFIX)
		return NULL;

	TrieBuilder *const trie = trie_builder_create(&accumulator->shape, arena);

	trie_builder_add_tally(trie, &accumulator->exact);
	return trie;
}

void
accumulator_add(Accumulator *accumulator, Key key, uint64_t weight, Arena *scratch)
{
	const Settings *const settings = &accumulator->shape.settings;

	add_to_total(accumulator, weight);
	if (accumulator->stream != NULL)
	{
		stream_add(accumulator->stream, key, weight);
		return;
	}
	if (UNLIKELY(accumulator->merger != NULL))
	{
		NamedKey name = {key, {weight, weight, weight}};
		const Summary part = {.exact = true, .total = weight, .name_count = 1, .names = &name};

		merger_add(accumulator->merger, &part, settings, scratch);
		if (accumulator->trie != NULL)
			trie_builder_add_key(accumulator->trie, key, weight);
		return;
	}

	((TallyEntry *) tally_enter(&accumulator->exact, key))->count += weight;
	if (UNLIKELY(is_full(&accumulator->exact, settings)))
	{
		accumulator->stream = stream_start(settings, &accumulator->exact, arena_of(accumulator));
		accumulator->trie = trie_of_tally(accumulator, arena_of(accumulator));
		accumulator->stream->trie = accumulator->trie;
		tally_clear(&accumulator->exact);
	}
}

static void
start_spread(Accumulator *accumulator)
{
	accumulator->spread =
		spread_of_pairs(&accumulator->exact, &accumulator->shape.settings, arena_of(accumulator));
	tally_clear(&accumulator->exact);
}

/* Adds a pair that pair_join() has made.  Pairs are kept exactly until they exceed the capacity. */
static void
add_joined_pair(Accumulator *accumulator, Key pair)
{
	if (accumulator->spread != NULL)
	{
		spread_add_joined(accumulator->spread, pair, &accumulator->shape.settings);
		return;
	}
	((TallyEntry *) tally_enter(&accumulator->exact, pair))->count = 1;
	if (accumulator->exact.size > accumulator->shape.settings.capacity)
		start_spread(accumulator);
}

void
accumulator_add_pair(Accumulator *accumulator, Key key, Key other, Arena *scratch)
{
	const Settings *const settings = &accumulator->shape.settings;
	const uint64_t other_hash = key_hash(other, settings->seed);

	if (accumulator->spread != NULL)
		spread_add(accumulator->spread, key, other_hash, settings);
	else
		add_joined_pair(accumulator, pair_join(key, other_hash, scratch));
}

static void
merge_spread(Accumulator *accumulator, const Summary *part, Arena *scratch)
{
	if (!part->exact && accumulator->spread == NULL)
		start_spread(accumulator);
	if (accumulator->spread != NULL)
	{
		spread_merge(accumulator->spread, part, &accumulator->shape.settings, scratch);
		return;
	}
	for (uint32_t i = 0; i < part->name_count; i++)
	{
		host_poll_at(i);
		add_joined_pair(accumulator, part->names[i].key);
	}
}

static void
merge_counts(Accumulator *accumulator, const Summary *part, Arena *scratch)
{
	const Settings *const settings = &accumulator->shape.settings;

	if (accumulator->merger == NULL)
	{
		Merger *const merger = merger_create(arena_of(accumulator));

		if (accumulator->total > 0)
		{
			const Summary rows = accumulator_finalize(accumulator, true, scratch);

			merger_add(merger, &rows, settings, scratch);
		}
		if (accumulator->trie == NULL)
			accumulator->trie = trie_of_tally(accumulator, arena_of(accumulator));
		tally_clear(&accumulator->exact);
		accumulator->stream = NULL;
		accumulator->merger = merger;
	}
	add_to_total(accumulator, part->total);
	merger_add(accumulator->merger, part, settings, scratch);
	if (accumulator->trie != NULL)
	{
		trie_builder_set_limit(accumulator->trie, settings);
		trie_builder_add_summary(accumulator->trie, part);
	}
}

/* Starts the union anew in another unit, with all that it had as its first part. */
static void
set_decimals(Accumulator *accumulator, uint32_t decimals, Arena *scratch)
{
	if (decimals != accumulator->decimals && accumulator->total > 0)
	{
		const Summary before = accumulator_finalize(accumulator, true, scratch);
		const Summary after = summary_scale(
			&before, factor_shift(FACTOR_ONE, (int32_t) decimals - before.decimals), scratch);

		accumulator_init(accumulator, &before.shape, arena_of(accumulator));
		merge_counts(accumulator, &after, scratch);
	}
	accumulator->decimals = (uint8_t) decimals;
}

/* Adds a count or prefix sketch's stream, with each count multiplied by the factor. */
void
accumulator_merge_scaled(Accumulator *accumulator, const Summary *part, Factor factor,
						 Arena *scratch)
{
	Shape shape = shape_union(&accumulator->shape, &part->shape, scratch);

	if (shape.measure == MEASURE_SPREAD)
		host_fail(FAILURE_MISMATCH,
				  "A value that two parts share counts once, so it has no factor.",
				  "a spread sketch cannot be multiplied by a factor");

	/* A sketch without rows has no kind of key. */
	if (factor.digits == 0 || shape_is_empty(&part->shape))
	{
		accumulator->shape.settings = shape.settings;
		return;
	}
	set_shape(accumulator, shape);
	set_decimals(accumulator,
				 scale_decimals(accumulator->total, accumulator->decimals, part, factor), scratch);

	const Summary scaled =
		summary_scale(part, factor_shift(factor, accumulator->decimals - part->decimals), scratch);

	merge_counts(accumulator, &scaled, scratch);
}

/* Adds a sketch's stream.  The accumulator takes the larger of each size. */
void
accumulator_merge(Accumulator *accumulator, const Summary *part, Arena *scratch)
{
	if (accumulator->decimals > 0 || part->decimals > 0)
	{
		accumulator_merge_scaled(accumulator, part, FACTOR_ONE, scratch);
		return;
	}
	set_shape(accumulator, shape_union(&accumulator->shape, &part->shape, scratch));
	if (accumulator->spread != NULL)
		spread_set_limits(accumulator->spread, &accumulator->shape.settings);
	if (shape_is_empty(&part->shape))
		return;
	if (part->shape.measure == MEASURE_SPREAD)
		merge_spread(accumulator, part, scratch);
	else
		merge_counts(accumulator, part, scratch);
}

static void
finalize_counts(Accumulator *accumulator, Summary *summary, Arena *scratch)
{
	const Tally *exact = accumulator->stream == NULL ? &accumulator->exact : NULL;

	if (accumulator->merger != NULL)
		exact = merger_exact_counts(accumulator->merger);
	if (exact != NULL)
	{
		finalize_tally(exact, summary, scratch);
		return;
	}

	Draft draft = accumulator->merger != NULL
					  ? merger_draft(accumulator->merger, summary, scratch)
					  : stream_draft(accumulator->stream, &summary->shape.settings, scratch);

	finalize_draft(&draft, summary, scratch);
}

/* Finalizes the whole keys, once more if they leave too little room, and then the trie. */
static void
finalize_prefixes(Accumulator *accumulator, Summary *summary, Arena *scratch)
{
	const Summary blank = *summary;

	finalize_counts(accumulator, summary, scratch);

	const uint32_t max_bytes = prefix_fit_keys(summary, scratch);

	if (max_bytes > 0)
	{
		*summary = blank;
		summary->shape.settings.max_bytes = max_bytes;
		finalize_counts(accumulator, summary, scratch);
		summary->shape = blank.shape;
	}
	if (summary->exact)
		return;

	const TrieBuilder *const trie =
		accumulator->trie != NULL ? accumulator->trie : trie_of_tally(accumulator, scratch);

	prefix_fit_trie(summary, trie_builder_finish(trie, scratch), scratch);
}

static Summary
finalize_as(Accumulator *accumulator, const Settings *settings, bool partial, Arena *scratch)
{
	Summary summary = {.shape = accumulator->shape,
					   .partial = partial,
					   .decimals = accumulator->decimals,
					   .total = accumulator->total};

	summary.shape.settings = *settings;
	if (summary.shape.measure == MEASURE_SPREAD)
		spread_fit_state(&summary, accumulator->spread, &accumulator->exact, scratch);
	else if (summary.shape.measure == MEASURE_PREFIX)
		finalize_prefixes(accumulator, &summary, scratch);
	else
		finalize_counts(accumulator, &summary, scratch);
	return summary;
}

/*
 * The sketch so far.  Finalizing has no effect on what later calls return, as a
 * window needs.  A partial summary keeps more, for merging with others.
 */
Summary
accumulator_finalize(Accumulator *accumulator, bool partial, Arena *scratch)
{
	const Settings *const settings = &accumulator->shape.settings;

	if (partial || accumulator->decimals == 0)
		return finalize_as(accumulator, settings, partial, scratch);

	/* It is rounded while it is still partial, and has all its detail. */
	const Summary fine = finalize_as(accumulator, settings, true, scratch);
	const Summary whole = summary_scale(&fine, factor_shift(FACTOR_ONE, -fine.decimals), scratch);

	return summary_resize(&whole, settings, scratch);
}

/* The same stream under other settings.  What was lost stays lost. */
Summary
summary_resize(const Summary *summary, const Settings *settings, Arena *arena)
{
	Accumulator *const accumulator = ARENA_ARRAY(arena, Accumulator, 1);
	Shape shape = summary->shape;

	shape.settings = settings_larger(&shape.settings, settings);
	accumulator_init(accumulator, &shape, arena);
	accumulator_merge(accumulator, summary, arena);
	return finalize_as(accumulator, settings, false, arena);
}
