/*
 * drop.c
 *		hc_drop_rollup.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "rollup/schema/objects.h"
#include "rollup/definition/owner.h"
#include "rollup/refresh/refresh.h"
#include "rollup/commands/drop.h"
#include "rollup/schema/lookup.h"
#include "rollup/refresh/lock.h"
#include "rollup/definition/find.h"

static void
add_object(ObjectAddresses *objects, Oid catalog, Oid oid)
{
	ObjectAddress object;

	ObjectAddressSet(object, catalog, oid);
	if (OidIsValid(oid))
		add_exact_object_address(&object, objects);
}

/* Readers go from a view to the source, and writers from the source to the queue. */
Rollup *
drop_lock(const Rollup *rollup)
{
	LockRelationOid(rollup->relations[ROLLUP_VIEW], AccessExclusiveLock);
	if (OidIsValid(rollup->relations[ROLLUP_TIERS_VIEW]))
		LockRelationOid(rollup->relations[ROLLUP_TIERS_VIEW], AccessExclusiveLock);
	return refresh_lock(rollup, AccessExclusiveLock);
}

/* These two keep their old owner when a rollup is handed over with ALTER TABLE. */
static void
add_function_and_type(const Rollup *rollup, ObjectAddresses *objects)
{
	const Oid function = objects_function(rollup);
	const Oid type = get_typ_typrelid(rollup->row_type);

	owner_check_object(rollup, owner_of_relation(type), get_rel_name(type));
	if (OidIsValid(function))
		owner_check_object(rollup, objects_function_owner(function), get_func_name(function));
	add_object(objects, ProcedureRelationId, function);
	add_object(objects, TypeRelationId, rollup->row_type);
}

/* performMultipleDeletions() checks no privileges; drop_lock() has checked those on the relations.
 */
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
	rollup = drop_lock(rollup);

	ObjectAddresses *objects = new_object_addresses();

	if (OidIsValid(rollup->source))
		source_kind_of(rollup)->list_objects(rollup, objects);
	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
		add_object(objects, RelationRelationId, rollup->relations[which]);
	if (OidIsValid(rollup->row_type))
		add_function_and_type(rollup, objects);
	performMultipleDeletions(objects, PG_GETARG_BOOL(2) ? DROP_CASCADE : DROP_RESTRICT, 0);
	PG_RETURN_VOID();
}
