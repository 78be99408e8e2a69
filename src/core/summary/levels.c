/*
 * levels.c
 *		Quantizes an array of counters to a few levels that are cheap to store.
 *
 * A default sketch has 32,768 counters and about 2 bits for each.  So it stores
 * a short table of values, the levels, and for each counter the number of its
 * level.  For example, counters of 0, 1, 3, 4 and 9 might be stored with the
 * levels 0, 4 and 9.  Neighbouring values are joined, the cheapest pair first,
 * until the result fits.
 *
 * That suits counters that are rounded once.  In a chain of unions it does not:
 * a counter at 4 that gains 1 goes up to 9 at every step, the levels spread
 * further apart, and soon all bounds are many times too high.  So the levels of
 * a union stay on a grid as fine as what a step adds to a counter, and bits are
 * saved by joining the lowest levels instead.  This is the decrement of Misra and
 * Gries, seen from the other side: the floor rises by 1 only after thousands of
 * counters have, and a counter above it loses nothing.
 *
 * Counters are only ever rounded up, so they stay upper bounds.  All arithmetic
 * is in integers, so that every CPU stores the same bytes.
 */
#include "core/summary/histogram.h"
#include "core/summary/levels.h"

#define LOG_ONE 256		  /* fixed point of log2_fixed() */
#define BITS_PER_LEVEL 24 /* of its entry in the stored table of levels */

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
	Histogram histogram = histogram_create((const uint64_t *) maxima, guesses, width,
										   width / BASE_LEVEL_SHARE + 1, scratch);
	Guess *const shares = ARENA_ARRAY(scratch, Guess, histogram.run_count);
	uint64_t correction = 0;

	histogram_assign_runs(&histogram);
	histogram.runs[0].highest = 0;
	for (uint32_t r = histogram.run_count; r-- > 0;)
	{
		const Run *const run = &histogram.runs[r];

		if (r + 1 < histogram.run_count)
			correction += scale_u64(run[1].highest - run->highest, width - run->end, run->end);
		shares[r] = (Guess) (run->highest - correction);
	}
	for (uint32_t i = 0; i < width; i++)
		guesses[i] = guess_add(guesses[i], shares[histogram_run_of(&histogram, i)]);
	histogram_free(&histogram);
	arena_free(shares);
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
	uint64_t bits = min_u64(count, MAX_LEVELS) * BITS_PER_LEVEL;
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

static void
join_runs(Run *low, const Run *high)
{
	low->highest = high->highest;
	low->population += high->population;
	low->end = high->end;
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
			join_runs(&run, &runs[++r]);
		runs[kept++] = run;
	}
	return kept;
}

/* Joins the runs that round up to the same multiple of 2^shift, and returns how many are left. */
static uint32_t
join_on_grid(Run *runs, uint32_t count, uint32_t shift)
{
	uint32_t kept = 1;

	for (uint32_t r = 1; r < count; r++)
	{
		if ((runs[r].highest - 1) >> shift == (runs[kept - 1].highest - 1) >> shift)
			join_runs(&runs[kept - 1], &runs[r]);
		else
			runs[kept++] = runs[r];
	}
	return kept;
}

/* Copies the runs with those up to "last" as one, and returns how many that makes. */
static uint32_t
join_lowest(const Run *runs, uint32_t count, uint32_t last, Run *joined)
{
	joined[0] = (Run){runs[0].lowest, runs[last].highest, runs[last].end, runs[last].end};
	memmove(joined + 1, runs + last + 1, (count - last - 1) * sizeof(Run));
	return count - last;
}

/*
 * Joins the lowest runs, as few as it takes to fit, and returns how many runs are
 * left.  It stops where fewer counters would stay above them than a level should have.
 */
static uint32_t
raise_floor(Run *runs, uint32_t count, uint32_t width, uint64_t budget_bits, Arena *scratch)
{
	Run *const trial = ARENA_ARRAY(scratch, Run, count);
	uint32_t least = 0;
	uint32_t most = 0;

	while (width - runs[most].end > width / BASE_LEVEL_SHARE)
		most++;
	while (least < most)
	{
		const uint32_t middle = least + (most - least) / 2;

		if (stored_bits(trial, join_lowest(runs, count, middle, trial), width) <= budget_bits)
			most = middle;
		else
			least = middle + 1;
	}
	arena_free(trial);
	return join_lowest(runs, count, least, runs);
}

/* Joins runs on a grid no coarser than "increment", and then from below, until they fit. */
static uint32_t
join_for_a_chain(Run *runs, uint32_t count, uint32_t width, uint64_t budget_bits,
				 uint64_t increment, Arena *scratch)
{
	for (uint32_t shift = 1; stored_bits(runs, count, width) > budget_bits; shift++)
	{
		if (increment >> shift == 0)
			return raise_floor(runs, count, width, budget_bits, scratch);
		count = join_on_grid(runs, count, shift);
	}
	return count;
}

/* Each run's highest value, and the mean of its counters' guesses. */
static Level *
describe_levels(const Histogram *histogram, Arena *arena)
{
	Level *const levels = ARENA_ARRAY(arena, Level, histogram->run_count);
	Guess sum = 0;

	for (uint32_t i = 0; i < histogram->values.size; i++)
	{
		const Value *const value =
			tally_at(&histogram->values, (uint32_t) histogram->order[i].item);
		const Run *const run = &histogram->runs[value->run];

		sum = guess_add(sum, value->guess_sum);
		if (histogram->order[i].rank < run->highest)
			continue;

		/*
		 * The sum may have wrapped, but not its distance from that of one guess.
		 * Round to the nearest, or a year of parts would add up the difference.
		 */
		const Guess spread =
			guess_less(sum, (Guess) ((uint64_t) value->last_guess * run->population));
		const Guess half = run->population / 2;
		const Guess offset = guess_add(spread, spread < 0 ? -half : half) / run->population;

		levels[value->run] = (Level){run->highest, guess_add(value->last_guess, offset)};
		sum = 0;
	}
	return levels;
}

/*
 * Rounds the counters up to as many levels as "budget_bits" can store.  The
 * largest counter is not changed, and nor are counters that were levels before.
 * "increment" is about what a further union would add to a counter, or 0.
 */
Counters
levels_quantize(const uint64_t *uppers, const Guess *guesses, uint32_t width, uint64_t budget_bits,
				uint64_t increment, Arena *arena)
{
	Histogram histogram =
		histogram_create(uppers, guesses, width, width / BASE_LEVEL_SHARE + 1, arena);
	Run *const runs = histogram.runs;
	uint32_t count = histogram.run_count;

	if (increment > 0)
		count = join_for_a_chain(runs, count, width, budget_bits, increment, arena);
	while (count > MAX_LEVELS || (count > 1 && stored_bits(runs, count, width) > budget_bits))
	{
		host_poll();
		count = join_cheapest(runs, count);
	}
	histogram.run_count = count;
	histogram_assign_runs(&histogram);

	uint8_t *const level_of = ARENA_ARRAY(arena, uint8_t, width);
	uint32_t *const raised = ARENA_ARRAY(arena, uint32_t, width - runs[0].end + 1);
	uint32_t raised_count = 0;

	for (uint32_t i = 0; i < width; i++)
	{
		const uint32_t level = histogram_run_of(&histogram, i);

		level_of[i] = (uint8_t) level;
		raised[raised_count] = i;
		raised_count += level > 0;
	}

	const Counters counters = {.width = width,
							   .level_count = count,
							   .levels = describe_levels(&histogram, arena),
							   .level_of = level_of,
							   .raised = raised,
							   .raised_count = raised_count};

	histogram_free(&histogram);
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
