/*
 * encoder.c
 *		From a row of the source to what a delta keeps of it.
 *
 * A row's hash is XXH3 of its fields, the inputs of its other measures and its time.  Like keys,
 * these are the same after a dump and restore, and for integers of any width.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "nodes/nodeFuncs.h"
#include "utils/date.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "pg/keys/key.h"
#include "rollup/rows/encoder.h"
#include "rollup/rows/evaluator.h"
#include "rollup/rows/input.h"
#include "rollup/measures/packing.h"
#include "rollup/measures/refusals.h"

/* What a B-tree entry holds, less its header, the bucket and some slack. */
#define MAX_GROUP_BYTES (BLCKSZ / 3 - 130)

#define NO_EXPRESSION (-1)

struct Encoder
{
	const Layout *layout;
	Evaluator *evaluator;
	int groups[ROLLUP_MAX_GROUPS]; /* their places in a SourceRow; the time's is 0 */
	Input *fields;
	Input *scalars; /* MEASURE_MAX_INPUTS for each measure */
	int *filters;	/* for each measure */
	bool skips_hashes;

	/* Rows come in order of time, so the bucket is mostly that of the row before. */
	int64 last_time;
	int64 last_start;
};

/* One call of encoder_encode(). */
typedef struct Work
{
	Encoder *encoder;
	EncodedRow *encoded;
	bool is_counted;
} Work;

/* The cast of an integer to bigint is left out, so that a plain column needs no executor. */
static Expr *
without_widening(Expr *expression)
{
	const FuncExpr *call = (const FuncExpr *) expression;

	if (IsA(call, FuncExpr) && (call->funcid == F_INT8_INT4 || call->funcid == F_INT8_INT2))
		return linitial(call->args);
	return expression;
}

static Input
create_input(Encoder *encoder, Expr *expression, bool of_elements)
{
	Input input = {.expression = NO_EXPRESSION, .kind = ""};

	if (expression == NULL)
		return input;
	expression = without_widening(expression);
	input.expression = evaluator_add(encoder->evaluator, expression);
	input.type = getBaseType(exprType((Node *) expression));
	if (of_elements)
		input.type = getBaseType(get_element_type(input.type));
	get_typlenbyvalalign(input.type, &input.length, &input.by_value, &input.alignment);
	return input;
}

static Input
create_scalar_input(Encoder *encoder, Expr *expression)
{
	Input input = create_input(encoder, expression, false);

	input.is_widened = expression != NULL && without_widening(expression) != expression;

	/* An enum's OIDs change in a restore, and its labels do not. */
	if (expression != NULL && type_is_enum(input.type))
		input.codec = key_codec_create(input.type, InvalidOid);
	return input;
}

Encoder *
encoder_create(const Layout *layout)
{
	const Rollup *rollup = layout->rollup;
	Encoder *encoder = palloc0(sizeof(Encoder));

	encoder->layout = layout;
	encoder->evaluator = evaluator_create(rollup);
	encoder->last_time = encoder->last_start = PG_INT64_MIN;
	for (int group = 0; group < rollup->ngroups; group++)
		encoder->groups[group] = column_position(rollup, rollup->groups[group].number);

	encoder->fields = palloc0(layout->nfields * sizeof(Input));
	for (int i = 0; i < layout->nfields; i++)
	{
		const FieldLayout *field = &layout->fields[i];
		Input *input = &encoder->fields[i];

		*input = create_input(encoder, field->expression, field->form == FIELD_KEYS);
		if (field->form == FIELD_KEY || field->form == FIELD_KEYS)
			input->codec = key_codec_create(input->type, exprCollation((Node *) field->expression));
	}

	encoder->scalars = palloc0(MEASURE_MAX_INPUTS * rollup->nmeasures * sizeof(Input));
	encoder->filters = palloc(rollup->nmeasures * sizeof(int));
	for (int i = 0; i < rollup->nmeasures; i++)
	{
		const RollupMeasure *measure = &rollup->measures[i];
		Input *inputs = &encoder->scalars[MEASURE_MAX_INPUTS * i];

		encoder->filters[i] = create_input(encoder, measure->filter, false).expression;
		if (measure_is_sketch(measure))
			continue;
		inputs[0] = create_scalar_input(encoder, measure->argument);
		inputs[1] = create_scalar_input(encoder, measure->second);
	}
	return encoder;
}

