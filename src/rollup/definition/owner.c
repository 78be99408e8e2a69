/*
 * owner.c
 *		Whose rights a rollup works with.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "rollup/definition/owner.h"

Oid
owner_of_relation(Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));

	if (!HeapTupleIsValid(tuple))
		return InvalidOid;

	Oid owner = ((Form_pg_class) GETSTRUCT(tuple))->relowner;

	ReleaseSysCache(tuple);
	return owner;
}

/* The first table with another owner than the definition's, or InvalidOid. */
static Oid
foreign_part(const Rollup *rollup)
{
	for (int part = 0; part < NUM_PARTS; part++)
	{
		if (!part_is_view(part) && OidIsValid(rollup->parts[part]) &&
			owner_of_relation(rollup->parts[part]) != rollup->owner)
			return rollup->parts[part];
	}

	const Oid type = OidIsValid(rollup->row_type) ? get_typ_typrelid(rollup->row_type) : InvalidOid;

	return owner_of_relation(type) != rollup->owner ? type : InvalidOid;
}

bool
owner_has_parts(const Rollup *rollup)
{
	return !OidIsValid(foreign_part(rollup));
}

void
owner_check_parts(const Rollup *rollup)
{
	Oid part = foreign_part(rollup);

	if (OidIsValid(part))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("the parts of rollup \"%s\" have different owners", rollup->name),
						errdetail("Table \"%s\" does not belong to the owner of view \"%s\".",
								  get_rel_name(part), get_rel_name(rollup->parts[PART_DEFINITION])),
						errhint("Give them one owner with ALTER TABLE.")));
}

bool
owner_trusts_source(const Rollup *rollup)
{
	return !OidIsValid(rollup->source) ||
		   has_privs_of_role(owner_of_relation(rollup->source), rollup->owner);
}

void
owner_check_source(const Rollup *rollup)
{
	if (owner_trusts_source(rollup))
		return;

	Datum view = DirectFunctionCall1(regclassout, ObjectIdGetDatum(rollup->parts[PART_VIEW]));
	const char *new_owner = GetUserNameFromId(owner_of_relation(rollup->source), false);

	ereport(ERROR,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("rollup \"%s\" and its source \"%s\" have different owners", rollup->name,
					get_rel_name(rollup->source)),
			 errhint("Call hc_alter_rollup(%s, 'owner', %s).",
					 quote_literal_cstr(DatumGetCString(view)), quote_literal_cstr(new_owner))));
}
