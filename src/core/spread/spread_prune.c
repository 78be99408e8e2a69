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
#include "core/spread/sieve.h"
#include "core/spread/spread_prune.h"

/*
 * The budgets, in bytes for each key of the workspace and of the sample.  With
 * the indexes and the counters they bring the default state to just under 2 MB.
 * The smallest record takes 32.  Small settings still get room for large sets.
 */
#define NAME_BYTES 44
#define SAMPLED_BYTES 80
#define LEAST_BUDGET_BYTES (256 * 1024)

/* Ranks are exact up to 64 values, and then at most 3% apart, which is the error of a count. */
#define RANK_PRECISION 6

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

static inline size_t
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
follow_budget(SetTable *table)
{
	table->budget = max_u64(table->budget, set_table_words(table) + set_table_words(table) / 4);
}

/* What a pruning needs to know of a record. */
typedef struct Standing
{
	uint16_t rank;
	uint16_t riser_rank;
	uint32_t cost;
} Standing;

static inline uint16_t
rank_of(uint64_t values)
{
	return (uint16_t) (LIKELY(values < 1 << RANK_PRECISION) ? values
															: float_code(values, RANK_PRECISION));
}

static ALWAYS_INLINE uint64_t
values_of(const KeySet *set)
{
	if (LIKELY(set->floor == 0))
		return coupons_values_of_size(set->size);

	const Coupons outline = key_set_outline(set);

	return coupons_values(&outline);
}

/* The most values that the record's key can have. */
static ALWAYS_INLINE uint64_t
most_of(const KeySet *set)
{
	if (LIKELY(set->floor == 0))
		return loss_value(set->lost) + coupons_values_of_size(set->size);

	const Coupons outline = key_set_outline(set);

	return loss_value(set->lost) + coupons_most(&outline);
}

/*
 * Fills in the standings of the records, in their order, and returns a number above
 * all their ranks.  Among rows, a riser is a key that has gained much since the last
 * sweep.  Among parts it may gain just one value from each, as a flood of other keys
 * does.  So there it is a key that can have much, counting what it may have lost.
 */
static uint32_t
rank_records(const Spread *spread, Standing *standings)
{
	const SetTable *const names = &spread->names;
	const uint64_t *const end = names->pool + names->used;
	const bool has_parts = spread->has_parts;
	uint32_t ranks = 0;
	size_t passed = 0;

	for (const uint64_t *at = names->pool; at < end;)
	{
		const KeySet *const set = (const KeySet *) at;
		const Standing standing = {rank_of(values_of(set)),
								   has_parts ? rank_of(most_of(set)) : set->gain,
								   (uint32_t) cost_of(set)};

		host_poll_at(passed++);
		at += key_set_words(set);
		ranks |= standing.rank | standing.riser_rank;
		*standings = standing;
		standings += !set->is_dead;
	}
	return ranks + 1;
}

/*
 * When bytes are short, the names that stay all have large sets, and a key that
 * comes late could not gather as many values between two prunings, however many
 * it has in the end.  So a share of the bytes goes to the *risers*.  In a union,
 * where a part or two fill the table, they always get a third of what is kept.
 */
static void
create_sieves(const Spread *spread, Standing *standings, const Settings *settings, Sieve *heavy,
			  Sieve *risers)
{
	const SetTable *const names = &spread->names;
	const uint32_t most = settings_working_names(settings);
	const size_t riser_words = names->budget / (spread->has_parts ? 4 : 16);
	const uint32_t ranks = rank_records(spread, standings);
	const Standing *const end = standings + names->size;
	RankLoad *const bins = ARENA_ZEROS(spread->arena, RankLoad, ranks);

	for (const Standing *standing = standings; standing < end; standing++)
	{
		bins[standing->rank].count++;
		bins[standing->rank].cost += standing->cost;
	}
	*heavy = sieve_create(bins, ranks,
						  (Quota){settings->capacity, most, names->budget / 4 * 3 - riser_words});
	*risers = (Sieve){.rank = UINT32_MAX};
	if (heavy->is_by_cost || spread->has_parts)
	{
		memset(bins, 0, ranks * sizeof(RankLoad));
		for (const Standing *standing = standings; standing < end; standing++)
		{
			const bool is_light = standing->rank <= heavy->rank;

			bins[standing->riser_rank].count += is_light;
			bins[standing->riser_rank].cost += (uint64_t) standing->cost * is_light;
		}
		*risers = sieve_create(bins, ranks, (Quota){0, most / 2, riser_words});
	}
	arena_free(bins);
}

/* Notes in the key's cell how many values it can have had, and returns the code of that. */
static ALWAYS_INLINE uint16_t
note_dropped(const Spread *spread, const KeySet *set, uint64_t fingerprint)
{
	DroppedCell *const cell = spread_dropped_cell(spread, fingerprint);
	const uint16_t most = loss_code(less_u64(most_of(set), spread->unseen));

	cell->filter |= (uint16_t) (1 << fingerprint % 16);
	cell->most = (uint16_t) max_u64(cell->most, most);
	return most;
}

/*
 * Drops the records that neither sieve keeps, and returns the words of the others.
 * Ties among the risers go the other way round, so that few records win in both.
 */
static NEVER_INLINE size_t
sift_records(Spread *spread, const Standing *standing, Sieve heavy, Sieve risers, uint64_t seed)
{
	SetTable *const names = &spread->names;
	const uint64_t *const end = names->pool + names->used;
	const uint32_t salt = spread->salt;
	uint64_t most_dropped = spread->most_dropped;
	size_t used = 0;
	size_t ahead = 0;
	size_t passed = 0;

	for (uint64_t *at = names->pool; at < end;)
	{
		KeySet *const set = (KeySet *) at;

		host_poll_at(passed++);
		ahead = set_table_fetch_keys(names, (size_t) (at - names->pool), ahead);
		at += key_set_words(set);
		if (set->is_dead)
			continue;

		const Standing own = *standing++;

		if (own.rank <= heavy.rank)
		{
			const uint64_t fingerprint = key_fingerprint(set->key, seed);
			const uint32_t tie = spread_tie(fingerprint, salt);
			const bool is_heavy = sieve_keeps(&heavy, own.rank, tie);

			if (!sieve_keeps(&risers, own.riser_rank, ~tie) && !is_heavy)
			{
				most_dropped = max_u64(most_dropped, note_dropped(spread, set, fingerprint));
				set_table_drop(names, set);
				continue;
			}
		}
		used = set_table_keep(names, set, used);
	}
	spread->most_dropped = (uint16_t) most_dropped;
	return used;
}

void
spread_prune_names(Spread *spread, uint32_t salt, const Settings *settings)
{
	SetTable *const names = &spread->names;

	if (sweep_suffices(names))
		return;

	Standing *const standings = ARENA_ARRAY(spread->arena, Standing, (size_t) names->size + 1);
	Sieve heavy;
	Sieve risers;

	create_sieves(spread, standings, settings, &heavy, &risers);
	if (spread->dropped == NULL)
	{
		spread->salt = salt;
		spread->dropped_cells = settings->workspace;
		spread->dropped = ARENA_ZEROS(spread->arena, DroppedCell, spread->dropped_cells);
	}

	const size_t used = sift_records(spread, standings, heavy, risers, settings->seed);

	arena_free(standings);
	set_table_end_sweep_at(names, used);
	follow_budget(names);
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
	set_table_end_sweep(keys);
	follow_budget(keys);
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