void
encoder_skip_hashes(Encoder *encoder)
{
	encoder->skips_hashes = true;
}

const char *
encoder_kind(const Encoder *encoder, int field)
{
	return encoder->fields[field].kind;
}

static void
pack_field(Encoder *encoder, int field, StringInfo out)
{
	Input *input = &encoder->fields[field];
	const Datum value = evaluator_value(encoder->evaluator, input->expression).value;

	switch (encoder->layout->fields[field].form)
	{
		case FIELD_FLAG:
			pack_number(out, 1);
			break;
		case FIELD_KEY:
			pack_key(out, input, value);
			break;
		case FIELD_KEYS:
			pack_keys(out, input, value);
			break;
		case FIELD_WEIGHT:
			pack_number(out, (uint64) integer_value(input->type, value));
			break;
	}
}

static bool
passes_filter(const Encoder *encoder, int measure)
{
	if (encoder->filters[measure] == NO_EXPRESSION)
		return true;

	const NullableDatum passes = evaluator_value(encoder->evaluator, encoder->filters[measure]);

	return !passes.isnull && DatumGetBool(passes.value);
}

/* Whether a sketch takes the row, as its aggregate in SQL would. */
static bool
sketch_takes_row(const Encoder *encoder, int measure)
{
	const Rollup *rollup = encoder->layout->rollup;
	const MeasureLayout *laid = &encoder->layout->measures[measure];

	if (!passes_filter(encoder, measure) ||
		evaluator_value(encoder->evaluator, encoder->fields[laid->argument].expression).isnull)
		return false;
	if (laid->second == NO_FIELD)
		return true;

	const Input *input = &encoder->fields[laid->second];
	const NullableDatum second = evaluator_value(encoder->evaluator, input->expression);

	if (second.isnull || !measure_has_weight(&rollup->measures[measure]))
		return !second.isnull;
	if (integer_value(input->type, second.value) < 0)
		refuse_negative_weight(&rollup->measures[measure],
							   rollup->is_keyed ? rollup->weight.name : NULL);
	return integer_value(input->type, second.value) > 0;
}

/* Returns whether any sketch takes the row. */
static bool
pack_fields(Encoder *encoder, StringInfo out)
{
	const Layout *layout = encoder->layout;
	bool is_wanted[MAX_FIELDS];
	bool any = false;

	memset(is_wanted, 0, layout->nfields * sizeof(bool));
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		const MeasureLayout *laid = &layout->measures[i];

		if (!measure_is_sketch(&layout->rollup->measures[i]) || !sketch_takes_row(encoder, i))
			continue;
		any = is_wanted[laid->argument] = true;
		if (laid->filter != NO_FIELD)
			is_wanted[laid->filter] = true;
		if (laid->second != NO_FIELD)
			is_wanted[laid->second] = true;
	}
	for (int field = 0; field < layout->nfields; field++)
	{
		if (is_wanted[field])
			pack_field(encoder, field, out);
		else
			pack_number(out, 0);
	}
	return any;
}

static const ScalarRow *
scalar_row(Encoder *encoder, int measure, StringInfo out)
{
	const RollupMeasure *defined = &encoder->layout->rollup->measures[measure];
	Input *inputs = &encoder->scalars[MEASURE_MAX_INPUTS * measure];
	ScalarRow *row = palloc0(sizeof(ScalarRow));

	row->passes_filter = passes_filter(encoder, measure);
	pack_number(out, row->passes_filter);
	if (!row->passes_filter)
		return row;
	for (int i = 0; i < MEASURE_MAX_INPUTS && inputs[i].expression != NO_EXPRESSION; i++)
	{
		row->inputs[i] = evaluator_value(encoder->evaluator, inputs[i].expression);
		pack_number(out, !row->inputs[i].isnull);
		if (!row->inputs[i].isnull)
			row->inputs[i].value = pack_scalar(out, &inputs[i], row->inputs[i].value, false);
	}
	if (defined->kind->check_row != NULL)
		defined->kind->check_row(defined, row->inputs);
	return row;
}

