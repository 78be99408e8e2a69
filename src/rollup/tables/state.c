/*
 * state.c
 *		The one row of a rollup's state table, and the canary that tells of a crash.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xlog.h"
#include "catalog/namespace.h"
#include "catalog/pg_rewrite.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "rewrite/rewriteSupport.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "rollup/tables/structure.h"
#include "rollup/rows/entry.h"
#include "rollup/tables/state.h"

/* False if the column is NULL, missing or of another type. */
static bool
read_column(TupleTableSlot *row, const char *name, Oid type, Datum *value)
{
	const int number = SPI_fnumber(row->tts_tupleDescriptor, name);
	bool is_null = true;

	if (number > 0 && SPI_gettypeid(row->tts_tupleDescriptor, number) == type)
		*value = slot_getattr(row, number, &is_null);
	return !is_null;
}

static void
read_kept_since(const Rollup *rollup, Datum array, RollupState *state)
{
	ArrayIterator starts = array_create_iterator(DatumGetArrayTypeP(array), 0, NULL);
	Datum start;
	bool is_null;

	for (int tier = 0; tier < ROLLUP_MAX_TIERS && array_iterate(starts, &start, &is_null); tier++)
	{
		if (!is_null)
			state->kept_since[tier] = entry_time(rollup, DatumGetInt64(start));
	}
}

static void
read_row(const Rollup *rollup, TupleTableSlot *row, RollupState *state)
{
	Datum value;

	state->exists = read_column(row, "last_refresh", TIMESTAMPTZOID, &value);
	if (state->exists)
		state->last_refresh = DatumGetTimestampTz(value);
	if (read_column(row, "unapplied", INT8OID, &value))
		state->unapplied = DatumGetInt64(value);
	if (read_column(row, "refreshes", INT8OID, &value))
		state->refreshes = DatumGetInt64(value);
	if (read_column(row, "epoch", INT8OID, &value))
		state->epoch = DatumGetInt64(value);
	if (read_column(row, "doubts", INT4OID, &value))
		state->health_flags = DatumGetInt32(value);
	if (read_column(row, "source_schema", TEXTOID, &value))
		state->source_schema = TextDatumGetCString(value);
	if (read_column(row, "source_name", TEXTOID, &value))
		state->source_name = TextDatumGetCString(value);
	if (read_column(row, "kept_since", INT8ARRAYOID, &value))
		read_kept_since(rollup, value, state);

	/* These are columns of format 1. */
	if (read_column(row, "origin", OIDOID, &value))
		state->epoch = DatumGetObjectId(value);
	if (read_column(row, "last_unapplied", TIMESTAMPTZOID, &value) &&
		DatumGetTimestampTz(value) == state->last_refresh)
		state->health_flags = HEALTH_UNAPPLIED;
}

/* Returns whether the table has a row, and reads it if "state" is not NULL. */
static bool
read_first_row(const Rollup *rollup, RollupRelation which, Snapshot snapshot, RollupState *state)
{
	Relation table = structure_open(rollup, which, AccessShareLock);
	TableScanDesc scan = table_beginscan(table, snapshot, 0, NULL);
	TupleTableSlot *row = table_slot_create(table, NULL);
	const bool found = table_scan_getnextslot(scan, ForwardScanDirection, row);

	if (found && state != NULL)
		read_row(rollup, row, state);
	ExecDropSingleTupleTableSlot(row);
	table_endscan(scan);
	table_close(table, AccessShareLock);
	return found;
}

RollupState
state_read(const Rollup *rollup, Snapshot snapshot)
{
	RollupState state = {0};

	for (int tier = 0; tier < ROLLUP_MAX_TIERS; tier++)
		state.kept_since[tier] = entry_time(rollup, PG_INT64_MIN);
	(void) read_first_row(rollup, ROLLUP_STATE, snapshot, &state);
	return state;
}

