/*
 * format1_queue.c
 *		Writing a change to the source into a queue of format 1.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_type.h"
#include "utils/rel.h"

#include "rollup/tables/queue.h"
#include "rollup/tables/structure.h"
#include "rollup/rows/evaluator.h"
#include "rollup/sources/table/capture/format1_queue.h"

typedef enum QueueColumn
{
	QUEUE_RELATION, /* the table or partition that was written */
	QUEUE_DELTA,	/* a row joined the entry (1), left it (-1) or changed in it (0) */
	QUEUE_TICKET,	/* random where the entry needs a rebuild, else NULL; see read.c */
	QUEUE_BUCKET,
	QUEUE_TIME,
	QUEUE_KEY,
	QUEUE_WEIGHT,
	QUEUE_GROUPS, /* and on */
} QueueColumn;

#define QUEUE_MAX_COLUMNS (QUEUE_GROUPS + ROLLUP_MAX_GROUPS)

/* The queue has the columns of QueueColumn in that order, perhaps with dropped ones among them. */
static void
insert_row(const Rollup *rollup, const Datum *values, const bool *nulls)
{
	Relation queue = structure_open(rollup, ROLLUP_QUEUE, RowExclusiveLock);
	TupleDesc descriptor = RelationGetDescr(queue);
	Datum *row_values = palloc0(descriptor->natts * sizeof(Datum));
	bool *row_nulls = palloc(descriptor->natts * sizeof(bool));
	int next = 0;

	for (int column = 0; column < descriptor->natts; column++)
	{
		row_nulls[column] = true;
		if (TupleDescAttr(descriptor, column)->attisdropped)
			continue;
		row_values[column] = values[next];
		row_nulls[column] = nulls[next++];
	}
	queue_insert(queue, row_values, row_nulls);
	table_close(queue, NoLock);
}

static void
copy_input(const Rollup *rollup, const SourceRow *row, const SourceColumn *column, Datum *value,
		   bool *is_null)
{
	int position = column_position(rollup, column->number);

	*value = row->values[position];
	*is_null = row->nulls[position];
}

/* An UPDATE within an entry comes as one row that leaves it, with no "changes". */
void
format1_queue(const Rollup *rollup, const SourceRow *row, const PackedRow *packed)
{
	bool has_left = packed->kind == DELTA_LEFT;
	Datum values[QUEUE_MAX_COLUMNS] = {0};
	bool nulls[QUEUE_MAX_COLUMNS] = {
		[QUEUE_TICKET] = !has_left, [QUEUE_KEY] = true, [QUEUE_WEIGHT] = true};

	if (!has_left && packed->kind != DELTA_JOINED)
		return;

	values[QUEUE_RELATION] = ObjectIdGetDatum(packed->place.relation);
	values[QUEUE_DELTA] = Int32GetDatum(has_left ? -packed->changes : 1);
	copy_input(rollup, row, &rollup->time, &values[QUEUE_TIME], &nulls[QUEUE_TIME]);
	values[QUEUE_BUCKET] = bucket_start(rollup_bucketing(rollup, 0), values[QUEUE_TIME]);
	if (has_left)
		values[QUEUE_TICKET] = Int64GetDatum(ticket_create());
	else
		copy_input(rollup, row, &rollup->key, &values[QUEUE_KEY], &nulls[QUEUE_KEY]);
	if (rollup_has_weight(rollup))
	{
		Datum *weight = &values[QUEUE_WEIGHT];

		copy_input(rollup, row, &rollup->weight, weight, &nulls[QUEUE_WEIGHT]);
		if (rollup->weight.type != INT8OID)
			*weight = Int64GetDatum(rollup->weight.type == INT2OID ? DatumGetInt16(*weight)
																   : DatumGetInt32(*weight));
	}
	for (int group = 0; group < rollup->ngroups; group++)
		copy_input(rollup, row, &rollup->groups[group], &values[QUEUE_GROUPS + group],
				   &nulls[QUEUE_GROUPS + group]);
	insert_row(rollup, values, nulls);
}
