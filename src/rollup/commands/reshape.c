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

#include "rollup/commands/objects.h"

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
find_dependents(const RollupJob *job, const Rollup *rollup)
{
	List *own = list_make3_oid(rollup->parts[PART_VIEW], rollup->parts[PART_TIERS],
							   rollup->parts[PART_DEFINITION]);
	uint64 count =
		job_run(job,
				"SELECT DISTINCT c.oid, pg_get_viewdef(c.oid)"
				" FROM pg_depend AS d"
				" JOIN pg_rewrite AS r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid"
				" JOIN pg_class AS c ON c.oid = r.ev_class"
				" WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = {view_oid}"
				"  AND c.relkind = 'v' AND c.relpersistence = 'p' AND c.oid <> ALL ({own})"
				"  AND pg_has_role(c.relowner, 'USAGE')",
				BIND("view_oid", sql_literal(OIDOID, ObjectIdGetDatum(rollup->parts[PART_VIEW]))),
				BIND("own", sql_oid_array(own)));
	List *dependents = NIL;

	for (uint64 row = 0; row < count; row++)
	{
		Dependent *dependent = palloc(sizeof(Dependent));

		dependent->view = DatumGetObjectId(job_value(row, 0, NULL));
		dependent->query = TextDatumGetCString(job_value(row, 1, NULL));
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
move_dependents(const RollupJob *job, const List *dependents)
{
	const ListCell *cell;

	foreach (cell, dependents)
	{
		const Dependent *dependent = lfirst(cell);
		char *name = sql_relation(dependent->view);
		ErrorContextCallback context = {error_context_stack, report_dependent, name};

		error_context_stack = &context;
		job_run_as_written(job, psprintf("CREATE OR REPLACE VIEW %s %s AS %s", name,
										 views_options(job, dependent->view), dependent->query));
		error_context_stack = context.previous;
	}
}

/* Lets go of the columns of the tables that a view reads. */
static void
empty_view(const RollupJob *job, Oid view)
{
	job_run(job, "CREATE OR REPLACE VIEW {name} {options} AS SELECT {nulls}",
			BIND("name", sql_relation(view)), BIND("options", views_options(job, view)),
			BIND("nulls", definition_null_columns(view, 0)));
}

static void
rename_view(const RollupJob *job, Oid view, const char *name)
{
	job_run(job, "ALTER VIEW {old} RENAME TO {new}", BIND("old", sql_relation(view)),
			BIND("new", quote_identifier(name)));
}

static void
move_aside(const RollupJob *job, Oid view)
{
	rename_view(job, view, psprintf("hc_replaced_%u", view));
}

/* A view with no columns yet, under a name of its own. */
static Oid
create_successor(const RollupJob *job, Oid view, const ViewNames *names)
{
	const char *name = objects_choose_name(names->view, "hc_next", names->schema);

	job_run(job, "CREATE VIEW {name} {options} AS SELECT", BIND("name", name),
			BIND("options", views_options(job, view)));
	privileges_revoke_defaults(job, objects_find(name));
	return objects_find(name);
}

static void
report_replacement(void *name)
{
	errcontext("replacing the view of rollup \"%s\", whose columns change", (const char *) name);
}

static void
replace_views(const RollupJob *job, Rollup *rollup, const Rollup *before, const int *origins)
{
	ViewNames names = views_current_names(rollup, 0);
	Oid old_view = before->parts[PART_VIEW];
	ErrorContextCallback context = {error_context_stack, report_replacement,
									unconstify(char *, rollup->name)};

	error_context_stack = &context;
	empty_view(job, old_view);
	empty_view(job, before->parts[PART_TIERS]);
	move_aside(job, before->parts[PART_TIERS]);
	tables_reshape(job, before, origins);
	rollup->parts[PART_VIEW] = create_successor(job, old_view, &names);
	rollup->parts[PART_TIERS] = InvalidOid;
	views_write(job, rollup, &names);
	privileges_copy_view(job, old_view, rollup->parts[PART_VIEW]);

	/* A query lists the function's columns, so it is read once they have changed. */
	const List *dependents = find_dependents(job, before);

	move_aside(job, old_view);
	rename_view(job, rollup->parts[PART_VIEW], names.view);
	move_dependents(job, dependents);
	job_run(job, "DROP VIEW {old_tiers}, {old_view}",
			BIND("old_tiers", sql_relation(before->parts[PART_TIERS])),
			BIND("old_view", sql_relation(old_view)));
	error_context_stack = context.previous;
}

void
reshape_rollup(const RollupJob *job, Rollup *rollup, const Rollup *before, const int *origins)
{
	if (!only_appends(rollup, before))
	{
		replace_views(job, rollup, before, origins);
		return;
	}

	ViewNames names = views_current_names(rollup, before->nmeasures);

	tables_reshape(job, before, origins);
	views_write(job, rollup, &names);
}
