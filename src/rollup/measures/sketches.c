/*
 * sketches.c
 *		The measures hc_agg, hc_sum_agg, hc_spread_agg, hc_each_agg, hc_prefix_agg and hc_path_agg.
 */
#include "postgres.h"

#include "pg/datum/value.h"
#include "rollup/measures/kind.h"
#include "core/accumulate/accumulator.h"

static inline void
count_key(Accumulator *accumulator, Key key, uint64 weight)
{
	if (!accumulator_try_add(accumulator, key, weight))
		accumulator_add(accumulator, key, weight, current_arena());
}

static void
add_key(Accumulator *accumulator, const FieldValue *key, const FieldValue *unused)
{
	(void) unused;
	count_key(accumulator, field_key(key), 1);
}

static void
add_weighted_key(Accumulator *accumulator, const FieldValue *key, const FieldValue *weight)
{
	unpack_require(weight->number <= COUNT_MAX);
	count_key(accumulator, field_key(key), weight->number);
}

static void
add_pair(Accumulator *accumulator, const FieldValue *key, const FieldValue *other)
{
	accumulator_add_pair(accumulator, field_key(key), field_key(other), current_arena());
}

static void
add_elements(Accumulator *accumulator, const FieldValue *array, const FieldValue *unused)
{
	Unpacker keys = {array->data, array->end};

	(void) unused;
	for (uint64 i = 0; i < array->number; i++)
		count_key(accumulator, unpack_key(&keys), 1);
}

static const SketchOps keys_ops = {MEASURE_COUNT, FIELD_KEY, .add_row = add_key};
static const SketchOps weights_ops = {MEASURE_COUNT, FIELD_KEY, FIELD_WEIGHT, add_weighted_key};
static const SketchOps spread_ops = {MEASURE_SPREAD, FIELD_KEY, FIELD_KEY, add_pair};
static const SketchOps elements_ops = {MEASURE_COUNT, FIELD_KEYS, .add_row = add_elements};
static const SketchOps prefix_ops = {MEASURE_PREFIX, FIELD_KEY, .add_row = add_key};
static const SketchOps prefix_weights_ops = {MEASURE_PREFIX, FIELD_KEY, FIELD_WEIGHT,
											 add_weighted_key};

static const MeasureKind weighted_prefix = {"hc_prefix_agg", 2, .sketch = &prefix_weights_ops};
static const MeasureKind weighted_path = {"hc_path_agg", 2, .sketch = &prefix_weights_ops};

const MeasureKind keys_measure = {"hc_agg", 1, .sketch = &keys_ops};
const MeasureKind weights_measure = {"hc_sum_agg", 2, .sketch = &weights_ops};
const MeasureKind spread_measure = {"hc_spread_agg", 2, .sketch = &spread_ops};
const MeasureKind elements_measure = {"hc_each_agg", 1, .sketch = &elements_ops};
const MeasureKind prefix_measure = {"hc_prefix_agg", 1, .weighted = &weighted_prefix,
									.sketch = &prefix_ops};
const MeasureKind path_measure = {"hc_path_agg", 1, .weighted = &weighted_path,
								  .sketch = &prefix_ops};
