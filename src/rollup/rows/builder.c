/*
 * builder.c
 *		Computing the measures of an entry or a segment, from deltas and from other segments.
 *
 * Rows are counted in one pass, as the aggregates of SQL count them.  Segments are only listed
 * until the end, and then merged with the rows one measure at a time, since a merge takes much more
 * memory than a list.  A segment that meets nothing is passed on without being read.
 */
#include "postgres.h"

#include "utils/datum.h"
#include "utils/memutils.h"

#include "core/summary/kind.h"
#include "pg/datum/value.h"
#include "rollup/rows/builder.h"
#include "rollup/rows/body.h"

/* The deltas of one entry can have any number of sketches, so their list is bounded. */
#define MAX_LISTED_BYTES (16 * 1024 * 1024)

typedef struct Building
{
	Accumulator *rows;
	List *segments;		 /* sketches, which may be compressed or stored elsewhere */
	Stage segment_stage; /* of the last */
	Size listed_bytes;	 /* of those that came in deltas */
	ScalarState scalar;
} Building;

struct Builder
{
	const Layout *layout;
	bool finalizes;
	const bool *wanted;
	const bool *takes_rows;
	MemoryContext memory;
	MemoryContext scratch; /* or NULL until it is needed */
	Building measures[FLEXIBLE_ARRAY_MEMBER];
};

Builder *
builder_create(const Layout *layout, bool finalizes, const bool *wanted)
{
	Builder *builder = palloc0(sizeof(Builder) + layout->rollup->nmeasures * sizeof(Building));

	builder->layout = layout;
	builder->finalizes = finalizes;
	builder->wanted = builder->takes_rows = wanted;
	builder->memory = CurrentMemoryContext;
	return builder;
}

void
builder_limit_rows(Builder *builder, const bool *measures)
{
	builder->takes_rows = measures;
}

static bool
is_among(const bool *measures, int measure)
{
	return measures == NULL || measures[measure];
}

static MemoryContext
enter_scratch(Builder *builder)
{
	if (builder->scratch == NULL)
		builder->scratch =
			AllocSetContextCreate(builder->memory, "rollup scratch", ALLOCSET_DEFAULT_SIZES);
	return MemoryContextSwitchTo(builder->scratch);
}

static void
leave_scratch(Builder *builder, MemoryContext outer)
{
	MemoryContextSwitchTo(outer);
	MemoryContextReset(builder->scratch);
}

static const Settings *
settings_for(const Builder *builder, int measure)
{
	const MeasureLayout *laid = &builder->layout->measures[measure];

	return builder->finalizes ? &laid->finalized : &laid->working;
}

/* Without this, a sum that overflows would be reported with no word of the rollup. */
static void
report_adding(void *builder)
{
	errcontext("adding up an entry of rollup \"%s\"",
			   ((const Builder *) builder)->layout->rollup->name);
}

static void
add_scalars(Builder *builder, const NullableDatum *values, const bool *measures)
{
	MemoryContext outer = MemoryContextSwitchTo(builder->memory);
	ErrorContextCallback context = {error_context_stack, report_adding, builder};

	error_context_stack = &context;
	for (int i = 0; i < builder->layout->rollup->nmeasures; i++)
	{
		ScalarMeasure *scalar = &builder->layout->measures[i].scalar;

		if (scalar->ops != NULL && !values[i].isnull && is_among(measures, i))
			scalar->ops->add_result(scalar, &builder->measures[i].scalar, values[i].value);
	}
	error_context_stack = context.previous;
	MemoryContextSwitchTo(outer);
}

static Accumulator *
accumulator_for_rows(Builder *builder, int measure, const char *kind, const char *other_kind)
{
	const SketchOps *ops = builder->layout->rollup->measures[measure].kind->sketch;
	const bool has_other = ops->second_form == FIELD_KEY;
	const Shape shape = {
		.settings = *settings_for(builder, measure),
		.measure = ops->measure,
		.kind = kind,
		.other_kind = has_other ? other_kind : "",
	};
	Building *building = &builder->measures[measure];

	if (building->rows != NULL)
		shape_check_comparable(&building->rows->shape, &shape, current_arena());
	else
	{
		unpack_require(kind_valid(shape.kind) && (!has_other || kind_valid(shape.other_kind)));
		building->rows = MemoryContextAlloc(builder->memory, sizeof(Accumulator));
		accumulator_init(building->rows, &shape, (Arena *) builder->memory);
	}
	return building->rows;
}

