/*
 * status.c
 *		The rows of the view hc_rollups.
 *
 * This runs no SQL, and so none of an owner's code, and raises no error for a damaged or faked
 * rollup: one user's mistake must not take the list from everyone.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/owner.h"
#include "rollup/refresh.h"
#include "rollup/triggers.h"

typedef enum StatusColumn
{
	STATUS_NAME,
	STATUS_SOURCE,
	STATUS_KEY,
	STATUS_TIME_COLUMN,
	STATUS_BUCKET,
	STATUS_GROUP_BY,
	STATUS_WEIGHT,
	STATUS_TEMPLATE,
	STATUS_TIME_ZONE,
	STATUS_FREEZE_AFTER,
	STATUS_RETENTION,
	STATUS_OWNER,
	STATUS_ROWS_WAITING,
	STATUS_LAST_REFRESH,
	STATUS_UNAPPLIED,
	STATUS_HEALTH,
} StatusColumn;

#define NUM_STATUS_COLUMNS (STATUS_HEALTH + 1)

typedef struct Status
{
	Datum values[NUM_STATUS_COLUMNS];
	bool nulls[NUM_STATUS_COLUMNS];
	bool gave_up; /* the last refresh did, on some change */
} Status;

typedef void (*RowVisitor)(Status *status, TupleTableSlot *row);

static void
set(Status *status, StatusColumn column, Datum value)
{
	status->values[column] = value;
	status->nulls[column] = false;
}

static Datum
input_name(const Rollup *rollup, int input)
{
	return CStringGetTextDatum(get_attname(rollup->source, rollup->inputs[input].number, false));
}

static void
describe(Status *status, const Rollup *rollup)
{
	Datum view = DirectFunctionCall1(regclassout, ObjectIdGetDatum(rollup->parts[PART_VIEW]));
	Datum groups[ROLLUP_MAX_GROUPS];
	int ngroups = rollup_group_count(rollup);

	for (int group = 0; group < ngroups; group++)
		groups[group] = input_name(rollup, INPUT_GROUPS + group);

	set(status, STATUS_NAME, CStringGetTextDatum(DatumGetCString(view)));
	set(status, STATUS_SOURCE, ObjectIdGetDatum(rollup->source));
	set(status, STATUS_KEY, input_name(rollup, INPUT_KEY));
	set(status, STATUS_TIME_COLUMN, input_name(rollup, INPUT_TIME));
	set(status, STATUS_BUCKET, IntervalPGetDatum(rollup->width));
	set(status, STATUS_GROUP_BY,
		PointerGetDatum(construct_array(groups, ngroups, TEXTOID, -1, false, TYPALIGN_INT)));
	set(status, STATUS_TEMPLATE, rollup->template);
	set(status, STATUS_TIME_ZONE, CStringGetTextDatum(rollup->zone));
	set(status, STATUS_OWNER, ObjectIdGetDatum(rollup->owner));
	if (rollup_has_weight(rollup))
		set(status, STATUS_WEIGHT, input_name(rollup, INPUT_WEIGHT));
	if (rollup->freeze_after != NULL)
		set(status, STATUS_FREEZE_AFTER, IntervalPGetDatum(rollup->freeze_after));
	if (rollup->retention != NULL)
		set(status, STATUS_RETENTION, IntervalPGetDatum(rollup->retention));
}

/* Returns the number of rows.  The visitor may be NULL. */
static int64
scan_table(Oid relid, Status *status, RowVisitor visit)
{
	Relation table = try_table_open(relid, AccessShareLock);
	int64 count = 0;

	if (table == NULL)
		return 0;

	TableScanDesc scan = table_beginscan(table, GetActiveSnapshot(), 0, NULL);
	TupleTableSlot *row = table_slot_create(table, NULL);

	for (; table_scan_getnextslot(scan, ForwardScanDirection, row); count++)
	{
		CHECK_FOR_INTERRUPTS();
		if (visit != NULL)
			visit(status, row);
	}
	ExecDropSingleTupleTableSlot(row);
	table_endscan(scan);
	table_close(table, AccessShareLock);
	return count;
}

/* All three of the state's columns that are read here are 64-bit integers inside. */
static bool
read_state_column(TupleTableSlot *row, StateColumn column, Oid type, int64 *value)
{
	TupleDesc descriptor = row->tts_tupleDescriptor;
	bool is_null;

	if ((int) column >= descriptor->natts || TupleDescAttr(descriptor, column)->atttypid != type)
		return false;

	Datum datum = slot_getattr(row, (int) column + 1, &is_null);

	*value = is_null ? 0 : DatumGetInt64(datum);
	return !is_null;
}

static void
read_state(Status *status, TupleTableSlot *row)
{
	int64 refreshed;
	int64 value;

	if (!read_state_column(row, STATE_LAST_REFRESH, TIMESTAMPTZOID, &refreshed))
		return;
	set(status, STATUS_LAST_REFRESH, TimestampTzGetDatum(refreshed));
	if (read_state_column(row, STATE_UNAPPLIED, INT8OID, &value))
		set(status, STATUS_UNAPPLIED, Int64GetDatum(value));
	status->gave_up =
		read_state_column(row, STATE_LAST_UNAPPLIED, TIMESTAMPTZOID, &value) && value == refreshed;
}

static const char *
examine(Status *status, const Rollup *rollup)
{
	if (!owner_has_parts(rollup) || owner_of_relation(rollup->parts[PART_VIEW]) != rollup->owner)
		return "its parts have different owners";

	set(status, STATUS_ROWS_WAITING,
		Int64GetDatum(scan_table(rollup->parts[PART_QUEUE], status, NULL)));
	set(status, STATUS_UNAPPLIED, Int64GetDatum(0));
	(void) scan_table(rollup->parts[PART_STATE], status, read_state);

	if (!owner_trusts_source(rollup))
		return "its source has another owner";

	const char *problem = triggers_problem(rollup);

	if (problem != NULL)
		return problem;
	return status->gave_up ? "the last refresh could not apply some changes" : "ok";
}

/* NULL unless the relation is the definition of a rollup that the caller may read. */
PG_FUNCTION_INFO_V1(hc_rollup_status);
Datum
hc_rollup_status(PG_FUNCTION_ARGS)
{
	const Rollup *rollup = rollup_try_load(PG_GETARG_OID(0));
	bool is_missing = false;
	Status status = {0};
	TupleDesc descriptor;

	if (rollup == NULL || pg_class_aclcheck_ext(rollup->parts[PART_VIEW], GetUserId(), ACL_SELECT,
												&is_missing) != ACLCHECK_OK)
		PG_RETURN_NULL();
	if (rollup_definition_of(rollup->parts[PART_VIEW]) != rollup->parts[PART_DEFINITION])
		PG_RETURN_NULL();
	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE ||
		descriptor->natts != NUM_STATUS_COLUMNS)
		elog(ERROR, "hc_rollup_status is declared with the wrong columns");

	memset(status.nulls, true, sizeof(status.nulls));
	describe(&status, rollup);
	set(&status, STATUS_HEALTH, CStringGetTextDatum(examine(&status, rollup)));
	PG_RETURN_DATUM(HeapTupleGetDatum(
		heap_form_tuple(BlessTupleDesc(descriptor), status.values, status.nulls)));
}
