/*
 * owner.c
 *		Which objects are a rollup's own, and whose rights it works with.
 *
 * Anyone can write a view that looks like a definition and names another role's table as its queue,
 * or another role's view as the view of its tiers.  The extension writes to a queue and drops a
 * view without the server's checks of privileges, so it must first know that the object belongs to
 * the rollup.  The usual proof is that the object and the definition have the same owner.
 *
 * That alone would stop every write while a schema is handed over with one ALTER TABLE after
 * another.  So there is a second proof, which the definition's author cannot forge: the object
 * points back at the definition.  A view does so in its query.  A table or type does so by a row in
 * pg_depend, which rollup_bind_relations() records only while the two have the same owner.
 *
 * Running SQL takes more.  A table's owner can attach code to it, as in an index expression, and
 * that code runs with the rights of whoever uses the table.  So SQL on a rollup's tables runs as
 * their owner, whoever asked for it, and a refresh needs them all to have the same one.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/dependency.h"
#include "catalog/pg_class.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "rollup/definition/owner.h"

bool
role_may_select(Oid relation, Oid role)
{
	bool is_missing = false;

	return pg_class_aclcheck_ext(relation, role, ACL_SELECT, &is_missing) == ACLCHECK_OK ||
		   (!is_missing &&
			pg_attribute_aclcheck_all(relation, role, ACL_SELECT, ACLMASK_ANY) == ACLCHECK_OK);
}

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

static bool
is_bound(Oid class, Oid oid, Oid definition)
{
	Relation catalog = relation_open(DependRelationId, AccessShareLock);
	ScanKeyData keys[2];

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(RelationRelationId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(definition));

	SysScanDesc scan = systable_beginscan(catalog, DependReferenceIndexId, true, NULL, 2, keys);
	HeapTuple tuple;
	bool found = false;

	while (!found && (tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_depend dependency = (Form_pg_depend) GETSTRUCT(tuple);

		found = dependency->classid == class && dependency->objid == oid &&
				dependency->deptype == DEPENDENCY_AUTO;
	}
	systable_endscan(scan);
	relation_close(catalog, AccessShareLock);
	return found;
}

static void
bind_to(Oid catalog, Oid oid, Oid definition)
{
	ObjectAddress object;
	ObjectAddress owner;

	if (is_bound(catalog, oid, definition))
		return;
	ObjectAddressSet(object, catalog, oid);
	ObjectAddressSet(owner, RelationRelationId, definition);
	recordDependencyOn(&object, &owner, DEPENDENCY_AUTO);
}

/* True also for InvalidOid, which stands for a relation that the rollup does not have. */
static bool
has_same_owner(const Rollup *rollup, Oid relid)
{
	return !OidIsValid(relid) || owner_of_relation(relid) == rollup->owner;
}

/* A composite type has a row in pg_class too, with the same name and owner. */
static Oid
row_type_relation(const Rollup *rollup)
{
	return OidIsValid(rollup->row_type) ? get_typ_typrelid(rollup->row_type) : InvalidOid;
}

void
rollup_bind_relations(const Rollup *rollup)
{
	const Oid definition = rollup->relations[ROLLUP_DEFINITION];

	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		if (!relation_is_view(which) && OidIsValid(rollup->relations[which]) &&
			has_same_owner(rollup, rollup->relations[which]))
			bind_to(RelationRelationId, rollup->relations[which], definition);
	}
	if (OidIsValid(rollup->row_type) && has_same_owner(rollup, row_type_relation(rollup)))
		bind_to(TypeRelationId, rollup->row_type, definition);
}

static bool
relation_belongs(const Rollup *rollup, RollupRelation which)
{
	const Oid definition = rollup->relations[ROLLUP_DEFINITION];

	if (has_same_owner(rollup, rollup->relations[which]) || which == ROLLUP_DEFINITION)
		return true;
	if (relation_is_view(which))
		return list_member_oid(rollup_view_relations(rollup->relations[which]), definition);
	return is_bound(RelationRelationId, rollup->relations[which], definition);
}