static void
sketch_rows(Builder *builder, int measure, const Delta *delta, const char *const *kinds,
			const FieldValue *row)
{
	const Layout *layout = builder->layout;
	const MeasureLayout *laid = &layout->measures[measure];
	const SketchOps *ops = layout->rollup->measures[measure].kind->sketch;
	Accumulator *accumulator = NULL;

	for (int64 left = delta->sum.rows; left > 0; left--, row += layout->nfields)
	{
		const FieldValue *argument = &row[laid->argument];

		if (argument->number == 0 || (laid->filter != NO_FIELD && row[laid->filter].number == 0) ||
			(laid->second != NO_FIELD && row[laid->second].number == 0))
			continue;
		if (accumulator == NULL)
		{
			accumulator = accumulator_for_rows(builder, measure, kinds[laid->argument],
											   laid->second != NO_FIELD ? kinds[laid->second] : "");
			body_prefetch(layout, laid->argument, row, left, accumulator);
		}
		ops->add_row(accumulator, argument, laid->second != NO_FIELD ? &row[laid->second] : NULL);
	}
}

void
builder_add_segment(Builder *builder, const Measured *segment)
{
	add_scalars(builder, segment->values, builder->wanted);

	MemoryContext outer = MemoryContextSwitchTo(builder->memory);

	for (int i = 0; i < builder->layout->rollup->nmeasures; i++)
	{
		Building *building = &builder->measures[i];

		if (segment->values[i].isnull || !is_among(builder->wanted, i) ||
			!measure_is_sketch(&builder->layout->rollup->measures[i]))
			continue;
		building->segments = lappend(
			building->segments, DatumGetPointer(datumCopy(segment->values[i].value, false, -1)));
		building->segment_stage = segment->stage;
	}
	MemoryContextSwitchTo(outer);
}

/* The sketch of all that was added, in whatever size that makes it. */
static Summary
summarize(const Builder *builder, int measure, const Building *building)
{
	const ListCell *item;

	if (building->segments == NIL)
		return accumulator_finalize(building->rows, false, current_arena());
	if (building->rows == NULL && list_length(building->segments) == 1)
		return value_decode(PointerGetDatum(linitial(building->segments)), EXTENT_WHOLE);

	const Summary empty = summary_empty(settings_for(builder, measure));
	Accumulator *merged = palloc(sizeof(Accumulator));
	MemoryContext one_segment =
		AllocSetContextCreate(CurrentMemoryContext, "rollup segment", ALLOCSET_DEFAULT_SIZES);

	accumulator_init(merged, &empty.shape, current_arena());

	MemoryContext outer = MemoryContextSwitchTo(one_segment);

	if (building->rows != NULL)
	{
		const Summary rows = accumulator_finalize(building->rows, true, current_arena());

		accumulator_merge(merged, &rows, current_arena());
	}
	foreach (item, building->segments)
	{
		MemoryContextReset(one_segment);

		const Summary segment = value_decode(PointerGetDatum(lfirst(item)), EXTENT_WHOLE);

		accumulator_merge(merged, &segment, current_arena());
	}
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(one_segment);
	return accumulator_finalize(merged, false, current_arena());
}

/* Runs in the scratch context.  A list that has grown too long is replaced by its union. */
static void
list_sketch(Builder *builder, int measure, const struct varlena *sketch)
{
	Building *building = &builder->measures[measure];

	building->listed_bytes += VARSIZE(sketch);
	building->segment_stage = STAGE_WORKING;
	MemoryContextSwitchTo(builder->memory);
	building->segments =
		lappend(building->segments, memcpy(palloc(VARSIZE(sketch)), sketch, VARSIZE(sketch)));
	MemoryContextSwitchTo(builder->scratch);
	if (building->listed_bytes <= MAX_LISTED_BYTES || list_length(building->segments) == 1)
		return;

	const Summary merged = summarize(builder, measure, &(Building){.segments = building->segments});

	list_free_deep(building->segments);
	*building = (Building){.rows = building->rows};
	list_sketch(builder, measure, value_encode(&merged));
	building->listed_bytes = 0;
}

static void
add_condensed(Builder *builder, int measure, Unpacker *in)
{
	const bool is_taken = is_among(builder->takes_rows, measure);
	const uint64 form = unpack_number(in);
	MemoryContext outer = enter_scratch(builder);

	unpack_require(form <= CONDENSED_SKETCH);
	if (form == CONDENSED_COUNTS)
	{
		const char *kind = body_unpack_kind(in);

		body_unpack_counts(in, is_taken ? accumulator_for_rows(builder, measure, kind, "") : NULL);
	}
	else if (form == CONDENSED_SKETCH && is_taken)
		list_sketch(builder, measure, body_unpack_sketch(in));
	else if (form == CONDENSED_SKETCH)
		(void) body_unpack_sketch(in);
	leave_scratch(builder, outer);
}

