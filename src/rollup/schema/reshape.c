/*
 * reshape.c
 *		Changing the columns of a rollup under the views that users have built on it.
 *
 * A view can gain columns at its end, and then all is done in place.  For any other change the
 * view is made anew, and takes over its name.  Users' views on it are then given their own queries
 * again, which now name the new one, and the old one is dropped.  That fails, and so undoes
 * everything, if a view needs a column that is gone or has another type, or if anything but a view
 * of the owner's depends on the old one.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"

#include "rollup/schema/reshape.h"
#include "rollup/schema/definition.h"
#include "rollup/schema/lookup.h"
#include "rollup/schema/privileges.h"
#include "rollup/schema/tables.h"
#include "rollup/schema/names.h"
#include "rollup/schema/views.h"

typedef struct Dependent
{
	Oid view;
	const char *query;
} Dependent;

static bool
only_appends(const Rollup *rollup, const Rollup *before)
{
	if (rollup->nmeasures < before->nmeasures)
		return false;
	for (int group = 0; group < rollup->ngroups; group++)
	{
		const SourceColumn *now = &rollup->groups[group];
		const SourceColumn *then = &before->groups[group];

		if (now->type != then->type || now->typmod != then->typmod ||
			now->collation != then->collation)
			return false;
	}
	for (int m = 0; m < before->nmeasures; m++)
	{
		const RollupMeasure *now = &rollup->measures[m];
		const RollupMeasure *then = &before->measures[m];

		if (strcmp(now->name, then->name) != 0 || now->type != then->type ||
			now->collation != then->collation)
			return false;
	}
	return true;
}

/* The views on a rollup, other than its own, that the current user may replace. */
static List *
find_dependents(const SpiContext *spi, const Rollup *rollup)
{
	List *own = list_make3_oid(rollup->relations[ROLLUP_VIEW], rollup->relations[ROLLUP_TIERS_VIEW],
							   rollup->relations[ROLLUP_DEFINITION]);
	uint64 count = spi_run(
		spi,
		"SELECT DISTINCT c.oid, pg_get_viewdef(c.oid)"
		" FROM pg_depend AS d"
		" JOIN pg_rewrite AS r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid"
		" JOIN pg_class AS c ON c.oid = r.ev_class"
		" WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = {view_oid}"
		"  AND c.relkind = 'v' AND c.relpersistence = 'p' AND c.oid <> ALL ({own})"
		"  AND pg_has_role(c.relowner, 'USAGE')",
		BIND("view_oid", sql_literal(OIDOID, ObjectIdGetDatum(rollup->relations[ROLLUP_VIEW]))),
		BIND("own", sql_oid_array(own)));
	List *dependents = NIL;

	for (uint64 row = 0; row < count; row++)
	{
		Dependent *dependent = palloc(sizeof(Dependent));

		dependent->view = DatumGetObjectId(spi_value(row, 0, NULL));
		dependent->query = TextDatumGetCString(spi_value(row, 1, NULL));
		dependents = lappend(dependents, dependent);
	}
	return dependents;
}

/* The position that the parser gives is in a query that the user did not send. */
static void
report_dependent(void *name)
{
	internalerrquery(NULL);
	internalerrposition(0);
	errcontext("view %s, which depends on the rollup; drop it first, and create it again after",
			   (const char *) name);
}

static void
move_dependents(const SpiContext *spi, const List *dependents)
{
	const ListCell *cell;

	foreach (cell, dependents)
	{
		const Dependent *dependent = lfirst(cell);
		char *name = sql_relation(dependent->view);
		ErrorContextCallback context = {error_context_stack, report_dependent, name};

		error_context_stack = &context;
		spi_run_as_written(spi, psprintf("CREATE OR REPLACE VIEW %s %s AS %s", name,
										 views_options(spi, dependent->view), dependent->query));
		error_context_stack = context.previous;
	}
}

/* Lets go of the columns of the tables that a view reads. */
static void
empty_view(const SpiContext *spi, Oid view)
{
	spi_run(spi, "CREATE OR REPLACE VIEW {name} {options} AS SELECT {nulls}",
			BIND("name", sql_relation(view)), BIND("options", views_options(spi, view)),
			BIND("nulls", definition_null_columns(view, 0)));
}

static void
rename_view(const SpiContext *spi, Oid view, const char *name)
{
	spi_run(spi, "ALTER VIEW {old} RENAME TO {new}", BIND("old", sql_relation(view)),
			BIND("new", quote_identifier(name)));
}

/* A view with no columns yet, under a name of its own. */
static Oid
create_successor(const SpiContext *spi, Oid view, const ViewNames *names)
{
	const char *name = objects_choose_name(names->view, "hc_next", names->schema);

	spi_run(spi, "CREATE VIEW {name} {options} AS SELECT", BIND("name", name),
			BIND("options", views_options(spi, view)));
	privileges_revoke_defaults(spi, objects_find(name));
	return objects_find(name);
}

static void
report_replacement(void *name)
{
	errcontext("replacing the view of rollup \"%s\", whose columns change", (const char *) name);
}

static void
replace_views(const SpiContext *spi, Rollup *rollup, const Rollup *before, const int *origins)
{
	ViewNames names = views_current_names(rollup, 0);
	Oid old_view = before->relations[ROLLUP_VIEW];
	ErrorContextCallback context = {error_context_stack, report_replacement,
									unconstify(char *, rollup->name)};

	error_context_stack = &context;
	empty_view(spi, old_view);
	empty_view(spi, before->relations[ROLLUP_TIERS_VIEW]);
	views_move_aside(spi, before->relations[ROLLUP_TIERS_VIEW]);
	tables_reshape(spi, before, origins);
	rollup->relations[ROLLUP_VIEW] = create_successor(spi, old_view, &names);
	rollup->relations[ROLLUP_TIERS_VIEW] = InvalidOid;
	views_write(spi, rollup, &names);
	privileges_copy_view(spi, old_view, rollup->relations[ROLLUP_VIEW]);

	/* A query lists the function's columns, so it is read once they have changed. */
	const List *dependents = find_dependents(spi, before);

	views_move_aside(spi, old_view);
	rename_view(spi, rollup->relations[ROLLUP_VIEW], names.view);
	move_dependents(spi, dependents);
	spi_run(spi, "DROP VIEW {old_tiers}, {old_view}",
			BIND("old_tiers", sql_relation(before->relations[ROLLUP_TIERS_VIEW])),
			BIND("old_view", sql_relation(old_view)));
	error_context_stack = context.previous;
}

void
reshape_rollup(const SpiContext *spi, Rollup *rollup, const Rollup *before, const int *origins)
{
	if (!only_appends(rollup, before))
	{
		replace_views(spi, rollup, before, origins);
		return;
	}

	ViewNames names = views_current_names(rollup, before->nmeasures);

	/* A measure that keeps its name but is computed anew gets a new column of the store. */
	empty_view(spi, rollup->relations[ROLLUP_VIEW]);
	empty_view(spi, rollup->relations[ROLLUP_TIERS_VIEW]);
	tables_reshape(spi, before, origins);
	views_write(spi, rollup, &names);
}
