/*
 * spread_prune.c
 *		Keeps the working state of a spread sketch within its memory.
 *
 * A table is full when it has too many keys or too many bytes.  Small sets reach
 * the first limit and large sets the second, so a state tracks many keys of
 * little spread or fewer of much.  It is then cut to three quarters of its bytes,
 * which spreads the cost of a sweep over many rows.
 *
 * The names with the fewest values go.  Ties go by hash, the same way in every
 * sketch, so that parts in which all keys look alike (one period each, say) keep
 * the same keys, and their union can tell which of those persist.
 */
#include "core/spread/cut.h"
#include "core/spread/spread_prune.h"

/*
 * The budgets, in bytes for each key of the workspace and of the sample.  With
 * the indexes and the bitmap they bring the default state to just under 2 MB.
 * The smallest record takes 32.  Small settings still get room for large sets.
 */
#define NAME_BYTES 44
#define SAMPLED_BYTES 80
#define LEAST_BUDGET_BYTES (256 * 1024)
#define DROPPED_BITS_PER_CELL 32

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

	names->size_limit = 2 * settings_working_names(settings);
	names->budget = max_u64(names->budget, budget_words((size_t) NAME_BYTES * names->size_limit));
	keys->size_limit = settings->sample + settings->sample / 4;
	keys->budget = max_u64(keys->budget, budget_words((size_t) SAMPLED_BYTES * settings->sample));
}

static size_t
cost_of(const KeySet *set)
{
	return set->words + (key_is_far(set->key) ? key_length(set->key) / sizeof(uint64_t) : 0);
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

/* The size that a thinned set would have if it were whole. */
static uint64_t
whole_size(const KeySet *set)
{
	const uint64_t values = key_set_values(set);
	uint32_t size = 0;

	for (uint32_t step = (uint32_t) power_of_two_above((uint64_t) COUPON_END); step > 0; step /= 2)
	{
		if (size + step <= COUPON_END && coupons_values_of_size(size + step) <= values)
			size += step;
	}
	return size;
}

/* The low half of the hash breaks ties, as it does when the names are finalized. */
static inline uint64_t
rank_by_values(const KeySet *set, uint64_t hash)
{
	return (set->floor > 0 ? whole_size(set) : set->size) << 32 | (uint32_t) hash;
}

/* Is the name kept whatever its hash? */
static inline bool
is_above(const KeySet *set, Cut cut)
{
	return rank_by_values(set, 0) > cut.rank;
}

static uint64_t
rank_by_gain(const KeySet *set, uint64_t hash)
{
	return (uint64_t) set->gain << 32 | (uint32_t) hash;
}

/* Among the names that "main" does not keep, the cut that keeps those that gained most. */
static Cut
cut_risers(const SetTable *names, Cut main, Quota quota, uint64_t seed, uint64_t *items)
{
	size_t count = 0;

	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		if (is_above(set, main))
			continue;

		const uint64_t hash = key_hash(set->key, seed);

		items[count] = cut_item(rank_by_gain(set, hash), cost_of(set));
		count += !cut_keeps(&main, rank_by_values(set, hash));
		host_poll_at(count);
	}
	return cut_choose(items, count, quota);
}

static void
drop_name(Spread *spread, KeySet *set, uint64_t hash, const Settings *settings)
{
	if (spread->dropped == NULL)
	{
		spread->dropped_bits = DROPPED_BITS_PER_CELL * settings->workspace;
		spread->dropped = arena_zero(spread->arena, spread->dropped_bits / 8);
	}

	const uint32_t bit = hash_position(hash, spread->dropped_bits);

	spread->dropped[bit / 8] |= (uint8_t) (1 << bit % 8);
	set_table_drop(&spread->names, set);
}

/*
 * When bytes are short, the names that stay all have large sets, and a key that
 * comes late could not gather as many values between two prunings, however many
 * it has in the end.  So a share of the bytes goes to the *risers*: those of the
 * other keys that have gained most since the last sweep.
 */
void
spread_prune_names(Spread *spread, const Settings *settings)
{
	SetTable *const names = &spread->names;

	if (sweep_suffices(names))
		return;

	const uint32_t most = settings_working_names(settings);
	const size_t riser_words = names->budget / 16;
	const Quota quota = {settings->capacity, most, names->budget / 4 * 3 - riser_words};
	uint64_t *const items = ARENA_ARRAY(spread->arena, uint64_t, (size_t) names->size + 1);
	size_t count = 0;

	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		host_poll_at(count);
		items[count++] =
			cut_item(rank_by_values(set, key_hash(set->key, settings->seed)), cost_of(set));
	}

	Cut main = cut_choose(items, count, quota);
	Cut risers = {.rank = UINT64_MAX};

	if (main.is_by_cost)
		risers = cut_risers(names, main, (Quota){0, most / 2, riser_words}, settings->seed, items);
	arena_free(items);
	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		host_poll_at(count--);
		if (is_above(set, main))
			continue;

		const uint64_t hash = key_hash(set->key, settings->seed);

		if (!cut_keeps(&main, rank_by_values(set, hash)) &&
			!cut_keeps(&risers, rank_by_gain(set, hash)))
			drop_name(spread, set, hash, settings);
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
		items[count++] = cut_item(UINT32_MAX - sampled_code(set), set->words);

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
