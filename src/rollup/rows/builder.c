/*
 * builder.c
 *		Computing the measures of an entry, or of a segment of one, from deltas and from other
 *segments.
 *
 * Rows are counted in one pass, as the aggregates of SQL count them.  Segments are only listed
 *until the end, and then merged with the rows one measure at a time, since a merge takes much more
 * memory than a list.  A segment that meets nothing is passed on without being read.
 */
#include "postgres.h"

#include "utils/datum.h"
#include "utils/memutils.h"

#include "core/accumulate/accumulator.h"
#include "core/summary/kind.h"
#include "pg/datum/value.h"
#include "rollup/rows/builder.h"
#include "rollup/measures/packing.h"

typedef struct Building
{
	Accumulator *rows;
	List *segments;		 /* sketches, which may be compressed or stored elsewhere */
	Stage segment_stage; /* of the last */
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

static const char *
unpack_kind(Unpacker *in)
{
	const size_t length = strnlen((const char *) in->next, in->end - in->next);

	return (const char *) unpack_bytes(in, length + 1);
}

/* Returns the fields of all rows, row after row. */
static FieldValue *
unpack_rows(const Layout *layout, Unpacker *in, int64 count)
{
	unpack_require(count * layout->nfields <= in->end - in->next);

	FieldValue *fields = palloc(count * layout->nfields * sizeof(FieldValue));
	FieldValue *value = fields;

	for (int64 row = 0; row < count; row++)
	{
		for (int field = 0; field < layout->nfields; field++, value++)
		{
			value->number = unpack_number(in);
			value->data = in->next;
			if (layout->fields[field].form == FIELD_KEY && value->number > 0)
			{
				unpack_require(value->number - 1 <= KEY_MAX_BYTES);
				(void) unpack_bytes(in, value->number - 1);
			}
			for (uint64 i = 0; layout->fields[field].form == FIELD_KEYS && i < value->number; i++)
				(void) unpack_key(in);
			value->end = in->next;
		}
	}
	return fields;
}

static Accumulator *
accumulator_for_rows(Builder *builder, int measure, const char *const *kinds)
{
	const MeasureLayout *laid = &builder->layout->measures[measure];
	const SketchOps *ops = builder->layout->rollup->measures[measure].kind->sketch;
	const bool has_other = ops->second_form == FIELD_KEY;
	const Shape shape = {
		.settings = *settings_for(builder, measure),
		.measure = ops->measure,
		.kind = kinds[laid->argument],
		.other_kind = has_other ? kinds[laid->second] : "",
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
			accumulator = accumulator_for_rows(builder, measure, kinds);
		ops->add_row(accumulator, argument, laid->second != NO_FIELD ? &row[laid->second] : NULL);
	}
}

void
builder_add_delta(Builder *builder, const Delta *delta)
{
	const Layout *layout = builder->layout;

	Unpacker in = {delta->body, delta->body + delta->body_size};
	const FieldValue *rows = NULL;

	add_scalars(builder, delta->values, builder->takes_rows);

	MemoryContext outer = enter_scratch(builder);
	const char **kinds = palloc(layout->nfields * sizeof(char *));

	for (int field = 0; field < layout->nfields; field++)
		kinds[field] = unpack_kind(&in);
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		if (!is_among(builder->takes_rows, i) || !measure_is_sketch(&layout->rollup->measures[i]))
			continue;
		if (rows == NULL)
			rows = unpack_rows(layout, &in, delta->sum.rows);
		sketch_rows(builder, i, delta, kinds, rows);
	}
	leave_scratch(builder, outer);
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
summarize(const Builder *builder, int measure)
{
	const Building *building = &builder->measures[measure];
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
	Summary summary = summarize(builder, measure);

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
	bool is_lossy = false;

	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		ScalarMeasure *scalar = &layout->measures[i].scalar;

		result.values[i] = scalar->ops != NULL
							   ? scalar->ops->finish(scalar, &builder->measures[i].scalar)
							   : finish_sketch(builder, i, &is_lossy);
	}
	if (builder->finalizes)
		result.stage = is_lossy ? STAGE_LOSSY : STAGE_FINALIZED;
	MemoryContextSwitchTo(outer);
	return result;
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
