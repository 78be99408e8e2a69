/*
 * status.c
 *		The rows of the view hc_rollups.
 *
 * The view calls hc_rollup_status for every view of the database, whoever owns it, and one role's
 * damaged or faked rollup must not take the list from the others.  So this runs no SQL, and thus
 * none of an owner's code.  It examines each rollup in a subtransaction, with the same checks as a
 * refresh, and shows an error from those as the rollup's health instead of raising it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/definition/columns.h"
#include "rollup/definition/subtransaction.h"
#include "rollup/definition/owner.h"
#include "rollup/tables/structure.h"
#include "rollup/tables/state.h"
#include "rollup/tables/waiting.h"
#include "rollup/definition/deparse.h"
#include "rollup/definition/find.h"
#include "rollup/definition/load.h"
#include "rollup/sources/source.h"
#include "rollup/commands/health.h"

/* How long the list waits for a lock on another role's rollup: enough for a brief ALTER TABLE. */
#define LOCK_PATIENCE "200ms"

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
	STATUS_HEALTH, /* the last column of hc_rollup_status, which the view of 1.0.0 calls */
	STATUS_MEASURES,
	STATUS_TIERS,
	STATUS_ORIGIN,
	STATUS_SOURCE_RETENTION,
	STATUS_ON_RELOAD, /* the last of hc_rollup_describe, which the view of 1.1.0 calls */
	STATUS_SOURCE_KIND,
	STATUS_REFRESH_EVERY,
	STATUS_BYTES,
	STATUS_LAST_ERROR,
} StatusColumn;

#define NUM_STATUS_COLUMNS (STATUS_LAST_ERROR + 1)

typedef struct Status
{
	Datum values[NUM_STATUS_COLUMNS];
	bool nulls[NUM_STATUS_COLUMNS];
} Status;

static void
set(Status *status, StatusColumn column, Datum value)
{
	status->values[column] = value;
	status->nulls[column] = false;
}

/* These two leave the column NULL for a NULL. */
static void
set_pointer(Status *status, StatusColumn column, const void *value)
{
	if (value != NULL)
		set(status, column, PointerGetDatum(value));
}

static void
set_text(Status *status, StatusColumn column, const char *value)
{
	set_pointer(status, column, value != NULL ? cstring_to_text(value) : NULL);
}

static void
describe(Status *status, const Rollup *rollup)
{
	Datum groups[ROLLUP_MAX_GROUPS];

	for (int group = 0; group < rollup->ngroups; group++)
		groups[group] = CStringGetTextDatum(rollup->groups[group].name);

	set_text(status, STATUS_NAME, sql_visible_name(rollup->relations[ROLLUP_VIEW]));
	if (OidIsValid(rollup->source))
		set(status, STATUS_SOURCE, ObjectIdGetDatum(rollup->source));
	set_text(status, STATUS_TIME_COLUMN, rollup->time.name);
	set_pointer(status, STATUS_BUCKET, rollup->width);
	set_pointer(status, STATUS_GROUP_BY,
				construct_array(groups, rollup->ngroups, TEXTOID, -1, false, TYPALIGN_INT));
	set(status, STATUS_TEMPLATE, rollup->template);
	set_text(status, STATUS_TIME_ZONE, rollup->zone);
	set_pointer(status, STATUS_FREEZE_AFTER, rollup->freeze_after);
	set_pointer(status, STATUS_RETENTION, rollup->retention);
	set(status, STATUS_OWNER, ObjectIdGetDatum(rollup->owner));
	set_pointer(status, STATUS_TIERS, rollup->coarser);
	if (rollup->has_origin)
		set(status, STATUS_ORIGIN, TimestampGetDatum(rollup->origin));
	set_pointer(status, STATUS_SOURCE_RETENTION, rollup->source_retention);
	set_text(status, STATUS_ON_RELOAD, on_reload_name(rollup->on_reload));
	if (OidIsValid(rollup->source))
		set_text(status, STATUS_SOURCE_KIND,
				 rollup->source_kind != NULL ? rollup->source_kind : table_source.name);
	set_pointer(status, STATUS_REFRESH_EVERY, rollup->refresh_every);
	set_text(status, STATUS_LAST_ERROR, health_last_error(rollup));

	if (rollup->is_keyed)
	{
		set_text(status, STATUS_KEY, rollup->key.name);
		set_text(status, STATUS_WEIGHT, rollup_has_weight(rollup) ? rollup->weight.name : NULL);
	}
	else
		set_text(status, STATUS_MEASURES, measures_deparse(rollup->targets, rollup->columns));
}

static void
check_indexes(const Rollup *rollup)
{
	const Layout *layout = layout_create(rollup);

	entry_table_check_index(entry_table(layout, ROLLUP_STORE, AccessShareLock));
	entry_table_check_index(entry_table(layout, ROLLUP_QUEUE, AccessShareLock));
}

