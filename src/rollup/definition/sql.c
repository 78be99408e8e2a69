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
#include "utils/ruleutils.h"
#include "utils/timestamp.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/sql.h"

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
sql_integer(int64 value)
{
	return psprintf("'%lld'::bigint", (long long) value);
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
sql_column(const char *name, Oid type, int32 typmod, Oid collation)
{
	char *sql = psprintf("%s %s", quote_identifier(name), sql_type(type, typmod));

	if (!OidIsValid(collation) || collation == get_typcollation(type))
		return sql;
	return psprintf("%s COLLATE %s", sql, generate_collation_name(collation));
}

char *
sql_group_name(int group)
{
	return psprintf("group_%d", group + 1);
}

char *
sql_measure_name(int measure)
{
	return psprintf("measure_%d", measure + 1);
}

static char *
group_list(const Rollup *rollup, const char *before, const char *after)
{
	StringInfoData sql;

	initStringInfo(&sql);
	for (int group = 0; group < rollup->ngroups; group++)
		appendStringInfo(&sql, "%s%s%s", before, sql_group_name(group), after);
	return sql.data;
}

static const char *
replacement(const Rollup *rollup, const char *name, const char *const *pairs)
{
	static const char *const relations[NUM_ROLLUP_RELATIONS] = {
		[ROLLUP_VIEW] = "view",
		[ROLLUP_STORE] = "store",
		[ROLLUP_QUEUE] = "queue",
		[ROLLUP_STATE] = "state",
		[ROLLUP_DEFINITION] = "definition",
		[ROLLUP_VERSIONS] = "tenures",
		[ROLLUP_CANARY] = "canary",
		[ROLLUP_TIERS_VIEW] = "tiers",
	};

	for (; pairs[0] != NULL; pairs += 2)
	{
		if (strcmp(name, pairs[0]) == 0)
			return pairs[1];
	}
	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		if (strcmp(name, relations[which]) == 0)
			return sql_relation(rollup->relations[which]);
	}
	if (strcmp(name, "source") == 0)
		return sql_relation(rollup->source);
	if (strcmp(name, "ext") == 0)
		return extension_schema();
	if (strcmp(name, "entry") == 0)
		return psprintf("bucket%s", group_list(rollup, ", ", ""));
	if (strcmp(name, "groups") == 0)
		return group_list(rollup, "", ", ");
	if (strcmp(name, "template") == 0)
		return sql_literal(extension_sketch_type(), rollup->template);
	elog(ERROR, "unknown placeholder \"%s\"", name);
}

/* One pass, so that braces in what is put in, such as a user's names, stay as they are. */
char *
sql_expand_statement(const Rollup *rollup, const char *const *statement)
{
	const char *pattern = statement[0];
	StringInfoData sql;

	initStringInfo(&sql);
	for (const char *open; (open = strchr(pattern, '{')) != NULL;)
	{
		const char *name = pnstrdup(open + 1, strcspn(open + 1, "}"));

		appendBinaryStringInfo(&sql, pattern, (int) (open - pattern));
		appendStringInfoString(&sql, replacement(rollup, name, statement + 1));
		pattern = open + strlen(name) + 2;
	}
	appendStringInfoString(&sql, pattern);
	return sql.data;
}

char *
sql_visible_name(Oid relid)
{
	return DatumGetCString(DirectFunctionCall1(regclassout, ObjectIdGetDatum(relid)));
}
