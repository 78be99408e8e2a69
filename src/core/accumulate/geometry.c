/*
 * geometry.c
 *		How the memory that the settings allow is shared out within an algorithm's state.
 *
 * A cell takes about 17 bytes with an 8-byte key and 25 with other short keys,
 * a place in a filter 2 to 4, and a counter 1 or 2.  So the workspace, which says
 * how many keys to track, is mostly spent on tracking them without a name.  The
 * shares below were measured on the benchmark's workloads and on sorted,
 * drifting and weighted streams; accuracy changes slowly around them.
 */
#include "core/accumulate/geometry.h"

/*
 * Keys fall into buckets at random.  With twice as many cells as names to store,
 * about one of those names in a thousand finds its bucket full of heavier ones.
 */
#define CELLS_PER_NAME 2

/* The count-min array's bytes for each key of workspace. */
#define MOST_COUNTMIN_BYTES 12
#define LEAST_COUNTMIN_BYTES 2

/* A fingerprint and a count of 16 bits each, as in the papers. */
#define FILTER_BYTES 4

/* A cell without the bytes of a long key, and what it may take with them before there are fewer. */
#define CELL_BYTES 24
#define LONG_CELL_BYTES 32

/* A count-min array's counters double this many times, from 4 bits to 64. */
#define COUNTMIN_DOUBLINGS 4

/* Without a larger workspace, "counters" alone sizes what has no name. */
static bool
runs_as_in_paper(const Settings *settings)
{
	return settings->workspace == settings->capacity;
}

/* What the keys so far have outside their Key, on average, rounded up. */
static uint32_t
mean_far_bytes(const Tally *tally)
{
	uint64_t bytes = 0;

	if (tally->size == 0 || tally->store.bytes == 0)
		return 0;
	for (uint32_t i = 0; i < tally->size; i++)
	{
		const Key key = ((const TallyEntry *) tally_at(tally, i))->key;

		bytes += key_is_far(key) ? key_length(key) : 0;
	}
	return (uint32_t) ((bytes + tally->size - 1) / tally->size);
}

/*
 * Of the keys to track, a quarter get a cell beside a filter, half beside stored
 * counters, and all where the algorithm has nothing else.  Long keys get fewer,
 * down to those that the stored names need.
 */
static uint32_t
choose_cells(const Settings *settings, uint32_t far_bytes)
{
	const Algorithm *const algorithm = algorithms[settings->algorithm];
	const uint64_t for_names = (uint64_t) CELLS_PER_NAME * settings->capacity;
	uint64_t least = min_u64(for_names, settings->workspace);
	uint64_t most = algorithm->has_counters ? settings->workspace / 2 : settings->workspace;

	if (algorithm->has_filter)
	{
		least = for_names;
		most = settings->workspace / 4;
	}
	most = min_u64(most, most * LONG_CELL_BYTES / (CELL_BYTES + far_bytes));
	return (uint32_t) max_u64(least, most);
}

/*
 * The count-min array's width at 4 bits a counter.  It is the stored counters times a
 * power of two, so that it folds into them evenly however often it has halved.
 */
static uint32_t
choose_counters(const Settings *settings)
{
	const uint64_t stored = settings->counters;
	const uint64_t least = 2 * (uint64_t) LEAST_COUNTMIN_BYTES * settings->workspace;
	uint64_t most = 2 * (uint64_t) MOST_COUNTMIN_BYTES * settings->workspace;
	uint64_t width = stored;

	if (runs_as_in_paper(settings) && stored > 0)
		return settings->counters;

	/* Where the count-min array serves little but the bounds, a small "counters" keeps it small. */
	if (runs_as_in_paper(settings) || algorithms[settings->algorithm]->has_filter)
		most = clamp_u64(stored << COUNTMIN_DOUBLINGS, least, most);
	if (stored == 0)
		return (uint32_t) ((most >> COUNTMIN_DOUBLINGS) + 1) << COUNTMIN_DOUBLINGS;
	while (2 * width <= most)
		width *= 2;
	return (uint32_t) width;
}

static uint32_t
choose_filter_bytes(const Settings *settings)
{
	return (uint32_t) max_u64((uint64_t) FILTER_BYTES * settings->workspace,
							  runs_as_in_paper(settings) ? settings->counters : 0);
}

/* The state for a stream that began with the keys of "so_far". */
Geometry
geometry_for(const Settings *settings, const Tally *so_far)
{
	const uint32_t far_bytes = mean_far_bytes(so_far);

	return (Geometry){.cells = choose_cells(settings, far_bytes),
					  .far_key_bytes = far_bytes,
					  .counters = choose_counters(settings),
					  .least_counters = settings_width(settings),
					  .filter_bytes = choose_filter_bytes(settings),
					  .decay = settings->decay,
					  .depth = settings->depth,
					  .seed = settings->seed};
}
