/*
 * alter.c
 *		hc_alter_rollup and hc_drop_rollup.
 */
#include "postgres.h"

#include "catalog/dependency.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "rollup/objects.h"
#include "rollup/owner.h"
#include "rollup/refresh.h"
#include "rollup/triggers.h"

static Interval *
parse_age(const char *setting, const char *value)
{
	if (value == NULL)
		return NULL;

	Interval *age = DatumGetIntervalP(DirectFunctionCall3(
		interval_in, CStringGetDatum(value), ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1)));

	bucket_check_age(age, setting);
	return age;
}

PG_FUNCTION_INFO_V1(hc_alter_rollup);
Datum
hc_alter_rollup(PG_FUNCTION_ARGS)
{
	PreventCommandIfReadOnly("hc_alter_rollup()");
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("\"%s\" cannot be NULL", PG_ARGISNULL(0) ? "name" : "setting")));

	Rollup *rollup = refresh_lock(rollup_find_owned(PG_GETARG_TEXT_PP(0), false));
	const char *setting = text_to_cstring(PG_GETARG_TEXT_PP(1));
	const char *value = PG_ARGISNULL(2) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(2));

	if (strcmp(setting, "owner") == 0)
	{
		if (value == NULL)
			ereport(ERROR,
					(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("the owner cannot be NULL")));

		objects_give(rollup, get_role_oid(value, false));
		PG_RETURN_VOID();
	}

	if (strcmp(setting, "freeze_after") == 0)
		rollup->freeze_after = parse_age(setting, value);
	else if (strcmp(setting, "retention") == 0)
		rollup->retention = parse_age(setting, value);
	else
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"%s\" is not a setting of a rollup that can be altered", setting),
						errhint("The settings are freeze_after, retention and owner.")));
	objects_redefine(rollup);
	PG_RETURN_VOID();
}

static void
add_object(ObjectAddresses *objects, Oid catalog, Oid oid)
{
	ObjectAddress object;

	ObjectAddressSet(object, catalog, oid);
	add_exact_object_address(&object, objects);
}

PG_FUNCTION_INFO_V1(hc_drop_rollup);
Datum
hc_drop_rollup(PG_FUNCTION_ARGS)
{
	PreventCommandIfReadOnly("hc_drop_rollup()");
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(2))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("the arguments of hc_drop_rollup cannot be NULL")));

	const Rollup *rollup = rollup_find_owned(PG_GETARG_TEXT_PP(0), PG_GETARG_BOOL(1));

	if (rollup == NULL)
	{
		ereport(NOTICE, (errmsg("rollup \"%s\" does not exist, skipping",
								text_to_cstring(PG_GETARG_TEXT_PP(0)))));
		PG_RETURN_VOID();
	}

	/*
	 * Readers go from the view to the source, and writers from the source to the queue.  A faked
	 * definition must not be a way to lock another's table.
	 */
	LockRelationOid(rollup->parts[PART_VIEW], AccessExclusiveLock);
	if (has_privs_of_role(GetUserId(), owner_of_relation(rollup->source)))
	{
		LockRelationOid(rollup->source, AccessExclusiveLock);
		(void) find_all_inheritors(rollup->source, AccessExclusiveLock, NULL);
	}
	rollup = refresh_lock(rollup);

	ObjectAddresses *objects = new_object_addresses();
	const List *triggers = triggers_list(rollup);
	const ListCell *cell;

	foreach (cell, triggers)
		add_object(objects, TriggerRelationId, lfirst_oid(cell));
	for (int part = 0; part < NUM_PARTS; part++)
		add_object(objects, RelationRelationId, rollup->parts[part]);
	performMultipleDeletions(objects, PG_GETARG_BOOL(2) ? DROP_CASCADE : DROP_RESTRICT, 0);
	PG_RETURN_VOID();
}
