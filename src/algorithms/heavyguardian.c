/*
 * heavyguardian.c
 *		HeavyGuardian: a newcomer wears down the weakest guardian of its bucket.
 *
 * The heavy part is the bucket table, with the paper's counts as scores.  The
 * light part is the ledger, which starts with the paper's four-bit counters,
 * 64 to a bucket unless the settings ask for another number; they grow where
 * the paper's would saturate.
 */
#include "algorithms/buckets.h"
#include "algorithms/decay.h"

#define LIGHT_COUNTER_BITS 4

typedef struct HeavyGuardian
{
	BucketTable table;
	Decay decay;
} HeavyGuardian;

static Cells *
heavyguardian_create(const Geometry *geometry, Arena *arena)
{
	HeavyGuardian *const state = ARENA_ZEROS(arena, HeavyGuardian, 1);

	buckets_init(&state->table, geometry, LIGHT_COUNTER_BITS, arena);
	cells_enable_scores(&state->table.cells);
	decay_init(&state->decay, geometry, arena);
	return &state->table.cells;
}

/* Case 3 of the paper: the bucket is full of other keys. */
static inline void
attack_weakest(BucketTable *table, uint32_t weakest, const Row *row)
{
	Cells *const cells = &table->cells;
	Decay *const decay = &((HeavyGuardian *) table)->decay;
	uint64_t attacks = row->weight;
	const uint64_t left = decay_attack(decay, cells_score(cells, weakest), &attacks);
	const uint64_t score = left == 0 ? attacks : decay_overrule(decay, cells, row, left);

	if (score > 0)
	{
		cells_admit_scored(cells, weakest, row, score);
		buckets_label(table, weakest, row);
	}
	else
	{
		cells_set_score(cells, weakest, left);
		cells_miss(cells, row);
	}
}

static void
heavyguardian_insert(Cells *cells, const Row *rows, uint32_t count)
{
	buckets_insert_scored((BucketTable *) cells, rows, count, attack_weakest);
}

const Algorithm heavyguardian_algorithm = {
	.name = "heavyguardian",
	.has_counters = true,
	.has_decay = true,
	.create = heavyguardian_create,
	.insert = heavyguardian_insert,
	.find = buckets_find,
};
