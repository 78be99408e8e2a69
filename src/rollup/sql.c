/*
 * sql.c
 *		Writing the SQL that builds and maintains a rollup.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "rollup/extension.h"
#include "rollup/sql.h"

char *
sql_relation(Oid relid)
{
	const char *name = get_rel_name(relid);

	if (name == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("relation with OID %u was concurrently dropped", relid)));
	return quote_qualified_identifier(get_namespace_name(get_rel_namespace(relid)), name);
}

char *
sql_type(Oid type, int32 typmod)
{
	return format_type_extended(type, typmod,
								FORMAT_TYPE_TYPEMOD_GIVEN | FORMAT_TYPE_FORCE_QUALIFY);
}

char *
sql_literal(Oid type, Datum value)
{
	Oid output;
	bool is_varlena;

	getTypeOutputInfo(type, &output, &is_varlena);
	return psprintf("%s::%s", quote_literal_cstr(OidOutputFunctionCall(output, value)),
					sql_type(type, -1));
}

char *
sql_interval(const Interval *value)
{
	return value ? sql_literal(INTERVALOID, PointerGetDatum(value)) : pstrdup("NULL::interval");
}

char *
sql_oid_array(const List *oids)
{
	StringInfoData sql;
	const ListCell *cell;

	initStringInfo(&sql);
	foreach (cell, oids)
		appendStringInfo(&sql, "%s%u", sql.len > 0 ? "," : "", lfirst_oid(cell));
	return psprintf("'{%s}'::oid[]", sql.data);
}

char *
sql_input_name(int input)
{
	static const char *const names[] = {
		[INPUT_TIME] = "at", [INPUT_KEY] = "key", [INPUT_WEIGHT] = "weight"};

	return input < INPUT_GROUPS ? pstrdup(names[input])
								: psprintf("group_%d", input - INPUT_GROUPS + 1);
}

char *
sql_input_list(const Rollup *rollup)
{
	StringInfoData sql;

	initStringInfo(&sql);
	appendStringInfoString(&sql, "tableoid AS relation");
	for (int input = 0; input < rollup->ninputs; input++)
	{
		const SourceColumn *column = &rollup->inputs[input];

		appendStringInfoString(&sql, ", ");
		if (column->number == InvalidAttrNumber)
			appendStringInfoString(&sql, "NULL::bigint");
		else
		{
			appendStringInfoString(
				&sql, quote_identifier(get_attname(rollup->source, column->number, false)));
			if (get_atttype(rollup->source, column->number) != column->type)
				appendStringInfo(&sql, "::%s", sql_type(column->type, -1));
		}
		appendStringInfo(&sql, " AS %s", sql_input_name(input));
	}
	return sql.data;
}

static char *
cell_list(const Rollup *rollup, const char *prefix)
{
	char *sql = psprintf("%sbucket", prefix);

	for (int input = INPUT_GROUPS; input < rollup->ninputs; input++)
		sql = psprintf("%s, %s%s", sql, prefix, sql_input_name(input));
	return sql;
}

/*
 * IS NOT DISTINCT FROM can neither hash nor merge, and would look for its operator on the search
 * path.  Arrays compare as GROUP BY does.  ARRAY[] of a NULL array is empty, hence num_nulls().
 */
static char *
same_cell(const Rollup *rollup, char a, char b)
{
	char *sql = psprintf("%c.bucket = %c.bucket", a, b);

	for (int input = INPUT_GROUPS; input < rollup->ninputs; input++)
	{
		const char *name = sql_input_name(input);

		sql = psprintf("%s AND ARRAY[%c.%s] = ARRAY[%c.%s]", sql, a, name, b, name);
		if (type_is_array(rollup->inputs[input].type))
			sql = psprintf("%s AND num_nulls(%c.%s) = num_nulls(%c.%s)", sql, a, name, b, name);
	}
	return sql;
}

