/*
 * function.c
 *		The function of a rollup's name, and the type of its rows.
 *
 * The function returns a named type because that can gain and lose columns under the views that
 * users have built on it, which a list of OUT parameters cannot.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "pg/catalog/extension.h"
#include "rollup/schema/function.h"
#include "rollup/schema/lookup.h"
#include "rollup/schema/queries.h"
#include "rollup/schema/definition.h"

/* The row type begins with these two, and goes on as the view does after its bucket. */
#define LEADING_ATTRIBUTES 2

typedef struct Attribute
{
	const char *name;
	const char *type; /* with its collation */
} Attribute;

/* The attributes of a relation, but for the first few. */
static List *
attributes_of(Oid relid, int skipped)
{
	Relation relation = relation_open(relid, AccessShareLock);
	List *attributes = NIL;

	for (int number = skipped; number < RelationGetNumberOfAttributes(relation); number++)
	{
		const FormData_pg_attribute *form = TupleDescAttr(RelationGetDescr(relation), number);

		if (form->attisdropped)
			continue;

		Attribute *attribute = palloc(sizeof(Attribute));

		attribute->name = pstrdup(NameStr(form->attname));
		attribute->type = psprintf("%s%s", sql_type(form->atttypid, form->atttypmod),
								   sql_collate(form->atttypid, form->attcollation));
		attributes = lappend(attributes, attribute);
	}
	relation_close(relation, AccessShareLock);
	return attributes;
}

static List *
row_attributes(const Rollup *rollup)
{
	return attributes_of(get_typ_typrelid(rollup->row_type), LEADING_ATTRIBUTES);
}

/* The place of the attribute of that name, or -1. */
static int
find_attribute(const List *attributes, const char *name)
{
	const ListCell *cell;

	foreach (cell, attributes)
	{
		if (strcmp(((const Attribute *) lfirst(cell))->name, name) == 0)
			return foreach_current_index(cell);
	}
	return -1;
}

static void
alter_row_type(const SpiContext *spi, const char *verb, const char *name, const char *rest)
{
	spi_run(spi, "ALTER TYPE {type} {verb} ATTRIBUTE {name} {rest}",
			BIND("type", sql_type(spi->rollup->row_type, -1)), BIND("verb", verb),
			BIND("name", quote_identifier(name)), BIND("rest", rest));
}

static bool
has_users(const SpiContext *spi, Oid function)
{
	return spi_run(spi,
				   "SELECT FROM pg_depend"
				   " WHERE refclassid = 'pg_proc'::regclass AND refobjid = {function} LIMIT 1",
				   BIND("function", sql_literal(OIDOID, ObjectIdGetDatum(function)))) > 0;
}

/*
 * An attribute can move or change its type only by being dropped and added at the end, which a view
 * that uses it would refuse.  So while anything depends on the function, none is dropped to move
 * it.
 */
static void
write_row_type(const SpiContext *spi, Rollup *rollup, const ViewNames *names)
{
	if (!OidIsValid(rollup->row_type))
	{
		const char *name = objects_choose_name(names->view, "hc_row", names->schema);

		spi_run(spi, "CREATE TYPE {name} AS ({bucket} {time}, bucket_end {time})",
				BIND("name", name), BIND("bucket", quote_identifier(linitial(names->columns))),
				BIND("time", sql_type(rollup->time.type, -1)));
		rollup->row_type = get_rel_type_id(objects_find(name));
	}

	const List *wanted = attributes_of(rollup->relations[ROLLUP_VIEW], 1);
	const List *present = row_attributes(rollup);
	bool may_reorder = !has_users(spi, names->function_oid);
	int kept = 0;
	const ListCell *cell;

	foreach (cell, present)
	{
		const Attribute *attribute = lfirst(cell);
		int place = find_attribute(wanted, attribute->name);

		if (place >= 0 && (place == kept || !may_reorder) &&
			strcmp(attribute->type, ((const Attribute *) list_nth(wanted, place))->type) == 0)
			kept++;
		else
			alter_row_type(spi, "DROP", attribute->name, "");
	}

	present = row_attributes(rollup);
	foreach (cell, wanted)
	{
		const Attribute *attribute = lfirst(cell);

		if (find_attribute(present, attribute->name) < 0)
			alter_row_type(spi, "ADD", attribute->name, attribute->type);
	}
}

/*
 * The groups and the measures, in the order of the row type, each after a comma.  They have the
 * names of the store's columns, by which function_follow_renames() knows them.
 */
