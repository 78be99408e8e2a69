/*
 * spread_prune.c
 *		Keeps the working state of a spread sketch within its memory.
 *
 * A table is full when it has too many keys or too many bytes.  Small sets reach
 * the first limit and large sets the second, so a state tracks many keys of
 * little spread or fewer of much.  It is then cut to three quarters of its bytes,
 * which spreads the cost of a sweep over many rows.
 *
 * The names and marks with the fewest values go, and a counter at their hash
 * remembers how many they can have had.
 */
#include "core/spread/cut.h"
#include "core/spread/spread_prune.h"

/*
 * The budgets, in bytes for each key of the workspace and of the sample.  With
 * the indexes and the counters they bring the default state to just under 2 MB.
 * The smallest record takes 32.  Small settings still get room for large sets.
 */
#define NAME_BYTES 44
#define SAMPLED_BYTES 80
#define LEAST_BUDGET_BYTES (256 * 1024)

/* The sample of keys shrinks to make room for their sets, but not below this. */
#define LEAST_SAMPLED_KEYS 256

static size_t
budget_words(size_t bytes)
{
	return max_u64(bytes, (uint64_t) LEAST_BUDGET_BYTES) / sizeof(uint64_t);
}

void
spread_set_limits(Spread *spread, const Settings *settings)
{
	SetTable *const names = &spread->names;
	SetTable *const keys = &spread->keys;

	names->size_limit = spread_set_limit(settings);
	names->budget = max_u64(names->budget, budget_words((size_t) NAME_BYTES * names->size_limit));
	keys->size_limit = settings->sample + settings->sample / 4;
	keys->budget = max_u64(keys->budget, budget_words((size_t) SAMPLED_BYTES * settings->sample));
}

static size_t
cost_of(const KeySet *set)
{
	return key_set_words(set) +
		   (key_is_far(set->key) ? key_length(set->key) / sizeof(uint64_t) : 0);
}

/* Starts a sweep, and ends it if closing the gaps alone leaves room to go on with. */
static bool
sweep_suffices(SetTable *table)
{
	set_table_begin_sweep(table);
	if (table->size > table->size_limit ||
		set_table_words(table) - table->dead > table->budget / 4 * 3)
		return false;
	set_table_end_sweep(table);
	return true;
}

/* The records that must be kept whatever they cost can outgrow the budget.  It then follows. */
static void
finish_pruning(SetTable *table)
{
	set_table_end_sweep(table);
	table->budget = max_u64(table->budget, set_table_words(table) + set_table_words(table) / 4);
}

/* What ranks the records of one pruning. */
typedef struct Pruning
{
	Spread *spread;
	uint64_t seed;
	uint32_t salt;
} Pruning;

static inline uint64_t
values_of(const KeySet *set)
{
	if (LIKELY(set->floor == 0))
		return coupons_values_of_size(set->size);

	const Coupons outline = key_set_outline(set);

	return coupons_values(&outline);
}

/* The most values that the record's key can have. */
static inline uint64_t
most_of(const KeySet *set)
{
	if (LIKELY(set->floor == 0))
		return loss_value(set->lost) + coupons_values_of_size(set->size);

	const Coupons outline = key_set_outline(set);

	return loss_value(set->lost) + coupons_most(&outline);
}

static inline uint32_t
tie_of(const Pruning *pruning, const KeySet *set)
{
	return spread_tie(key_fingerprint(set->key, pruning->seed), pruning->salt);
}

/* Is the record kept whatever its hash? */
static inline bool
is_above(const KeySet *set, Cut cut)
{
	return spread_rank(values_of(set), 0) > cut.rank;
}

/*
 * Among rows, a riser is a key that has gained much since the last sweep.  Among
 * parts it may gain just one value from each, as a flood of other keys does.  So
 * there it is a key that can have much, counting what it may have lost before.
 */
static uint64_t
rank_as_riser(const Pruning *pruning, const KeySet *set, uint32_t tie)
{
	return spread_rank(pruning->spread->has_parts ? most_of(set) : set->gain, tie);
}

/* The cut that keeps the best risers among the records that "main" does not keep. */
static Cut
cut_risers(const Pruning *pruning, Cut main, Quota quota, uint64_t *items)
{
	const SetTable *const names = &pruning->spread->names;
	size_t count = 0;

	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		if (is_above(set, main))
			continue;

		const uint32_t tie = tie_of(pruning, set);

		items[count] = cut_item(rank_as_riser(pruning, set, tie), cost_of(set));
		count += !cut_keeps(&main, spread_rank(values_of(set), tie));
		host_poll_at(count);
	}
	return cut_choose(items, count, quota);
}

