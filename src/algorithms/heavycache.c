/*
 * heavycache.c
 *		HeavyCache: check, compare, hold or evict.
 *
 * The paper's cache part is the bucket table, its cell values are the cells'
 * counts, and its count part is the ledger.  Lemma V.1 gives a key without a
 * cell two bounds: its counter, and the smallest count in its bucket.
 *
 * We differ in one step.  A row that wins a cell is counted in the cell only,
 * not in its counter as well: the lemma does not need it there, and a large
 * weight would spoil the counter for every other key.
 */
#include "algorithms/buckets.h"

#define COUNTER_BITS 8

/* Rows that are looked up together: a bit each in a word. */
#define GROUP_ROWS 64

/* With more than this in the key store, long keys are common enough to plan for. */
#define LONG_KEY_BYTES_PER_CELL 8

static Cells *
heavycache_create(const Geometry *geometry, Arena *arena)
{
	BucketTable *const table = ARENA_ZEROS(arena, BucketTable, 1);

	buckets_init(table, geometry, COUNTER_BITS, arena);
	return &table->cells;
}

/* The whole rule, for one row. */
static NEVER_INLINE void
insert_row(BucketTable *table, const Row *row)
{
	Cells *const cells = &table->cells;
	const uint32_t bucket = buckets_index(table, row);
	const uint32_t cell = buckets_find_in(table, bucket, row);

	if (cell != NO_CELL)
	{
		cells_hit(cells, cell, row);
		return;
	}

	const uint32_t weakest = buckets_weakest(table, bucket, false);
	const uint64_t least = cells->counts[weakest];
	const uint64_t counter = cells_bound(cells, row);

	if (counter + row->weight <= least)
		cells_miss(cells, row);
	else
	{
		/* Consecutive increment.  An empty cell is the case least == 0. */
		cells_admit(cells, weakest, row, min_u64(counter, least));
		buckets_label(table, weakest, row);

		/* Later rows of the group may have been looked up as not having a cell. */
		table->buckets[bucket].floor = 0;
	}
}

/* Where a row is expected to go, as of before its group. */
typedef struct Lookup
{
	const uint64_t *floor;
	uint64_t hit;  /* all ones if a fingerprint matched, else 0 */
	uint32_t cell; /* the one that matched, else 0 */
	uint32_t slot;
} Lookup;

/* Renews the bucket's floor, and starts to fetch the cell that the row may take. */
static ALWAYS_INLINE void
prepare_contest(BucketTable *table, const Row *row)
{
	const Cells *const cells = &table->cells;
	const uint32_t bucket = buckets_index(table, row);
	const uint32_t weakest = buckets_weakest(table, bucket, false);

	table->buckets[bucket].floor = min_u64(cells->counts[weakest], cells->ledger.limit);
	__builtin_prefetch(&cells->keys[weakest]);
	__builtin_prefetch(&cells->pasts[weakest]);
}

/*
 * Finds where the rows will probably go, and starts to fetch it.  Changes no
 * count.  Returns a bit for each row whose fingerprint matched.
 */
static ALWAYS_INLINE uint64_t
look_up(BucketTable *table, const Row *rows, uint32_t count, Lookup *lookups, uint32_t bits)
{
	const BucketTable local = *table;
	const Row *contenders[GROUP_ROWS];
	size_t contender_count = 0;
	uint64_t hits = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		const Row *const row = &rows[i];
		const uint32_t index = buckets_index(&local, row);
		const Bucket *const bucket = &local.buckets[index];
		const uint32_t matches = match_fingerprints(bucket->fingerprints, fingerprint_of(row));
		const uint64_t hit = 0 - (uint64_t) (matches != 0);
		const uint32_t cell = (index * BUCKET_CELLS + __builtin_ctz(matches | 0x100)) & hit;
		const uint32_t slot = ledger_slot(&local.cells.ledger, row->hash);
		const uint64_t counter = counter_load(local.cells.ledger.counters, slot, bits);

		__builtin_prefetch(&local.cells.keys[cell]);
		__builtin_prefetch(&local.cells.counts[cell]);
		lookups[i] = (Lookup){&bucket->floor, hit, cell, slot};
		hits |= (hit & 1) << i;
		contenders[contender_count] = row;
		contender_count += ((counter + row->weight) & ~hit) > bucket->floor;
	}
	for (size_t i = 0; i < contender_count; i++)
	{
		const size_t bucket = buckets_index(&local, contenders[i]);

		__builtin_prefetch(&local.cells.counts[bucket * BUCKET_CELLS]);
	}
	for (size_t i = 0; i < contender_count; i++)
		prepare_contest(table, contenders[i]);
	return hits;
}