/* hc_alter_rollup hands over only what is known to belong to the rollup. */
static void
refuse_owners(const Rollup *rollup, const char *object_name, bool belongs)
{
	const Datum view =
		DirectFunctionCall1(regclassout, ObjectIdGetDatum(rollup->relations[ROLLUP_VIEW]));

	if (object_name == NULL)
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("rollup \"%s\" was concurrently altered", rollup->name)));
	ereport(ERROR,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("the parts of rollup \"%s\" have different owners", rollup->name),
			 errdetail("\"%s\" does not belong to the owner of view \"%s\".", object_name,
					   get_rel_name(rollup->relations[ROLLUP_DEFINITION])),
			 belongs ? errhint("Call hc_alter_rollup(%s, 'owner', role) as a member of both roles.",
							   quote_literal_cstr(DatumGetCString(view)))
					 : errhint("If it is a part of the rollup, give them one owner with ALTER "
							   "TABLE, or ALTER TYPE for a type.")));
}

/* The first table that does not belong to the rollup, or InvalidOid. */
static Oid
foreign_relation(const Rollup *rollup)
{
	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		if (!relation_is_view(which) && !relation_belongs(rollup, which))
			return rollup->relations[which];
	}
	return InvalidOid;
}

bool
owner_has_relations(const Rollup *rollup)
{
	return !OidIsValid(foreign_relation(rollup));
}

void
owner_check_relations(const Rollup *rollup)
{
	const Oid which = foreign_relation(rollup);

	if (OidIsValid(which))
		refuse_owners(rollup, get_rel_name(which), false);
}

void
owner_check_tables(const Rollup *rollup)
{
	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		if (!relation_is_view(which) && !has_same_owner(rollup, rollup->relations[which]))
			refuse_owners(rollup, get_rel_name(rollup->relations[which]),
						  relation_belongs(rollup, which));
	}
}

void
owner_check_object(const Rollup *rollup, Oid owner, const char *object_name)
{
	if (!has_privs_of_role(GetUserId(), owner))
		refuse_owners(rollup, object_name, true);
}

void
owner_check_caller(const Rollup *rollup)
{
	if (!has_privs_of_role(GetUserId(), rollup->owner))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("must be owner of rollup \"%s\"", rollup->name)));
	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		const Oid relid = rollup->relations[which];

		if (!relation_belongs(rollup, which))
			refuse_owners(rollup, get_rel_name(relid), false);
		if (OidIsValid(relid))
			owner_check_object(rollup, owner_of_relation(relid), get_rel_name(relid));
	}
	if (!has_same_owner(rollup, row_type_relation(rollup)) &&
		!is_bound(TypeRelationId, rollup->row_type, rollup->relations[ROLLUP_DEFINITION]))
		refuse_owners(rollup, get_rel_name(row_type_relation(rollup)), false);
}

bool
owner_is_uniform(const Rollup *rollup)
{
	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		if (!has_same_owner(rollup, rollup->relations[which]))
			return false;
	}
	return has_same_owner(rollup, row_type_relation(rollup));
}

/* A superuser has the rights of every role, so its tables must also be readable. */
bool
owner_trusts_source(const Rollup *rollup)
{
	bool is_missing = false;

	return has_same_owner(rollup, rollup->source) ||
		   (has_privs_of_role(owner_of_relation(rollup->source), rollup->owner) &&
			pg_class_aclcheck_ext(rollup->source, rollup->owner, ACL_SELECT, &is_missing) ==
				ACLCHECK_OK);
}

void
owner_check_source(const Rollup *rollup)
{
	if (owner_trusts_source(rollup))
		return;

	Datum view = DirectFunctionCall1(regclassout, ObjectIdGetDatum(rollup->relations[ROLLUP_VIEW]));
	const char *new_owner = GetUserNameFromId(owner_of_relation(rollup->source), false);

	ereport(ERROR,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("rollup \"%s\" and its source \"%s\" have different owners", rollup->name,
					get_rel_name(rollup->source)),
			 errhint("Call hc_alter_rollup(%s, 'owner', %s).",
					 quote_literal_cstr(DatumGetCString(view)), quote_literal_cstr(new_owner))));
}
