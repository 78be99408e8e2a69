/*
 * columns.c
 *		Checking the columns and the settings that a user names for a rollup.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_attribute.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"
#include "utils/varlena.h"

#include "pg/keys/key.h"
#include "rollup/definition/columns.h"
#include "pg/catalog/extension.h"
#include "rollup/definition/sql.h"
#include "rollup/definition/deparse.h"
#include "rollup/measures/parse.h"

/* "if_expression" is the hint for a name that is no column and looks like an expression. */
static SourceColumn
find_column(Oid source, const char *name, const char *if_expression)
{
	HeapTuple tuple = strlen(name) < NAMEDATALEN ? SearchSysCacheAttName(source, name) : NULL;
	List *parsed;

	if (tuple == NULL && SplitIdentifierString(pstrdup(name), '.', &parsed) &&
		list_length(parsed) == 1)
		tuple = SearchSysCacheAttName(source, linitial(parsed));
	if (tuple == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
						errmsg("column \"%s\" of relation \"%s\" does not exist", name,
							   get_rel_name(source)),
						strpbrk(name, "([,:|+-*/%<>=") ? errhint("%s", if_expression) : 0));

	AttrNumber number = ((Form_pg_attribute) GETSTRUCT(tuple))->attnum;
	char generated = ((Form_pg_attribute) GETSTRUCT(tuple))->attgenerated;

	ReleaseSysCache(tuple);
	if (number < 0 || (generated != '\0' && generated != ATTRIBUTE_GENERATED_STORED))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("a rollup cannot use %s column \"%s\"",
							   number < 0 ? "system" : "virtual", name)));
	return rollup_source_column(source, number);
}

static void
refuse_type(const SourceColumn *column, const char *role, const char *hint)
{
	ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("column \"%s\" of type %s cannot be the %s of a rollup", column->name,
						   format_type_be(column->type), role),
					errhint("%s", hint)));
}

#define GENERATED_HINT "For an expression, add a stored generated column to the table."

void
columns_set_time(Rollup *rollup, const char *name)
{
	rollup->time = find_column(rollup->source, name, GENERATED_HINT);
	if (rollup_is_time_type(rollup->time.type))
		return;

	Oid type = rollup->time.type;

	if (type_is_integer(type) || type == FLOAT8OID || type == NUMERICOID)
		refuse_type(&rollup->time, "time",
					psprintf("For seconds since 1970, add a column of type timestamptz GENERATED "
							 "ALWAYS AS (to_timestamp(%s)) STORED, and use that.",
							 quote_identifier(rollup->time.name)));
	refuse_type(&rollup->time, "time", "Use timestamptz, timestamp or date.");
}

void
columns_add_group(Rollup *rollup, const char *name)
{
	if (rollup->ngroups == ROLLUP_MAX_GROUPS)
		ereport(ERROR, (errcode(ERRCODE_TOO_MANY_COLUMNS),
						errmsg("a rollup can group by at most %d columns", ROLLUP_MAX_GROUPS)));

	SourceColumn column = find_column(rollup->source, name, GENERATED_HINT);

	for (int group = 0; group < rollup->ngroups; group++)
	{
		if (rollup->groups[group].number == column.number)
			ereport(ERROR, (errcode(ERRCODE_DUPLICATE_COLUMN),
							errmsg("column \"%s\" is in \"group_by\" twice", column.name)));
	}
	if (!OidIsValid(lookup_type_cache(column.type, TYPECACHE_LT_OPR)->lt_opr))
		refuse_type(&column, "group", "Use a type that can be sorted.");
	rollup->groups[rollup->ngroups++] = column;
}

static void
report_key(void *name)
{
	errcontext("key column \"%s\" of the rollup; a measure can count a cast of it",
			   (const char *) name);
}

void
columns_set_key(Rollup *rollup, const char *key, const char *weight)
{
	rollup->is_keyed = true;
	rollup->key = find_column(
		rollup->source, key,
		psprintf(
			"For an expression, write measures => $$hc_agg(%s) AS sketch$$ instead of \"key\".",
			key));

	ErrorContextCallback context = {error_context_stack, report_key,
									unconstify(char *, rollup->key.name)};

	error_context_stack = &context;
	(void) key_codec_create(rollup->key.type, rollup->key.collation);
	error_context_stack = context.previous;

	rollup->weight = (SourceColumn){.number = InvalidAttrNumber};
	if (weight == NULL)
		return;
	rollup->weight =
		find_column(rollup->source, weight, "For an expression, use hc_sum_agg in \"measures\".");
	if (!type_is_integer(rollup->weight.type))
		refuse_type(&rollup->weight, "weight",
					psprintf("Weights are integers.  For two decimal places, count hundredths: "
							 "measures => $$hc_sum_agg(%s, round(100 * %s)::bigint) AS sketch$$.",
							 quote_identifier(rollup->key.name),
							 quote_identifier(rollup->weight.name)));
}

void
columns_set_measures(Rollup *rollup, const char *measures)
{
	rollup->targets = measures_parse(measures, rollup->source, rollup->owner);
	rollup->columns = measures_columns(rollup->targets, rollup->source);
	rollup_complete(rollup);
}

void
columns_measure_key(Rollup *rollup)
{
	const char *key = quote_identifier(rollup->key.name);

	if (rollup_has_weight(rollup))
		columns_set_measures(rollup, psprintf("%s.hc_sum_agg(%s, %s) AS sketch", extension_schema(),
											  key, quote_identifier(rollup->weight.name)));
	else
		columns_set_measures(rollup, psprintf("%s.hc_agg(%s) AS sketch", extension_schema(), key));
}

static List *
add_once(List *columns, const SourceColumn *column)
{
	const ListCell *cell;

	foreach (cell, columns)
	{
		if (((const SourceColumn *) lfirst(cell))->number == column->number)
			return columns;
	}
	return lappend(columns, unconstify(SourceColumn *, column));
}

List *
columns_needed(const Rollup *rollup)
{
	List *columns = add_once(NIL, &rollup->time);
	const ListCell *cell;

	for (int group = 0; group < rollup->ngroups; group++)
		columns = add_once(columns, &rollup->groups[group]);
	foreach (cell, rollup->columns)
		columns = add_once(columns, lfirst(cell));
	return columns;
}

/* The default is stored like any other template, so that a later release is free to change it. */
Datum
template_or_default(Datum template)
{
	if (template == (Datum) 0)
		return template_parse(psprintf("%s.heavycache()", extension_schema()));

	Summary summary = value_decode(template, EXTENT_WHOLE);

	if (!shape_is_empty(&summary.shape))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the template of a rollup must be empty"),
						errhint("Call a constructor, such as heavycache(512).")));
	return template;
}

OnReload
on_reload_parse(const char *name)
{
	if (name == NULL)
		return ON_RELOAD_UNSET;
	if (strcmp(name, "add") == 0)
		return ON_RELOAD_ADD;
	if (strcmp(name, "replace") == 0)
		return ON_RELOAD_REPLACE;
	if (strcmp(name, "always add") == 0)
		return ON_RELOAD_ALWAYS_ADD;
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("\"on_reload\" must be 'add', 'always add', 'replace' or NULL")));
}

const char *
on_reload_name(OnReload on_reload)
{
	if (on_reload == ON_RELOAD_ALWAYS_ADD)
		return "always add";
	return on_reload == ON_RELOAD_ADD ? "add" : on_reload == ON_RELOAD_REPLACE ? "replace" : NULL;
}
