/*
 * compare.c
 *		Comparing a polled rollup with its source, for hc_check_rollup.
 *
 * A polled rollup has no digests of its rows.  So it compares their number, and the measures that
 * do not depend on the order of the rows: exact numbers, and the totals of sketches.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/datum.h"

#include "pg/datum/value.h"
#include "rollup/sources/polled/closed.h"
#include "rollup/sources/polled/compare.h"
#include "rollup/sources/polled/pairs.h"

typedef struct Comparison
{
	const Layout *layout;
	int64 closed_before;
	DifferenceSink sink;
	void *context;
} Comparison;

static bool
values_differ(const RollupMeasure *measure, Datum a, Datum b)
{
	if (measure_is_sketch(measure))
		return measure->kind->sketch->measure != MEASURE_SPREAD &&
			   value_decode(a, EXTENT_NAMES).total != value_decode(b, EXTENT_NAMES).total;
	if (measure->type == NUMERICOID)
		return DatumGetBool(DirectFunctionCall2(numeric_ne, a, b));
	return (type_is_integer(measure->type) || measure->type == BOOLOID) && a != b;
}

static bool
measures_differ(const Layout *layout, const EntryPair *pair)
{
	Builder *builder = builder_create(layout, true, NULL);
	const ListCell *item;

	foreach (item, pair->stored.segments)
		builder_add_segment(builder, &((const Segment *) lfirst(item))->measured);

	const NullableDatum *counted = builder_finish(builder).values;
	const NullableDatum *found = pair->measured.values;

	for (int m = 0; m < layout->rollup->nmeasures; m++)
	{
		if (counted[m].isnull != found[m].isnull ||
			(!found[m].isnull &&
			 values_differ(&layout->rollup->measures[m], counted[m].value, found[m].value)))
			return true;
	}
	return false;
}

static void
compare_entry(const EntryPair *pair, void *context)
{
	const Comparison *comparison = context;
	const bool is_history = pair->rows < pair->stored.rows && pair->stored.health_flags == 0 &&
							pair->key->start < comparison->closed_before;

	if (pair->rows != pair->stored.rows || measures_differ(comparison->layout, pair))
		comparison->sink(&(Difference){pair->key, pair->stored.rows, pair->rows, is_history},
						 comparison->context);
}

void
polled_compare(const SpiContext *spi, Period period, DifferenceSink sink, void *context)
{
	const RollupState state = state_read(spi->rollup, spi->snapshot);
	const Floors floors = floors_of(spi->rollup, state.kept_since);
	Comparison comparison = {layout_create(spi->rollup), PG_INT64_MIN, sink, context};
	Poll poll = {.spi = spi,
				 .store = entry_table(comparison.layout, ROLLUP_STORE, AccessShareLock),
				 .floors = &floors,
				 .visit = compare_entry,
				 .context = &comparison};

	(void) closed_read(spi, &comparison.closed_before);
	pairs_visit(&poll, period);
}