/* What a measure that is no sketch takes from the row.  It appends that to "out" for the hash. */
static NullableDatum
scalar_input(Encoder *encoder, int measure, StringInfo out)
{
	const ScalarMeasure *scalar = &encoder->layout->measures[measure].scalar;

	if (scalar->takes_rows)
		return (NullableDatum){.value = PointerGetDatum(scalar_row(encoder, measure, out))};

	Input *input = &encoder->scalars[MEASURE_MAX_INPUTS * measure];
	NullableDatum value = {.isnull = !passes_filter(encoder, measure)};

	if (!value.isnull && input->expression != NO_EXPRESSION)
		value = evaluator_value(encoder->evaluator, input->expression);
	pack_number(out, !value.isnull);
	if (input->expression == NO_EXPRESSION || scalar->counts_rows)
		return (NullableDatum){.value = Int64GetDatum(!value.isnull)};
	if (!value.isnull)
		value.value = pack_scalar(out, input, value.value, scalar->takes_integers);
	return value;
}

/* Leaves in "fields" all that the hash covers but the time, and the fields' length in "cursor". */
static void
encode_measures(void *context)
{
	Work *work = context;
	const Rollup *rollup = work->encoder->layout->rollup;
	StringInfo out = &work->encoded->fields;

	work->is_counted = pack_fields(work->encoder, out) || !rollup->is_keyed;
	out->cursor = out->len;
	for (int i = 0; i < rollup->nmeasures; i++)
	{
		if (!measure_is_sketch(&rollup->measures[i]))
			work->encoded->inputs[i] = scalar_input(work->encoder, i, out);
	}
}

static void
read_groups(const Encoder *encoder, const SourceRow *row, EntryKey *key)
{
	const Grouping *grouping = encoder->layout->grouping;
	Size bytes = 0;

	for (int group = 0; group < grouping->count; group++)
	{
		const int length = grouping->lengths[group];

		key->groups[group] = row->values[encoder->groups[group]];
		key->nulls[group] = row->nulls[encoder->groups[group]];
		if (!key->nulls[group])
			bytes +=
				MAXALIGN(length == -1 ? toast_raw_datum_size(key->groups[group]) : (Size) length);
	}
	if (bytes > MAX_GROUP_BYTES)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("group values of %zu bytes exceed the maximum of %d", bytes,
							   MAX_GROUP_BYTES)));
}

bool
encoder_encode(Encoder *encoder, const SourceRow *row, EncodedRow *encoded)
{
	const Rollup *rollup = encoder->layout->rollup;
	const Datum time = row->values[0];
	Work work = {.encoder = encoder, .encoded = encoded};

	if (row->nulls[0])
		return false;
	encoded->fields = pack_begin(256);
	encoded->inputs = palloc(rollup->nmeasures * sizeof(NullableDatum) +
							 rollup->ngroups * (sizeof(Datum) + sizeof(bool)));
	evaluator_run(encoder->evaluator, row->values, row->nulls, encode_measures, &work);
	if (!work.is_counted)
		return false;

	pack_word(&encoded->fields,
			  rollup->time.type == DATEOID ? DatumGetDateADT(time) : DatumGetTimestamp(time));
	encoded->hash =
		encoder->skips_hashes ? 0 : XXH3_64bits(encoded->fields.data, encoded->fields.len);
	encoded->fields.len = encoded->fields.cursor;

	encoded->time = entry_seconds(rollup, time);
	if (encoded->time != encoder->last_time)
	{
		encoder->last_start = entry_start(rollup, 0, encoded->time);
		encoder->last_time = encoded->time;
	}
	encoded->key.start = encoder->last_start;
	encoded->key.groups = (Datum *) (encoded->inputs + rollup->nmeasures);
	encoded->key.nulls = (bool *) (encoded->key.groups + rollup->ngroups);
	read_groups(encoder, row, &encoded->key);
	return true;
}