/* Where a snapshot finds the query of a view, or nowhere.  NULL stands for the present. */
static ItemPointerData
find_view_query(Oid view, Snapshot snapshot)
{
	Relation catalog = table_open(RewriteRelationId, AccessShareLock);
	ScanKeyData keys[2];
	ItemPointerData place;

	ScanKeyInit(&keys[0], Anum_pg_rewrite_ev_class, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(view));
	ScanKeyInit(&keys[1], Anum_pg_rewrite_rulename, BTEqualStrategyNumber, F_NAMEEQ,
				CStringGetDatum(ViewSelectRuleName));

	SysScanDesc scan = systable_beginscan(catalog, RewriteRelRulenameIndexId, true, snapshot,
										  lengthof(keys), keys);
	const HeapTupleData *tuple = systable_getnext(scan);

	ItemPointerSetInvalid(&place);
	if (tuple != NULL)
		place = tuple->t_self;
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return place;
}

/* Whatever changes the meaning of the stored rows also writes the rollup's view anew. */
void
state_check_snapshot(const Rollup *rollup, Snapshot snapshot)
{
	ItemPointerData seen = find_view_query(rollup->relations[ROLLUP_VIEW], snapshot);
	ItemPointerData current = find_view_query(rollup->relations[ROLLUP_VIEW], NULL);

	if (!ItemPointerIsValid(&seen) || !ItemPointerIsValid(&current) ||
		!ItemPointerEquals(&seen, &current))
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("rollup \"%s\" was created or altered after this snapshot was taken",
							   rollup->name),
						errhint("Retry the transaction.")));
}

void
state_note_refresh(const SpiContext *spi)
{
	spi_run(spi, "INSERT INTO {state} (last_refresh) VALUES (clock_timestamp())"
				 " ON CONFLICT (singleton) DO UPDATE SET last_refresh = excluded.last_refresh");
	spi_advance(spi);
}

static const char *
text_or_null(const char *string)
{
	return string ? quote_literal_cstr(string) : "NULL";
}

void
state_write(const SpiContext *spi, const RollupState *state)
{
	const Rollup *rollup = spi->rollup;
	StringInfoData kept;

	initStringInfo(&kept);
	for (int tier = 0; tier < rollup->tiers.count; tier++)
		appendStringInfo(&kept, "%s%s", tier > 0 ? ", " : "",
						 sql_integer(entry_seconds(rollup, state->kept_since[tier])));

	spi_run(spi,
			"UPDATE {state} SET unapplied = {unapplied}, refreshes = {refreshes}, epoch = {epoch},"
			" doubts = {doubts}, source_schema = {schema}, source_name = {name},"
			" kept_since = ARRAY[{kept}]",
			BIND("unapplied", sql_integer(state->unapplied)),
			BIND("refreshes", sql_integer(state->refreshes)),
			BIND("epoch", sql_integer(state->epoch)),
			BIND("doubts", sql_integer(state->health_flags)),
			BIND("schema", text_or_null(state->source_schema)),
			BIND("name", text_or_null(state->source_name)), BIND("kept", kept.data));
	if (!read_first_row(rollup, ROLLUP_CANARY, spi->snapshot, NULL))
		spi_run(spi, "INSERT INTO {canary} VALUES (true)");
}

/*
 * Each delta of the queue has the epoch, so it is kept to 32 bits.  It is never 0.
 */
int64
state_epoch(const Rollup *rollup)
{
	const uint64 identity[] = {GetSystemIdentifier(), MyDatabaseId,
							   rollup->relations[ROLLUP_DEFINITION]};

	return hash_bytes((const unsigned char *) identity, sizeof(identity)) | 1;
}

Oid
state_table_with_source_name(const Rollup *rollup, const RollupState *state)
{
	if (state->source_schema == NULL || state->source_name == NULL || !OidIsValid(rollup->source))
		return InvalidOid;

	const Oid named =
		get_relname_relid(state->source_name, get_namespace_oid(state->source_schema, true));
	const char kind = get_rel_relkind(named);

	/* A view under the old name, or a partition, still leads writers to the source. */
	if (named == rollup->source ||
		(kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE) ||
		get_rel_relispartition(named))
		return InvalidOid;
	return named;
}

bool
state_saw_crash(const Rollup *rollup, const RollupState *state, Snapshot snapshot)
{
	return rollup->format > 1 && state->epoch == state_epoch(rollup) && !RecoveryInProgress() &&
		   !read_first_row(rollup, ROLLUP_CANARY, snapshot, NULL);
}
