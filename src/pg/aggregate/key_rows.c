/*
 * key_rows.c
 *		Adding many rows at once to the state of an aggregate that counts keys.
 */
#include "postgres.h"

#include "pg/aggregate/key_rows.h"
#include "pg/aggregate/state.h"

/* key_try_encode(), with a shorter way for the short strings that are not at the page's end. */
static ALWAYS_INLINE bool
try_encode(KeyForm form, Datum value, const char *block, Key *key)
{
	const char *const string = DatumGetPointer(value);

	if (form == KEY_FORM_BYTES && LIKELY(VARATT_IS_1B(string) && !VARATT_IS_1B_E(string)))
	{
		const uint8 *const data = (const uint8 *) VARDATA_1B(string);
		const size_t length = VARSIZE_1B(string) - VARHDRSZ_SHORT;

		if (length <= KEY_INLINE_BYTES &&
			LIKELY((uintptr_t) data - (uintptr_t) block <= BLCKSZ - sizeof(Key)))
			*key = key_pack_padded(data, length);
		else
			*key = key_of_bytes(data, length);
		return true;
	}
	return key_try_encode(form, value, key);
}

/* Adds the rows to "run", or to the state if that is NULL. */
static ALWAYS_INLINE int
add_rows_as(State *state, RowRun *run, const KeyRows *shared, int first, KeyForm form,
			bool weighted)
{
	const KeyRows rows = *shared;

	for (int i = first; i < rows.count; i++)
	{
		const int row = rows.numbers[i];
		Key key;

		prefetch_block(rows.next_block, i);
		if (rows.key_nulls[row] || (weighted && rows.second_nulls[row]))
			continue;

		const int64 weight = weighted ? DatumGetInt64(rows.seconds[row]) : 1;

		if (weight == 0)
			continue;
		if (UNLIKELY(weight < 0 || !try_encode(form, rows.keys[row], rows.block, &key)))
			return i;
		if (run != NULL)
		{
			if (UNLIKELY(!row_run_try_add(run, key, (uint64) weight)))
				return i;
		}
		else if (UNLIKELY(!accumulator_try_add_known(&state->accumulator, key, (uint64) weight)))
			state_add_slowly(state, key, (uint64) weight);
	}
	return rows.count;
}

static ALWAYS_INLINE int
add_pairs(State *state, const KeyRows *shared, int first, KeyForm form)
{
	const KeyRows rows = *shared;
	const KeyForm other_form = state->other_form;

	for (int i = first; i < rows.count; i++)
	{
		const int row = rows.numbers[i];
		Key key;
		Key other;

		prefetch_block(rows.next_block, i);
		if (rows.key_nulls[row] || rows.second_nulls[row])
			continue;
		if (UNLIKELY(!try_encode(form, rows.keys[row], rows.block, &key) ||
					 !key_try_encode(other_form, rows.seconds[row], &other)))
			return i;
		state_add_pair(state, key, other);
	}
	return rows.count;
}

static ALWAYS_INLINE int
add_rows_of_form(State *state, const KeyRows *rows, int first, KeyForm form)
{
	const bool weighted = rows->seconds != NULL;

	if (state->accumulator.shape.measure == MEASURE_SPREAD)
		return add_pairs(state, rows, first, form);
	if (state->accumulator.stream == NULL)
		return add_rows_as(state, NULL, rows, first, form, weighted);

	RowRun run = row_run_begin(&state->accumulator);
	const int end = weighted ? add_rows_as(state, &run, rows, first, form, true)
							 : add_rows_as(state, &run, rows, first, form, false);

	row_run_end(&run, &state->accumulator, form == KEY_FORM_BYTES || form == KEY_FORM_UUID);
	return end;
}

int
key_rows_add(Datum datum, const KeyRows *rows, int first)
{
	if (!VARATT_IS_EXTERNAL_EXPANDED_RW(DatumGetPointer(datum)))
		return first;

	State *const state = (State *) DatumGetEOHP(datum);

	/* Naming each form lets the compiler drop the code of the rest. */
	switch (state->key_form)
	{
		case KEY_FORM_BYTES:
			return add_rows_of_form(state, rows, first, KEY_FORM_BYTES);
		case KEY_FORM_INT2:
			return add_rows_of_form(state, rows, first, KEY_FORM_INT2);
		case KEY_FORM_INT4:
			return add_rows_of_form(state, rows, first, KEY_FORM_INT4);
		case KEY_FORM_INT8:
			return add_rows_of_form(state, rows, first, KEY_FORM_INT8);
		case KEY_FORM_UUID:
			return add_rows_of_form(state, rows, first, KEY_FORM_UUID);
		case KEY_FORM_INET:
			return add_rows_of_form(state, rows, first, KEY_FORM_INET);
		case KEY_FORM_OTHER:
			break;
	}
	return first;
}
