/*
 * running_entropy.c
 *		Entropy that is current after every row, at constant cost.
 *
 * N H = N log N - sum(f log f), so a row changes it by an amount that depends
 * only on N and on its key's frequency f.  HeavyGuardian (section 5.3) takes f
 * from the sketch.  That goes wrong once the counters fill up, so the sampled
 * keys, whose f is known, measure the error, and it is taken out.
 */
#include <math.h>

#include "core/ask/distribution.h"
#include "core/accumulate/running_entropy.h"

/* Without a sample, the mean counter from which a counter no longer tells a key's count. */
#define MAX_NOISE ((Guess) 2 * GUESS_ONE)

/* n log n - (n - 1) log (n - 1), in bits */
static double
growth(uint64_t n)
{
	const double before = (double) (n - 1);

	return n <= 1 ? 0 : log2((double) n) + before * log1p(1 / before) * M_LOG2E;
}

/* The frequency of a key without a cell, as far as the count-min array tells. */
static uint64_t
missed_frequency(const Stream *stream, const Row *row)
{
	const Guess noise = countmin_noise(&stream->cells->countmin);

	if (stream->sample.threshold > 0)
		return 1;
	if (noise > MAX_NOISE)
		fail_without_sample();
	return guess_round(guess_of(cells_bound(stream->cells, row)) - noise);
}

/* Without a sample to correct it, a cautious estimate would forget what an evicted key had. */
static uint64_t
cell_frequency(const Stream *stream, uint32_t cell)
{
	const Count count = stream_cell_count(stream, cell);

	if (stream->sample.threshold > 0)
		return count.estimate;
	return min_u64(cells_score(stream->cells, cell), count.upper);
}

void
running_entropy_add(RunningEntropy *entropy, Accumulator *accumulator, Key key, Arena *scratch)
{
	Stream *const stream = accumulator->stream;

	if (stream == NULL)
	{
		const uint64_t before = ((TallyEntry *) tally_enter(&accumulator->exact, key))->count;

		accumulator_add(accumulator, key, 1, scratch);
		entropy->information += growth(accumulator->total) - growth(before + 1);
		return;
	}

	accumulator_add(accumulator, key, 1, scratch);
	stream_flush(stream);

	const Row row = {.key = key, .hash = key_hash(key, stream->seed)};
	const uint32_t cell = cells_find(stream->cells, &row);
	const double believed =
		growth(cell != NO_CELL ? cell_frequency(stream, cell) : missed_frequency(stream, &row));
	const uint64_t sampled = stream_sample_count(&stream->sample, sample_hash(row.hash));

	entropy->information += growth(accumulator->total) - believed;
	entropy->missed_rows += cell == NO_CELL;
	if (sampled == 0)
		return;

	const double stands_for = 1 / sample_rate(stream->sample.threshold);
	const double error = (growth(sampled) - believed) * stands_for;

	if (cell != NO_CELL)
		entropy->information -= error;
	else
	{
		entropy->sampled_rows += stands_for;
		entropy->sampled_error += error;
	}
}

double
running_entropy_value(const RunningEntropy *entropy, const Accumulator *accumulator)
{
	const double rows = fmax((double) accumulator->total, 1);
	const double error =
		entropy->sampled_error * entropy->missed_rows / fmax(entropy->sampled_rows, 1);

	return fmin(fmax((entropy->information - error) / rows, 0), log2(rows));
}
