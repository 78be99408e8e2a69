/*
 * statistics.c
 *		Questions about the whole stream: total, cardinality, entropy, distribution.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "core/ask/distribution.h"
#include "pg/datum/result.h"

/* With the other columns of hc_histogram, the longest bar still fits a terminal's line. */
#define BAR_WIDTH 40

/* One for each bit of a positive bigint. */
#define DOUBLING_BINS 63

static Distribution
distribution_argument(FunctionCallInfo fcinfo)
{
	const Summary summary = value_counts(PG_GETARG_DATUM(0), EXTENT_WHOLE);

	return distribution_estimate(&summary, current_arena());
}

PG_FUNCTION_INFO_V1(hc_total);
Datum
hc_total(PG_FUNCTION_ARGS)
{
	return count_datum(value_counts(PG_GETARG_DATUM(0), EXTENT_NAMES).total);
}

PG_FUNCTION_INFO_V1(hc_cardinality);
Datum
hc_cardinality(PG_FUNCTION_ARGS)
{
	const Distribution distribution = distribution_argument(fcinfo);

	return count_datum(distribution_cardinality(&distribution));
}

PG_FUNCTION_INFO_V1(hc_entropy);
Datum
hc_entropy(PG_FUNCTION_ARGS)
{
	const Distribution distribution = distribution_argument(fcinfo);

	PG_RETURN_FLOAT8(distribution_entropy(&distribution));
}

PG_FUNCTION_INFO_V1(hc_distribution);
Datum
hc_distribution(PG_FUNCTION_ARGS)
{
	const Distribution distribution = distribution_argument(fcinfo);

	result_begin(fcinfo);
	for (uint32 i = 0; i < distribution.size; i++)
	{
		Datum columns[] = {count_datum(distribution.bins[i].frequency),
						   count_datum(distribution.bins[i].keys)};

		host_poll_at(i);
		result_row(fcinfo, columns);
	}
	PG_RETURN_VOID();
}

/* A bin that has keys gets at least one character. */
static Datum
bar_datum(uint64 keys, uint64 most)
{
	char bar[BAR_WIDTH];
	const int length = (int) ((double) keys / (double) most * BAR_WIDTH + 0.5);

	memset(bar, '#', sizeof(bar));
	return PointerGetDatum(cstring_to_text_with_len(bar, Max(length, keys > 0)));
}

PG_FUNCTION_INFO_V1(hc_histogram);
Datum
hc_histogram(PG_FUNCTION_ARGS)
{
	const Distribution distribution = distribution_argument(fcinfo);
	const double all = (double) distribution_cardinality(&distribution);
	uint64 keys[DOUBLING_BINS] = {0};
	uint64 most = 0;
	uint32 first = DOUBLING_BINS;
	uint32 end = 0;

	for (uint32 i = 0; i < distribution.size; i++)
	{
		end = bit_length(distribution.bins[i].frequency);
		first = Min(first, end - 1);
		keys[end - 1] += distribution.bins[i].keys;
		most = Max(most, keys[end - 1]);
	}

	result_begin(fcinfo);
	for (uint32 bin = first; bin < end; bin++)
	{
		const uint64 low = UINT64CONST(1) << bin;
		Datum columns[] = {count_datum(low), count_datum(2 * low - 1), count_datum(keys[bin]),
						   Float8GetDatum((double) keys[bin] / all), bar_datum(keys[bin], most)};

		result_row(fcinfo, columns);
	}
	PG_RETURN_VOID();
}
