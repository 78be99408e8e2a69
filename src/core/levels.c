/*
 * levels.c
 *		Turns an array of counters into a few levels that are cheap to store.
 *
 * Counters are only ever rounded up, so they stay upper bounds.  Everything is
 * in integers, because the outcome is stored.
 */
#include "core/levels.h"

#define LOG_ONE 256			/* fixed point of log2_fixed() */
#define BITS_PER_LEVEL 24	/* of its entry in the stored table of levels */
#define MIN_BUDGET_BITS 512 /* so that a few counters still get a few levels */

/* Counters of neighbouring values: sorted[previous run's end .. end). */
typedef struct Run
{
	uint64_t lowest;
	uint64_t highest;
	uint32_t population;
	uint32_t end;
} Run;

/*
 * Sorts the counters and groups equal ones.  The lowest are joined until they
 * make up the share that the lowest level needs.
 */
static Run *
find_runs(Ranked *sorted, uint32_t width, uint32_t *count, Arena *scratch)
{
	uint32_t distinct = 1;

	sort_ranked(sorted, width, scratch);
	for (uint32_t i = 1; i < width; i++)
		distinct += sorted[i].rank != sorted[i - 1].rank;

	Run *const runs = ARENA_ARRAY(scratch, Run, distinct);
	uint32_t start = 0;

	*count = 0;
	for (uint32_t end = width / BASE_LEVEL_SHARE + 1; end <= width; end++)
	{
		if (end < width && sorted[end].rank == sorted[end - 1].rank)
			continue;
		runs[(*count)++] = (Run){.lowest = sorted[end - 1].rank,
								 .highest = sorted[end - 1].rank,
								 .population = end - start,
								 .end = end};
		start = end;
	}
	return runs;
}

/*
 * Adds to each guess an unbiased estimate of one key's share in a maximum.
 *
 * A key with count t sees max(t, N), where N is the largest other key at its
 * counter and is distributed as the counters are, with distribution function
 * F.  Then 1 - [counter <= v] / F(v) has the mean [t > v], and summing it over
 * v gives: the counter, less the sum of 1 / F(v) - 1 over all v from the
 * counter upward.  The errors of many parts then cancel in a union, rather than
 * add up.  Where F is small the variance is too high, so the lowest run is 0.
 */
void
levels_add_unbiased(Guess *guesses, const Guess *maxima, uint32_t width, Arena *scratch)
{
	Ranked *const sorted = ARENA_ARRAY(scratch, Ranked, width);
	uint32_t count;
	uint64_t correction = 0;

	for (uint32_t i = 0; i < width; i++)
		sorted[i] = (Ranked){.rank = (uint64_t) maxima[i], .item = i};

	Run *const runs = find_runs(sorted, width, &count, scratch);

	runs[0].highest = 0;
	for (uint32_t r = count; r-- > 0;)
	{
		const Run *const run = &runs[r];

		if (r + 1 < count)
			correction += scale_u64(run[1].highest - run->highest, width - run->end, run->end);
		for (uint32_t i = run->end - run->population; i < run->end; i++)
			guesses[sorted[i].item] =
				guess_add(guesses[sorted[i].item], (Guess) (run->highest - correction));
	}
	arena_free(runs);
	arena_free(sorted);
}

/* log2(value) * LOG_ONE, interpolated in straight lines between the powers of two. */
static uint64_t
log2_fixed(uint64_t value)
{
	const uint32_t whole = bit_length(value | 1) - 1;

	return (uint64_t) whole * LOG_ONE + (value * LOG_ONE >> whole) - LOG_ONE;
}

/* About the bits that the stored form takes for these levels. */
static uint64_t
stored_bits(const Run *runs, uint32_t count, uint32_t width)
{
	uint64_t bits = (uint64_t) count * BITS_PER_LEVEL;
	uint64_t among = width;
	uint64_t level_sum = 0;

	for (uint32_t r = 0; r < count; r++)
	{
		const uint64_t above = width - runs[r].end;

		if (r >= LEVEL_LAYERS)
			level_sum += (uint64_t) (r - LEVEL_LAYERS) * runs[r].population;
		else if (above > 0)
		{
			const uint64_t per_gap = log2_fixed(among) - log2_fixed(above) + LOG_ONE * 3 / 2;

			bits += min_u64(among, above * per_gap / LOG_ONE);
			among = above;
		}
	}
	if (level_sum == 0)
		return bits;
	return bits + among + min_u64(level_sum, among * (bit_length(level_sum / among) + 1));
}

