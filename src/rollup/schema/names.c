/*
 * names.c
 *		What a rollup's view, its columns and its function are called.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_proc.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "rollup/schema/names.h"
#include "rollup/schema/lookup.h"

static bool
has_name(const List *names, const char *name)
{
	const ListCell *cell;

	foreach (cell, names)
	{
		if (strcmp(lfirst(cell), name) == 0)
			return true;
	}
	return false;
}

static void
add_measures(const Rollup *rollup, ViewNames *names, int first)
{
	for (int m = first; m < rollup->nmeasures; m++)
	{
		const char *name = rollup->measures[m].name;

		if (has_name(names->columns, name) || strcmp(name, "bucket_end") == 0)
			ereport(ERROR, (errcode(ERRCODE_DUPLICATE_COLUMN),
							errmsg("a measure cannot be named \"%s\"", name),
							errdetail("The rollup has another column by that name.")));
		names->columns = lappend(names->columns, pstrdup(name));
	}
}

/*
 * Any function of the name counts, whatever its arguments, since a new overload can change which
 * one an existing call finds.  But a built-in one is found first in any case.
 */
static bool
is_function_name_taken(const char *name, Oid schema)
{
	CatCList *candidates = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	bool is_taken = false;

	for (int i = 0; i < candidates->n_members; i++)
		is_taken |=
			((Form_pg_proc) GETSTRUCT(&candidates->members[i]->tuple))->pronamespace == schema;
	ReleaseSysCacheList(candidates);
	return is_taken;
}

/* A rollup with a key could be made before there was such a function, so it must still be. */
void
views_name_function(const Rollup *rollup, ViewNames *names)
{
	const char *obstacle = NULL;

	if (is_function_name_taken(names->view, names->schema))
		obstacle = psprintf("A function named \"%s\" exists already.", names->view);
	else if (has_name(names->columns, "bucket_end"))
		obstacle = "One of its groups is named \"bucket_end\", as a column of that function is.";

	if (obstacle != NULL)
		ereport(rollup->is_keyed ? NOTICE : ERROR,
				(errcode(ERRCODE_DUPLICATE_FUNCTION),
				 errmsg("rollup \"%s\" cannot have a function of its name", names->view),
				 errdetail_internal("%s", obstacle)));
	names->function = obstacle == NULL ? names->view : NULL;
	names->function_schema = names->schema;
}

ViewNames
views_choose_names(const Rollup *rollup, Oid schema)
{
	ViewNames names = {.schema = schema, .view = rollup->name, .columns = list_make1("bucket")};

	for (int group = 0; group < rollup->ngroups; group++)
		names.columns = lappend(names.columns, pstrdup(rollup->groups[group].name));
	add_measures(rollup, &names, 0);
	views_name_function(rollup, &names);
	return names;
}

ViewNames
views_current_names(const Rollup *rollup, int first_new)
{
	Oid view = rollup->relations[ROLLUP_VIEW];
	Oid function = objects_function(rollup);
	ViewNames names = {.schema = get_rel_namespace(view), .view = get_rel_name(view)};

	for (int number = 1; number <= 1 + rollup->ngroups + first_new; number++)
		names.columns = lappend(names.columns, get_attname(view, (AttrNumber) number, false));
	add_measures(rollup, &names, first_new);
	if (OidIsValid(function))
	{
		names.function_oid = function;
		names.function = get_func_name(function);
		names.function_schema = get_func_namespace(function);
	}
	return names;
}