static char *
sketch_aggregate(const Rollup *rollup)
{
	return sql_expand(rollup, rollup_has_weight(rollup)
								  ? "{ext}.hc_sum_agg(key, weight, {template})"
								  : "{ext}.hc_agg(key, {template})");
}

static char *
row_hash(const Rollup *rollup)
{
	const TypeCacheEntry *key =
		lookup_type_cache(rollup->inputs[INPUT_KEY].type, TYPECACHE_HASH_PROC);

	return psprintf("hash_record(ROW(at, weight%s))", OidIsValid(key->hash_proc) ? ", key" : "");
}

/* IS NOT NULL would also leave out a row key with a NULL field, which the aggregates count. */
static char *
counted_rows(const Rollup *rollup, const char *from)
{
	return sql_expand(rollup,
					  "(SELECT relation, at, key, weight, {cell}"
					  " FROM (SELECT relation, at, key, weight::bigint,"
					  "  {ext}.hc_rollup_bucket(at, {}, {}) AS {cell} FROM {} AS source) AS source"
					  " WHERE at IS NOT NULL AND key IS DISTINCT FROM NULL{})",
					  sql_interval(rollup->width),
					  sql_literal(TEXTOID, CStringGetTextDatum(rollup->zone)), from,
					  rollup_has_weight(rollup) ? " AND weight <> 0" : "");
}

/* Any placeholder but those that take an argument. */
static const char *
replacement(const Rollup *rollup, const char *name)
{
	static const char *const parts[NUM_PARTS] = {
		[PART_VIEW] = "view",	[PART_STORE] = "store",			  [PART_QUEUE] = "queue",
		[PART_STATE] = "state", [PART_DEFINITION] = "definition",
	};
	char a;
	char b;

	for (int part = 0; part < NUM_PARTS; part++)
	{
		if (strcmp(name, parts[part]) == 0)
			return sql_relation(rollup->parts[part]);
	}
	if (strcmp(name, "ext") == 0)
		return extension_schema();
	if (strcmp(name, "cell") == 0)
		return cell_list(rollup, "");
	if (sscanf(name, "cell:%c", &a) == 1)
		return cell_list(rollup, psprintf("%c.", a));
	if (sscanf(name, "same:%c:%c", &a, &b) == 2)
		return same_cell(rollup, a, b);
	if (strcmp(name, "template") == 0)
		return sql_literal(extension_sketch_type(), rollup->template);
	if (strcmp(name, "sketch") == 0)
		return sketch_aggregate(rollup);
	if (strcmp(name, "hash") == 0)
		return row_hash(rollup);
	if (strcmp(name, "rows") == 0)
		return counted_rows(rollup, sql_relation(rollup->parts[PART_DEFINITION]));
	elog(ERROR, "unknown placeholder \"%s\"", name);
}

/* One pass, so that braces in what is put in, such as a user's names, stay as they are. */
char *
sql_expand_va(const Rollup *rollup, const char *pattern, va_list arguments)
{
	StringInfoData sql;

	initStringInfo(&sql);
	for (const char *open; (open = strchr(pattern, '{')) != NULL;)
	{
		const char *name = pnstrdup(open + 1, strcspn(open + 1, "}"));

		appendBinaryStringInfo(&sql, pattern, (int) (open - pattern));
		if (name[0] == '\0')
			appendStringInfoString(&sql, va_arg(arguments, const char *));
		else if (strcmp(name, "rows:") == 0)
			appendStringInfoString(&sql, counted_rows(rollup, va_arg(arguments, const char *)));
		else
			appendStringInfoString(&sql, replacement(rollup, name));
		pattern = open + strlen(name) + 2;
	}
	appendStringInfoString(&sql, pattern);
	return sql.data;
}

char *
sql_expand(const Rollup *rollup, const char *pattern, ...)
{
	va_list arguments;

	va_start(arguments, pattern);

	char *sql = sql_expand_va(rollup, pattern, arguments);

	va_end(arguments);
	return sql;
}
