/*
 * find.c
 *		Finding a rollup by its name, its view or its definition.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/scansup.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/varlena.h"

#include "rollup/definition/find.h"
#include "rollup/definition/owner.h"
#include "rollup/definition/load.h"

Rollup *
rollup_load(Oid definition)
{
	Rollup *rollup = rollup_try_load(definition);

	if (rollup == NULL)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" is not the definition of a rollup",
							   DatumGetCString(
								   DirectFunctionCall1(regclassout, ObjectIdGetDatum(definition)))),
						errdetail("The rollup was dropped or altered by hand, is not fully "
								  "restored, or needs a newer release of the extension.")));
	rollup_complete(rollup);
	return rollup;
}

RangeVar *
rollup_parse_name(const text *name)
{
	char *string = text_to_cstring(name);
	List *names = NIL;

	if (string[0] == '\0')
		ereport(ERROR, (errcode(ERRCODE_INVALID_NAME), errmsg("a rollup's name cannot be empty")));
	if (SplitIdentifierString(pstrdup(string), '.', &names) && names != NIL &&
		list_length(names) <= 2 && *(char *) llast(names) != '\0')
		return makeRangeVar(list_length(names) == 2 ? linitial(names) : NULL, llast(names), -1);

	truncate_identifier(string, (int) strlen(string), false);
	return makeRangeVar(NULL, string, -1);
}

Oid
rollup_definition_of(Oid view)
{
	const List *relations = rollup_view_relations(view);
	const ListCell *cell;

	foreach (cell, relations)
	{
		const Rollup *rollup = rollup_try_load(lfirst_oid(cell));

		if (rollup != NULL && rollup->relations[ROLLUP_VIEW] == view)
			return lfirst_oid(cell);
	}
	return InvalidOid;
}

static Oid
find_definition(const text *name, bool missing_ok)
{
	RangeVar *relation = rollup_parse_name(name);
	Oid view = RangeVarGetRelid(relation, NoLock, true);

	if (!OidIsValid(view) && missing_ok)
		return InvalidOid;
	if (!OidIsValid(view))
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("rollup \"%s\" does not exist", relation->relname)));

	Oid definition = rollup_definition_of(view);

	if (!OidIsValid(definition))
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" is not a rollup", relation->relname),
						errhint("The view hc_rollups lists the rollups.")));
	return definition;
}

Rollup *
rollup_find_readable(const text *name)
{
	Rollup *rollup = rollup_load(find_definition(name, false));
	const AclResult result =
		pg_class_aclcheck(rollup->relations[ROLLUP_VIEW], GetUserId(), ACL_SELECT);

	if (result != ACLCHECK_OK)
		aclcheck_error(result, OBJECT_VIEW, rollup->name);
	return rollup;
}

Rollup *
rollup_find_owned(const text *name, bool missing_ok)
{
	const Oid definition = find_definition(name, missing_ok);

	if (!OidIsValid(definition))
		return NULL;
	owner_check_caller(rollup_load(definition));

	/* A command waits for a change of the definition that is under way, and works on the result. */
	LockRelationOid(definition, AccessShareLock);

	Rollup *rollup = rollup_load(definition);

	owner_check_caller(rollup);
	UnlockRelationOid(definition, AccessShareLock);
	return rollup;
}
