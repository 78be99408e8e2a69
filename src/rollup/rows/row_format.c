/*
 * row_format.c
 *		Where a row of the store, the queue or a sort has its entry and its measures.
 */
#include "postgres.h"

#include "rollup/measures/packing.h"
#include "rollup/rows/row_format.h"

Datum
row_value(const TupleTableSlot *row, int column)
{
	unpack_require(!row->tts_isnull[column]);
	return row->tts_values[column];
}

EntryKey *
entry_of_row(const Layout *layout, const Columns *columns, TupleTableSlot *row)
{
	const int count = layout->grouping->count;
	EntryKey *key = palloc(sizeof(EntryKey) + count * (sizeof(Datum) + sizeof(bool)));

	key->start = entry_seconds(layout->rollup, row_value(row, columns->bucket));
	key->groups = (Datum *) (key + 1);
	key->nulls = (bool *) (key->groups + count);
	for (int group = 0; group < count; group++)
	{
		key->groups[group] = row->tts_values[columns->groups[group]];
		key->nulls[group] = row->tts_isnull[columns->groups[group]];
	}
	return key;
}

/* Makes every other column NULL. */
void
entry_to_row(const Layout *layout, const Columns *columns, const EntryKey *key, Datum *values,
			 bool *nulls)
{
	memset(values, 0, columns->count * sizeof(Datum));
	memset(nulls, true, columns->count * sizeof(bool));
	values[columns->bucket] = entry_time(layout->rollup, key->start);
	nulls[columns->bucket] = false;
	for (int group = 0; group < layout->grouping->count; group++)
	{
		values[columns->groups[group]] = key->groups[group];
		nulls[columns->groups[group]] = key->nulls[group];
	}
}
