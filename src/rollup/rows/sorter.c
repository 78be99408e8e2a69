/*
 * sorter.c
 *		Putting deltas in the order of their entries.
 *
 * They are sorted as rows like those of the queue, with a serial number in place of the ticket.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"
#include "utils/typcache.h"

#include "rollup/rows/sorter.h"

struct Sorter
{
	const Layout *layout;
	Columns columns;
	Tuplesortstate *sort;
	TupleTableSlot *in;
	TupleTableSlot *out;
	MemoryContext delta_memory;
	int64 added;
};

static int
add_column(TupleDesc descriptor, Columns *columns, Oid type, Oid collation)
{
	const AttrNumber number = (AttrNumber) ++columns->count;

	TupleDescInitEntry(descriptor, number, NULL, type, -1, 0);
	TupleDescInitEntryCollation(descriptor, number, collation);
	return number - 1;
}

/* The columns to sort by come first. */
static TupleDesc
describe_rows(const Rollup *rollup, Columns *columns)
{
	int count = rollup->ngroups + 4;

	for (int i = 0; i < rollup->nmeasures; i++)
		count += relation_has_measure(ROLLUP_QUEUE, &rollup->measures[i]);

	TupleDesc descriptor = CreateTemplateTupleDesc(count);

	for (int group = 0; group < rollup->ngroups; group++)
		columns->groups[group] = add_column(descriptor, columns, rollup->groups[group].type,
											rollup->groups[group].collation);
	columns->bucket = add_column(descriptor, columns, rollup->time.type, InvalidOid);
	columns->ticket = add_column(descriptor, columns, INT8OID, InvalidOid);
	columns->changes = add_column(descriptor, columns, INT4OID, InvalidOid);
	columns->delta = add_column(descriptor, columns, BYTEAOID, InvalidOid);
	for (int i = 0; i < rollup->nmeasures; i++)
		columns->measures[i] =
			!relation_has_measure(ROLLUP_QUEUE, &rollup->measures[i])
				? NO_COLUMN
				: add_column(descriptor, columns, rollup->measures[i].type, InvalidOid);
	return descriptor;
}

Sorter *
sorter_create(const Layout *layout)
{
	Sorter *sorter = palloc0(sizeof(Sorter));
	TupleDesc descriptor = describe_rows(layout->rollup, &sorter->columns);
	const int nkeys = sorter->columns.ticket + 1;
	AttrNumber numbers[ROLLUP_MAX_GROUPS + 2];
	Oid operators[lengthof(numbers)];
	Oid collations[lengthof(numbers)];
	bool nulls_first[lengthof(numbers)] = {0};

	for (int i = 0; i < nkeys; i++)
	{
		const FormData_pg_attribute *column = TupleDescAttr(descriptor, i);

		numbers[i] = (AttrNumber) (i + 1);
		operators[i] = lookup_type_cache(column->atttypid, TYPECACHE_LT_OPR)->lt_opr;
		collations[i] = column->attcollation;
	}
	sorter->layout = layout;
	sorter->sort =
		tuplesort_begin_heap(descriptor, nkeys, numbers, operators, collations, nulls_first,
							 maintenance_work_mem, NULL, TUPLESORT_RANDOMACCESS);
	sorter->in = MakeSingleTupleTableSlot(descriptor, &TTSOpsVirtual);
	sorter->out = MakeSingleTupleTableSlot(descriptor, &TTSOpsMinimalTuple);
	sorter->delta_memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup delta", ALLOCSET_DEFAULT_SIZES);
	return sorter;
}

void
sorter_add(const Delta *delta, void *context)
{
	Sorter *sorter = context;
	TupleTableSlot *row = ExecClearTuple(sorter->in);

	delta_to_row(sorter->layout, &sorter->columns, delta, row->tts_values, row->tts_isnull);
	row->tts_values[sorter->columns.ticket] = Int64GetDatum(sorter->added++);
	row->tts_isnull[sorter->columns.ticket] = false;
	tuplesort_puttupleslot(sorter->sort, ExecStoreVirtualTuple(row));
}

void
sorter_sort(Sorter *sorter)
{
	tuplesort_performsort(sorter->sort);
}

const Delta *
sorter_next(Sorter *sorter)
{
	CHECK_FOR_INTERRUPTS();
	MemoryContextReset(sorter->delta_memory);
	if (!tuplesort_gettupleslot(sorter->sort, true, false, sorter->out, NULL))
		return NULL;

	MemoryContext outer = MemoryContextSwitchTo(sorter->delta_memory);

	slot_getallattrs(sorter->out);

	const Delta *delta = delta_of_row(sorter->layout, &sorter->columns, sorter->out);

	MemoryContextSwitchTo(outer);
	return delta;
}

void
sorter_mark(Sorter *sorter)
{
	tuplesort_markpos(sorter->sort);
}

void
sorter_rewind(Sorter *sorter)
{
	tuplesort_restorepos(sorter->sort);
}

void
sorter_end(Sorter *sorter)
{
	ExecDropSingleTupleTableSlot(sorter->out);
	tuplesort_end(sorter->sort);
	MemoryContextDelete(sorter->delta_memory);
}