/*
 * What it costs to round a run up to the next, for each bit that it saves.
 * Rounding many counters up to join a few is dear, which also keeps hc_add from
 * dragging a whole level along with one counter.  Zero stays a level of its
 * own: it says that no key was there at all.
 */
static uint64_t
joining_cost(const Run *low, const Run *high)
{
	const uint64_t span = min_u64(high->highest - low->lowest, UINT64_MAX >> 32);
	const uint64_t drag = max_u64(low->population / high->population, 1);

	return low->highest == 0 ? UINT64_MAX : span * (drag + 3);
}

/* Joins the cheapest pairs of runs, and returns how many runs are left. */
static uint32_t
join_cheapest(Run *runs, uint32_t count)
{
	uint64_t limit = UINT64_MAX;
	uint32_t kept = 0;

	for (uint32_t r = 1; r < count; r++)
		limit = min_u64(limit, joining_cost(&runs[r - 1], &runs[r]));
	if (limit < UINT64_MAX)
		limit += count > MAX_LEVELS ? limit : limit / 4;

	for (uint32_t r = 0; r < count; r++)
	{
		Run run = runs[r];

		if (r + 1 < count && joining_cost(&run, &runs[r + 1]) <= limit)
		{
			r++;
			run.highest = runs[r].highest;
			run.population += runs[r].population;
			run.end = runs[r].end;
		}
		runs[kept++] = run;
	}
	return kept;
}

static Guess
mean_guess(const Run *run, const Ranked *sorted, const Guess *guesses)
{
	const Guess first = guesses[sorted[run->end - 1].item];
	Guess spread = 0;

	for (uint32_t i = run->end - run->population; i < run->end; i++)
		spread = guess_add(spread, guess_less(guesses[sorted[i].item], first));

	/* Rounded to the nearest, or a year of parts would add up the difference. */
	const Guess half = run->population / 2;

	return guess_add(first, guess_add(spread, spread < 0 ? -half : half) / run->population);
}

/*
 * Rounds the counters up to as many levels as "budget_bits" can store.  The
 * largest counter is not changed, and nor are counters that were levels before.
 */
Counters
levels_quantize(const uint64_t *uppers, const Guess *guesses, uint32_t width, uint64_t budget_bits,
				Arena *arena)
{
	Ranked *const sorted = ARENA_ARRAY(arena, Ranked, width);
	uint32_t count;

	for (uint32_t i = 0; i < width; i++)
		sorted[i] = (Ranked){.rank = uppers[i], .item = i};

	Run *const runs = find_runs(sorted, width, &count, arena);

	budget_bits = max_u64(budget_bits, MIN_BUDGET_BITS);
	while (count > MAX_LEVELS || (count > 1 && stored_bits(runs, count, width) > budget_bits))
	{
		host_poll();
		count = join_cheapest(runs, count);
	}

	Counters counters = {.width = width,
						 .level_count = count,
						 .levels = ARENA_ARRAY(arena, Level, count),
						 .level_of = ARENA_ARRAY(arena, uint8_t, width),
						 .raised = ARENA_ARRAY(arena, uint32_t, width - runs[0].end + 1)};

	for (uint32_t r = 0; r < count; r++)
	{
		counters.levels[r] = (Level){runs[r].highest, mean_guess(&runs[r], sorted, guesses)};
		for (uint32_t i = runs[r].end - runs[r].population; i < runs[r].end; i++)
			counters.level_of[sorted[i].item] = (uint8_t) r;
	}
	for (uint32_t i = 0; i < width; i++)
	{
		counters.raised[counters.raised_count] = i;
		counters.raised_count += counters.level_of[i] > 0;
	}
	arena_free(runs);
	arena_free(sorted);
	return counters;
}

/* Counters that are all at one level. */
Counters
counters_flat(Level level, uint32_t width, Arena *arena)
{
	Level *const levels = ARENA_ARRAY(arena, Level, 1);

	levels[0] = level;
	return (Counters){.width = width,
					  .model = COUNTERS_BLURRED,
					  .level_count = 1,
					  .levels = levels,
					  .level_of = ARENA_ZEROS(arena, uint8_t, width)};
}