static void
drop_name(Spread *spread, KeySet *set, uint64_t fingerprint, const Settings *settings)
{
	if (spread->dropped == NULL)
	{
		spread->dropped_cells = settings->workspace;
		spread->dropped = ARENA_ZEROS(spread->arena, DroppedCell, spread->dropped_cells);
	}

	DroppedCell *const cell = spread_dropped_cell(spread, fingerprint);
	const uint16_t most = loss_code(less_u64(most_of(set), spread->unseen));

	cell->filter |= (uint16_t) (1 << fingerprint % 16);
	cell->most = (uint16_t) max_u64(cell->most, most);
	spread->most_dropped = (uint16_t) max_u64(spread->most_dropped, most);
	set_table_drop(&spread->names, set);
}

/*
 * When bytes are short, the names that stay all have large sets, and a key that
 * comes late could not gather as many values between two prunings, however many
 * it has in the end.  So a share of the bytes goes to the *risers*.  In a union,
 * where a part or two fill the table, they always get a third of what is kept.
 */
void
spread_prune_names(Spread *spread, uint32_t salt, const Settings *settings)
{
	SetTable *const names = &spread->names;

	if (sweep_suffices(names))
		return;

	if (spread->dropped == NULL)
		spread->salt = salt;

	const Pruning pruning = {spread, settings->seed, spread->salt};
	const uint32_t most = settings_working_names(settings);
	const size_t riser_words = names->budget / (spread->has_parts ? 4 : 16);
	const Quota quota = {settings->capacity, most, names->budget / 4 * 3 - riser_words};
	uint64_t *const items = ARENA_ARRAY(spread->arena, uint64_t, (size_t) names->size + 1);
	size_t count = 0;

	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		host_poll_at(count);
		items[count++] = cut_item(spread_rank(values_of(set), tie_of(&pruning, set)), cost_of(set));
	}

	Cut main = cut_choose(items, count, quota);
	Cut risers = {.rank = UINT64_MAX};

	if (main.is_by_cost || spread->has_parts)
		risers = cut_risers(&pruning, main, (Quota){0, most / 2, riser_words}, items);
	arena_free(items);
	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		host_poll_at(count--);
		if (is_above(set, main))
			continue;

		const uint64_t fingerprint = key_fingerprint(set->key, pruning.seed);
		const uint32_t tie = spread_tie(fingerprint, pruning.salt);

		if (!cut_keeps(&main, spread_rank(values_of(set), tie)) &&
			!cut_keeps(&risers, rank_as_riser(&pruning, set, tie)))
			drop_name(spread, set, fingerprint, settings);
	}
	finish_pruning(names);
}

/* The keys of the highest hashes go, so the rest are still a fair sample. */
void
spread_prune_keys(Spread *spread, const Settings *settings)
{
	SetTable *const keys = &spread->keys;

	if (sweep_suffices(keys))
		return;

	const Quota quota = {min_u64(settings->sample, LEAST_SAMPLED_KEYS), settings->sample,
						 keys->budget / 4 * 3};
	uint64_t *const items = ARENA_ARRAY(spread->arena, uint64_t, keys->size);
	size_t count = 0;

	for (KeySet *set = set_table_next(keys, NULL); set != NULL; set = set_table_next(keys, set))
		items[count++] = cut_item(UINT32_MAX - sampled_code(set), key_set_words(set));

	const Cut cut = cut_choose(items, count, quota);

	arena_free(items);
	spread->key_threshold = (uint32_t) min_u64(spread->key_threshold, UINT32_MAX - cut.rank);
	for (KeySet *set = set_table_next(keys, NULL); set != NULL; set = set_table_next(keys, set))
	{
		if (sampled_code(set) >= spread->key_threshold)
			set_table_drop(keys, set);
	}
	finish_pruning(keys);
}

uint32_t
spread_pair_threshold(const Spread *spread, uint32_t wanted, Arena *scratch)
{
	if (spread->pairs.size <= wanted)
		return spread->pair_threshold;

	uint64_t *const words = word_set_words(&spread->pairs, scratch);
	const uint64_t first_left_out = select_nth(words, spread->pairs.size, wanted);

	arena_free(words);

	/* A threshold of 0 would say that nothing was sampled. */
	return (uint32_t) clamp_u64(first_left_out >> PAIR_TAG_BITS, 1, spread->pair_threshold);
}