/* The tables, with their indexes and TOAST.  They must be locked, so that none is gone. */
static int64
total_size(const Rollup *rollup)
{
	int64 bytes = 0;

	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		if (!relation_is_view(which) && OidIsValid(rollup->relations[which]))
			bytes += DatumGetInt64(DirectFunctionCall1(pg_total_relation_size,
													   ObjectIdGetDatum(rollup->relations[which])));
	}
	return bytes;
}

/* Fills in the columns that come from the rollup's tables, and returns its health. */
static const char *
examine(Status *status, Rollup *rollup)
{
	static const char *const mixed_owners = "its parts have different owners";

	if (!owner_has_relations(rollup))
		return mixed_owners;
	rollup_complete(rollup);
	structure_check(rollup, ROLLUP_QUEUE, AccessShareLock);

	RollupState state = state_read(rollup, GetActiveSnapshot());
	const Waiting waiting = health_count_waiting(rollup);

	set(status, STATUS_ROWS_WAITING, Int64GetDatum(waiting.changes));
	set(status, STATUS_UNAPPLIED, Int64GetDatum(state.unapplied));
	if (state.exists)
		set(status, STATUS_LAST_REFRESH, TimestampTzGetDatum(state.last_refresh));
	if (!owner_is_uniform(rollup))
		return mixed_owners;
	structure_check_rollup(rollup, AccessShareLock);
	if (rollup->format > 1)
		check_indexes(rollup);
	set(status, STATUS_BYTES, Int64GetDatum(total_size(rollup)));
	return health_describe(rollup, &state, waiting);
}

/* NULL unless the relation is the definition of a rollup that the caller may read. */
static Rollup *
load_readable(Oid definition)
{
	Rollup *rollup = rollup_try_load(definition);
	bool is_missing = false;

	if (rollup == NULL ||
		pg_class_aclcheck_ext(rollup->relations[ROLLUP_VIEW], GetUserId(), ACL_SELECT,
							  &is_missing) != ACLCHECK_OK ||
		rollup_definition_of(rollup->relations[ROLLUP_VIEW]) != definition)
		return NULL;
	return rollup;
}

/* Leaves the name NULL if the relation is not to be listed. */
static void
fill_status(Status *status, Oid definition)
{
	const int guc_level = NewGUCNestLevel();
	Rollup *rollup = load_readable(definition);

	if (rollup != NULL && rollup->owner != GetUserId())
		spi_set_until_popped("lock_timeout", LOCK_PATIENCE);

	/* Whoever alters the rollup has its definition locked, and the tables may not fit it yet. */
	if (rollup != NULL)
	{
		describe(status, rollup);
		LockRelationOid(definition, AccessShareLock);
		memset(status->nulls, true, sizeof(status->nulls));
		rollup = load_readable(definition);
	}
	if (rollup != NULL)
	{
		describe(status, rollup);
		set_text(status, STATUS_HEALTH, examine(status, rollup));
	}
	AtEOXact_GUC(false, guc_level);
}

/* Whether an error is about the caller's transaction, and says nothing of the rollup. */
static bool
concerns_caller(const ErrorData *error)
{
	return ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_OPERATOR_INTERVENTION ||
		   error->sqlerrcode == ERRCODE_T_R_SERIALIZATION_FAILURE;
}

typedef struct Attempt
{
	Status *status;
	Oid definition;
} Attempt;

static void
attempt_fill(void *context)
{
	const Attempt *attempt = context;

	fill_status(attempt->status, attempt->definition);
}

/*
 * Returns the error that stopped fill_status(), or NULL.  The subtransaction is always rolled back,
 * which releases its locks, so that a list in a long transaction holds up nobody's DDL.
 */
static ErrorData *
try_fill_status(Status *status, Oid definition)
{
	return subtransaction_try_and_undo(attempt_fill, &(Attempt){status, definition});
}

PG_FUNCTION_INFO_V1(hc_rollup_status);
Datum
hc_rollup_status(PG_FUNCTION_ARGS)
{
	TupleDesc descriptor;

	if (!rollup_may_be_definition(PG_GETARG_OID(0)))
		PG_RETURN_NULL();
	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE ||
		(descriptor->natts != NUM_STATUS_COLUMNS && descriptor->natts != STATUS_HEALTH + 1 &&
		 descriptor->natts != STATUS_ON_RELOAD + 1))
		elog(ERROR, "hc_rollup_status is declared with the wrong columns");

	Status *status = palloc0(sizeof(Status));

	memset(status->nulls, true, sizeof(status->nulls));

	ErrorData *error = try_fill_status(status, PG_GETARG_OID(0));

	if (error != NULL && concerns_caller(error))
		ReThrowError(error);
	if (status->nulls[STATUS_NAME])
		PG_RETURN_NULL();
	if (error != NULL)
		set_text(status, STATUS_HEALTH,
				 error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE
					 ? "it is locked by another transaction"
					 : error->message);
	PG_RETURN_DATUM(HeapTupleGetDatum(
		heap_form_tuple(BlessTupleDesc(descriptor), status->values, status->nulls)));
}
