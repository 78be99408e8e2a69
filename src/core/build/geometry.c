/*
 * geometry.c
 *		How the memory that the settings allow is shared out within an algorithm's state.
 *
 * A cell takes about 17 bytes with an 8-byte key and 25 with other short keys,
 * a place in a sieve 2 to 4, and a counter 1 or 2.  So the workspace, which says
 * how many keys to track, is mostly spent on tracking them without a name.  The
 * shares below were measured on the benchmark's workloads and on sorted,
 * drifting and weighted streams; accuracy changes slowly around them.
 */
#include "core/build/geometry.h"

/*
 * Keys fall into buckets at random.  With twice as many cells as names to store,
 * about one of those names in a thousand finds its bucket full of heavier ones.
 */
#define CELLS_PER_NAME 2

/* The ledger's bytes for each key of workspace: at most, and beside a sieve at least. */
#define LEDGER_BYTES 12
#define LEDGER_BYTES_BESIDE_SIEVE 2

/* A fingerprint and a count of 16 bits each, as in the papers. */
#define SIEVE_BYTES 4

/* A cell without the bytes of a long key, and what it may take with them before there are fewer. */
#define CELL_BYTES 24
#define LONG_CELL_BYTES 32

/* A ledger's counters double this many times, from 4 bits to 64. */
#define LEDGER_DOUBLINGS 4

/* What the keys so far have outside their Key, on average, rounded up. */
static uint32_t
mean_far_bytes(const Tally *tally)
{
	uint64_t bytes = 0;

	if (tally->store.bytes == 0)
		return 0;
	for (uint32_t i = 0; i < tally->size; i++)
	{
		const Key key = ((const TallyEntry *) tally_at(tally, i))->key;

		bytes += key_is_far(key) ? key_length(key) : 0;
	}
	return (uint32_t) ((bytes + tally->size - 1) / tally->size);
}

/* Long keys get fewer cells, down to those that the stored names need. */
static uint32_t
choose_cells(const Settings *settings, uint32_t far_bytes)
{
	const uint64_t for_names = (uint64_t) CELLS_PER_NAME * settings->capacity;
	const bool has_sieve = algorithms[settings->algorithm]->has_sieve;
	const uint64_t least = has_sieve ? for_names : min_u64(for_names, settings->workspace);
	const uint64_t most = settings->workspace / (has_sieve ? 4 : 2);
	const uint64_t affordable = most * LONG_CELL_BYTES / (CELL_BYTES + far_bytes);

	return (uint32_t) max_u64(least, min_u64(most, affordable));
}

/*
 * The ledger's width at 4 bits a counter.  It is the stored counters times a
 * power of two, so that it folds into them evenly however often it has halved.
 */
static uint32_t
choose_counters(const Settings *settings)
{
	const uint64_t stored = settings->counters;
	uint64_t most = 2 * (uint64_t) LEDGER_BYTES * settings->workspace;
	uint64_t width = stored;

	/* A sieve needs little help from the ledger, so there a small "counters" keeps it small. */
	if (algorithms[settings->algorithm]->has_sieve)
		most = clamp_u64(stored << LEDGER_DOUBLINGS,
						 2 * (uint64_t) LEDGER_BYTES_BESIDE_SIEVE * settings->workspace, most);
	if (stored == 0)
		return (uint32_t) ((most >> LEDGER_DOUBLINGS) + 1) << LEDGER_DOUBLINGS;
	while (2 * width <= most)
		width *= 2;
	return (uint32_t) width;
}

/* The state for a stream that began with the keys of "so_far". */
Geometry
geometry_for(const Settings *settings, const Tally *so_far)
{
	const uint32_t far_bytes = mean_far_bytes(so_far);
	Geometry geometry = {.cells = choose_cells(settings, far_bytes),
						 .far_key_bytes = far_bytes,
						 .counters = choose_counters(settings),
						 .least_counters = settings_width(settings),
						 .sieve_bytes = SIEVE_BYTES * settings->workspace,
						 .decay = settings->decay,
						 .depth = settings->depth,
						 .seed = settings->seed};

	/* Without a larger workspace, "counters" sizes all that has no name, as in the papers. */
	if (settings->workspace == settings->capacity && settings->counters > 0)
	{
		geometry.counters = settings->counters;
		geometry.sieve_bytes = (uint32_t) max_u64(geometry.sieve_bytes, settings->counters);
	}
	return geometry;
}
