/*
 * grant.c
 *		Keeping the view behind a rollup's function open to all.
 *
 * The function of a rollup r reads the view r_hc_tiers with its caller's rights.  That view is
 * granted to PUBLIC, and itself refuses whoever may not read r (see range.c).  The grant therefore
 * gives nobody any data, but without it the function fails for every reader except the owner.
 *
 * Ordinary administration removes it: REVOKE ALL ON ALL TABLES IN SCHEMA ... FROM PUBLIC does, and
 * so does pg_restore --no-acl.  An event trigger puts it back after any GRANT or REVOKE, so either
 * at once or when the first reader is granted the restored rollup.  A refresh does so too, for
 * databases in which the event trigger is disabled or ALTER EXTENSION UPDATE has yet to create it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_rewrite.h"
#include "catalog/pg_type.h"
#include "commands/event_trigger.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/spi_context.h"
#include "rollup/definition/owner.h"
#include "rollup/schema/grant.h"
#include "rollup/definition/find.h"
#include "rollup/definition/load.h"

static bool
lacks_grant(Oid view)
{
	bool is_missing = false;

	return pg_class_aclcheck_ext(view, ACL_ID_PUBLIC, ACL_SELECT, &is_missing) != ACLCHECK_OK &&
		   !is_missing;
}

static bool
may_grant(Oid view)
{
	return has_privs_of_role(GetUserId(), owner_of_relation(view)) &&
		   DatumGetBool(DirectFunctionCall2(has_schema_privilege_id,
											ObjectIdGetDatum(get_rel_namespace(view)),
											CStringGetTextDatum("USAGE")));
}

/* The extension's hc_rollup_may_read(regclass), which is in the same schema as its type. */
static Oid
guard_function(void)
{
	const Oid argument = REGCLASSOID;
	const Oid schema = GetSysCacheOid1(TYPEOID, Anum_pg_type_typnamespace,
									   ObjectIdGetDatum(extension_sketch_type()));

	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum("hc_rollup_may_read"),
						   PointerGetDatum(buildoidvector(&argument, 1)), ObjectIdGetDatum(schema));
}

/* The view that a reader needs SELECT on to pass a view's WHERE clause, or InvalidOid. */
static Oid
guarding_view(Oid view)
{
	const Query *query = rollup_view_query(view);
	const FuncExpr *call = query != NULL ? (const FuncExpr *) query->jointree->quals : NULL;

	if (call == NULL || !IsA(call, FuncExpr) || call->funcid != guard_function())
		return InvalidOid;

	const Const *argument = linitial(call->args);

	return IsA(argument, Const) && !argument->constisnull ? DatumGetObjectId(argument->constvalue)
														  : InvalidOid;
}

/*
 * Two transactions that grant on one view at once fail with "tuple concurrently updated", so the
 * lock lets only one of them try.  A view that was replaced by one without the guard stays closed.
 */
void
grant_tiers_view(const Rollup *rollup)
{
	const Oid view = rollup->relations[ROLLUP_TIERS_VIEW];

	if (!OidIsValid(view) || !lacks_grant(view) || owner_of_relation(view) != rollup->owner ||
		!may_grant(view) || !ConditionalLockRelationOid(view, ShareUpdateExclusiveLock) ||
		guarding_view(view) != rollup->relations[ROLLUP_VIEW])
		return;

	const SpiContext spi = spi_context_begin_ddl(rollup);

	/* This GRANT fires the event trigger too, which this setting turns off. */
	spi_set_until_popped("check_function_bodies", "off");
	spi_run(&spi, "GRANT SELECT ON {tiers} TO PUBLIC");
	spi_context_end(&spi);
}

static Oid
view_of_rule(Oid rule)
{
	Relation catalog = table_open(RewriteRelationId, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_rewrite_oid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(rule));

	SysScanDesc scan = systable_beginscan(catalog, RewriteOidIndexId, true, NULL, 1, &key);
	HeapTuple tuple = systable_getnext(scan);
	const Oid view = tuple != NULL ? ((Form_pg_rewrite) GETSTRUCT(tuple))->ev_class : InvalidOid;

	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return view;
}

/* The views that call hc_rollup_may_read, found without reading all of pg_class. */
static List *
guarded_views(void)
{
	Relation catalog = table_open(DependRelationId, AccessShareLock);
	ScanKeyData keys[2];
	List *views = NIL;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(ProcedureRelationId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(guard_function()));

	SysScanDesc scan =
		systable_beginscan(catalog, DependReferenceIndexId, true, NULL, lengthof(keys), keys);

	for (HeapTuple tuple; (tuple = systable_getnext(scan)) != NULL;)
	{
		const FormData_pg_depend *row = (Form_pg_depend) GETSTRUCT(tuple);

		if (row->classid == RewriteRelationId)
			views = lappend_oid(views, view_of_rule(row->objid));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return views;
}

/*
 * A restore, which is known by check_function_bodies being off, is left alone.  If it has ACLs it
 * brings this grant itself, perhaps in a parallel job that a second GRANT would collide with.
 */
PG_FUNCTION_INFO_V1(hc_rollup_regrant);
Datum
hc_rollup_regrant(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, (errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
						errmsg("hc_rollup_regrant is only for the extension's event trigger")));

	const List *views = check_function_bodies ? guarded_views() : NIL;
	const ListCell *item;

	foreach (item, views)
	{
		const Oid view = lfirst_oid(item);

		if (!lacks_grant(view) || !may_grant(view))
			continue;

		const Rollup *rollup = rollup_try_load(rollup_definition_of(guarding_view(view)));

		if (rollup != NULL)
			grant_tiers_view(rollup);
	}
	PG_RETURN_VOID();
}
