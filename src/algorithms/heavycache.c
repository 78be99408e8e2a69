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

/* Rows that are looked up together. */
#define GROUP_ROWS 64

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
static inline void
prepare_contest(BucketTable *table, const Row *row)
{
	const Cells *const cells = &table->cells;
	const uint32_t bucket = buckets_index(table, row);
	const uint32_t weakest = buckets_weakest(table, bucket, false);

	table->buckets[bucket].floor = min_u64(cells->counts[weakest], cells->ledger.limit);
	__builtin_prefetch(&cells->keys[weakest]);
	__builtin_prefetch(&cells->pasts[weakest]);
}

/* Finds where the rows will probably go, and starts to fetch it.  Changes no count. */
static ALWAYS_INLINE void
look_up(BucketTable *table, const Row *rows, uint32_t count, Lookup *lookups, uint32_t bits)
{
	const BucketTable local = *table;
	const Row *contenders[GROUP_ROWS];
	size_t contender_count = 0;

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
		contenders[contender_count] = row;
		contender_count += ((counter + row->weight) & ~hit) > bucket->floor;
	}
	for (size_t i = 0; i < contender_count; i++)
		prepare_contest(table, contenders[i]);
	for (uint32_t i = 0; local.cells.store.bytes > (size_t) local.cells.size * 8 && i < count; i++)
	{
		const Key key = local.cells.keys[lookups[i].cell];

		__builtin_prefetch(key.far);
		__builtin_prefetch((const void *) ((uintptr_t) key.far + key_length(key)));
	}
}

/*
 * Most rows are a plain hit or a plain hold, in no order that a CPU could
 * predict.  Both are done here without a branch, by adding the weight to one
 * of a cell and a counter and 0 to the other.  The rest goes to insert_row().
 * Returns the rows done, which are fewer than "count" if the counters grew.
 */
static ALWAYS_INLINE uint32_t
insert_group(BucketTable *table, const Row *rows, uint32_t count, uint32_t bits)
{
	Ledger *const ledger = &table->cells.ledger;
	const Key *const keys = table->cells.keys;
	uint64_t *const counts = table->cells.counts;
	void *const counters = ledger->counters;
	Lookup lookups[GROUP_ROWS];
	uint64_t held = 0;

	look_up(table, rows, count, lookups, bits);
	for (uint32_t i = 0; i < count; i++)
	{
		const Row *const row = &rows[i];
		const Lookup lookup = lookups[i];
		const Key *const key = &keys[lookup.cell];
		const uint64_t differs =
			(key->words[0] ^ row->key.words[0]) | (key->words[1] ^ row->key.words[1]);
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

static void
heavycache_insert(Cells *cells, const Row *rows, uint32_t count)
{
	BucketTable *const table = (BucketTable *) cells;

	for (uint32_t done = 0; done < count;)
	{
		const uint32_t size = (uint32_t) min_u64(count - done, GROUP_ROWS);

		if (cells->ledger.bits == 8)
			done += insert_group(table, rows + done, size, 8);
		else if (cells->ledger.bits == 16)
			done += insert_group(table, rows + done, size, 16);
		else
			done += insert_group(table, rows + done, size, cells->ledger.bits);
	}
}

const Algorithm heavycache_algorithm = {
	.name = "heavycache",
	.has_counters = true,
	.create = heavycache_create,
	.insert = heavycache_insert,
	.find = buckets_find,
};