static char *
select_list(const Rollup *rollup, const ReadQueries *queries)
{
	const List *in_view = attributes_of(rollup->relations[ROLLUP_VIEW], 1);
	const List *in_row = row_attributes(rollup);
	StringInfoData sql;
	const ListCell *cell;

	initStringInfo(&sql);
	foreach (cell, in_row)
	{
		int place = find_attribute(in_view, ((const Attribute *) lfirst(cell))->name);

		if (place < rollup->ngroups)
			appendStringInfo(&sql, ", t.%s", sql_group_name(place));
		else
			appendStringInfo(&sql, ", %s AS %s",
							 queries->function_measure(rollup, place - rollup->ngroups),
							 sql_measure_name(place - rollup->ngroups));
	}
	return sql.data;
}

/* NULL if the owner has replaced the function by one without a parsed body. */
static Node *
function_body(Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	bool is_null;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);

	Datum stored = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosqlbody, &is_null);
	Node *body = is_null ? NULL : stringToNode(TextDatumGetCString(stored));

	ReleaseSysCache(tuple);
	return body;
}

/* The select list of the function as it is now, after the leading attributes. */
static List *
present_targets(Oid function)
{
	const Node *body = function_body(function);

	while (body != NULL && IsA(body, List))
		body = llast((const List *) body);
	if (body == NULL || !IsA(body, Query))
		return NIL;
	return list_copy_tail(((const Query *) body)->targetList, LEADING_ATTRIBUTES);
}

/* What the view calls the group or the measure that an item of that list gives, or NULL. */
static const char *
name_in_view(const Rollup *rollup, const List *in_view, const TargetEntry *target)
{
	for (int place = 0; target->resname != NULL && place < list_length(in_view); place++)
	{
		const char *stored = place < rollup->ngroups ? sql_group_name(place)
													 : sql_measure_name(place - rollup->ngroups);

		if (strcmp(target->resname, stored) == 0)
			return ((const Attribute *) list_nth(in_view, place))->name;
	}
	return NULL;
}

/*
 * The row type can be in another order than the view, so only the function's body tells which
 * attribute is which column.  Two columns may have swapped names, so each first goes by a
 * spare one.
 */
void
function_follow_renames(const SpiContext *spi, const Rollup *rollup, Oid function)
{
	const List *in_view = attributes_of(rollup->relations[ROLLUP_VIEW], 1);
	const List *in_row = row_attributes(rollup);
	const List *targets = present_targets(function);
	List *new_names = NIL;
	const ListCell *cell;
	const ListCell *target;

	forboth(cell, in_row, target, targets)
	{
		const char *old_name = ((const Attribute *) lfirst(cell))->name;
		const char *name = name_in_view(rollup, in_view, lfirst(target));

		if (name == NULL || strcmp(name, old_name) == 0)
			continue;
		alter_row_type(spi, "RENAME", old_name,
					   psprintf("TO hc_renamed_%d", list_length(new_names)));
		new_names = lappend(new_names, unconstify(char *, name));
	}
	foreach (cell, new_names)
		alter_row_type(spi, "RENAME", psprintf("hc_renamed_%d", foreach_current_index(cell)),
					   psprintf("TO %s", quote_identifier(lfirst(cell))));
}

/*
 * A call that is not inlined hides the rollup from read/parallel.c.  So the function rules out
 * parallel plans itself if a measure can fail on a row: by an expression, by a negative weight, or
 * in an aggregate that is not ours.
 */
static const char *
parallel_safety(const Rollup *rollup)
{
	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const List *inputs = measure_inputs(&rollup->measures[m]);
		const ListCell *cell;

		if (measure_has_weight(&rollup->measures[m]) || OidIsValid(rollup->measures[m].merge))
			return "UNSAFE";
		foreach (cell, inputs)
		{
			if (!IsA(strip_implicit_coercions(lfirst(cell)), Var))
				return "UNSAFE";
		}
	}
	return "RESTRICTED";
}

/* The function is neither strict nor has settings, either of which would prevent inlining. */
void
function_write(const SpiContext *spi, Rollup *rollup, const ViewNames *names)
{
	const ReadQueries *queries = queries_supported();

	write_row_type(spi, rollup, names);
	spi_run(spi,
			"CREATE {or_replace} FUNCTION {name}"
			" (since timestamptz, until timestamptz, width interval DEFAULT NULL)"
			" RETURNS SETOF {row_type} LANGUAGE sql STABLE PARALLEL {safety}"
			" BEGIN ATOMIC {query}; END",
			BIND("or_replace", !OidIsValid(names->function_oid) ? "" : "OR REPLACE"),
			BIND("name", quote_qualified_identifier(get_namespace_name(names->function_schema),
													names->function)),
			BIND("safety", parallel_safety(rollup)),
			BIND("row_type", sql_type(rollup->row_type, -1)),
			BIND("query", queries->function(rollup, select_list(rollup, queries))));

	Oid function = objects_function(rollup);

	extension_check_calls(function_body(function));
	if (!OidIsValid(names->function_oid))
		spi_run(spi, "GRANT EXECUTE ON FUNCTION {function} TO PUBLIC",
				BIND("function", format_procedure_qualified(function)));
}