void
builder_add_delta(Builder *builder, const Delta *delta)
{
	const Layout *layout = builder->layout;
	ErrorContextCallback context = {error_context_stack, report_adding, builder};
	Unpacker in = {delta->body, delta->body + delta->body_size};
	const FieldValue *rows = NULL;

	add_scalars(builder, delta->values, builder->takes_rows);
	error_context_stack = &context;
	if (delta->is_condensed)
	{
		for (int i = 0; i < layout->rollup->nmeasures; i++)
			if (measure_is_sketch(&layout->rollup->measures[i]))
				add_condensed(builder, i, &in);
		error_context_stack = context.previous;
		return;
	}

	MemoryContext outer = enter_scratch(builder);
	const char **kinds = palloc(layout->nfields * sizeof(char *));

	for (int field = 0; field < layout->nfields; field++)
		kinds[field] = body_unpack_kind(&in);
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		if (!is_among(builder->takes_rows, i) || !measure_is_sketch(&layout->rollup->measures[i]))
			continue;
		if (rows == NULL)
			rows = body_unpack_rows(layout, &in, delta->sum.rows);
		sketch_rows(builder, i, delta, kinds, rows);
	}
	error_context_stack = context.previous;
	leave_scratch(builder, outer);
}

/* Sets "*is_lossy" if the sketch is not exact. */
static NullableDatum
finish_sketch(Builder *builder, int measure, bool *is_lossy)
{
	const Building *building = &builder->measures[measure];
	const Settings *finalized = &builder->layout->measures[measure].finalized;

	if (building->rows == NULL && building->segments == NIL)
		return (NullableDatum){.isnull = true};
	if (building->rows == NULL && list_length(building->segments) == 1 &&
		(!builder->finalizes || building->segment_stage != STAGE_WORKING))
	{
		*is_lossy |= building->segment_stage == STAGE_LOSSY;
		return (NullableDatum){.value = PointerGetDatum(linitial(building->segments))};
	}

	MemoryContext outer = enter_scratch(builder);
	Summary summary = summarize(builder, measure, building);

	if (builder->finalizes && !settings_equal(&summary.shape.settings, finalized))
		summary = summary_resize(&summary, finalized, current_arena());
	*is_lossy |= !summary.exact;

	const struct varlena *value = value_encode(&summary);
	const void *kept =
		memcpy(MemoryContextAlloc(builder->memory, VARSIZE(value)), value, VARSIZE(value));

	leave_scratch(builder, outer);
	return (NullableDatum){.value = PointerGetDatum(kept)};
}

Measured
builder_finish(Builder *builder)
{
	const Layout *layout = builder->layout;
	MemoryContext outer = MemoryContextSwitchTo(builder->memory);
	Measured result = {.values = palloc(layout->rollup->nmeasures * sizeof(NullableDatum))};
	ErrorContextCallback context = {error_context_stack, report_adding, builder};
	bool is_lossy = false;

	error_context_stack = &context;
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		ScalarMeasure *scalar = &layout->measures[i].scalar;

		result.values[i] = scalar->ops != NULL
							   ? scalar->ops->finish(scalar, &builder->measures[i].scalar)
							   : finish_sketch(builder, i, &is_lossy);
	}
	error_context_stack = context.previous;
	if (builder->finalizes)
		result.stage = is_lossy ? STAGE_LOSSY : STAGE_FINALIZED;
	MemoryContextSwitchTo(outer);
	return result;
}

void
builder_condense(Builder *builder, Delta *delta)
{
	const Layout *layout = builder->layout;
	StringInfoData body = pack_begin(BLCKSZ);

	delta->values = palloc(layout->rollup->nmeasures * sizeof(NullableDatum));
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		ScalarMeasure *scalar = &layout->measures[i].scalar;

		delta->values[i] = (NullableDatum){.isnull = true};
		if (scalar->ops != NULL)
			delta->values[i] = scalar->ops->finish(scalar, &builder->measures[i].scalar);
		else
			body_pack_condensed(&body, builder->measures[i].rows);
	}
	delta->is_condensed = true;
	delta->body = (const uint8 *) body.data;
	delta->body_size = body.len;
}

Measured
measured_copy(const Layout *layout, const Measured *measured)
{
	Measured copy = {palloc(layout->rollup->nmeasures * sizeof(NullableDatum)), measured->stage};

	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		const ScalarMeasure *kind = &layout->measures[i].scalar;
		const bool is_sketch = measure_is_sketch(&layout->rollup->measures[i]);

		copy.values[i] = measured->values[i];
		if (!copy.values[i].isnull)
			copy.values[i].value = datumCopy(copy.values[i].value, !is_sketch && kind->by_value,
											 is_sketch ? -1 : kind->length);
	}
	return copy;
}