/* Those of "hits" whose key really is in the cell.  Long keys have to be read for that. */
static inline uint64_t
confirm_hits(const Key *keys, const Row *rows, const Lookup *lookups, uint64_t hits)
{
	uint64_t confirmed = 0;

	for (uint64_t rest = hits; rest != 0; rest &= rest - 1)
		key_prefetch(&keys[lookups[__builtin_ctzll(rest)].cell]);
	for (uint64_t rest = hits; rest != 0; rest &= rest - 1)
	{
		const int i = __builtin_ctzll(rest);

		confirmed |= (uint64_t) key_equal(keys[lookups[i].cell], rows[i].key) << i;
	}
	return confirmed;
}

/*
 * Most rows are a plain hit or a plain hold, in no order that a CPU could
 * predict.  Both are done here without a branch, by adding the weight to one
 * of a cell and a counter and 0 to the other.  The rest goes to insert_row().
 * Returns the rows done, which are fewer than "count" if the counters grew.
 */
static ALWAYS_INLINE uint32_t
insert_group(BucketTable *table, const Row *rows, uint32_t count, uint32_t bits, bool long_keys)
{
	Ledger *const ledger = &table->cells.ledger;
	const Key *const keys = table->cells.keys;
	uint64_t *const counts = table->cells.counts;
	void *const counters = ledger->counters;
	Lookup lookups[GROUP_ROWS];
	const uint64_t hits = look_up(table, rows, count, lookups, bits);
	const uint64_t confirmed = long_keys ? confirm_hits(keys, rows, lookups, hits) : 0;
	uint64_t held = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		const Row *const row = &rows[i];
		const Lookup lookup = lookups[i];
		const Key *const key = &keys[lookup.cell];

		/* A confirmation lapses when a cell of the bucket changes hands, which zeroes the floor. */
		const uint64_t differs =
			long_keys ? (~confirmed >> i & 1) | (*lookup.floor == 0)
					  : (key->words[0] ^ row->key.words[0]) | (key->words[1] ^ row->key.words[1]);
		const uint64_t missed = row->weight & ~lookup.hit;
		const uint64_t counter = (counter_load(counters, lookup.slot, bits) + missed) & ~lookup.hit;

		if (LIKELY(((differs & lookup.hit) | (counter > *lookup.floor)) == 0))
		{
			counts[lookup.cell] += row->weight - missed;
			counter_add(counters, lookup.slot, missed, bits);
			held += missed;
			continue;
		}
		ledger->sum += held;
		held = 0;
		insert_row(table, row);
		if (UNLIKELY(ledger->bits != bits))
			return i + 1;
	}
	ledger->sum += held;
	return count;
}

/* Each case is compiled for its own constants. */
static ALWAYS_INLINE uint32_t
insert_group_at_width(BucketTable *table, const Row *rows, uint32_t count, bool long_keys)
{
	const uint32_t bits = table->cells.ledger.bits;

	if (bits == 8)
		return insert_group(table, rows, count, 8, long_keys);
	if (bits == 16)
		return insert_group(table, rows, count, 16, long_keys);
	return insert_group(table, rows, count, bits, long_keys);
}

static void
heavycache_insert(Cells *cells, const Row *rows, uint32_t count)
{
	BucketTable *const table = (BucketTable *) cells;

	for (uint32_t done = 0; done < count;)
	{
		const uint32_t size = (uint32_t) min_u64(count - done, GROUP_ROWS);

		if (cells->store.bytes > (size_t) cells->size * LONG_KEY_BYTES_PER_CELL)
			done += insert_group_at_width(table, rows + done, size, true);
		else
			done += insert_group_at_width(table, rows + done, size, false);
	}
}

const Algorithm heavycache_algorithm = {
	.name = "heavycache",
	.has_counters = true,
	.create = heavycache_create,
	.insert = heavycache_insert,
	.find = buckets_find,
};
