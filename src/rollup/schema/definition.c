/*
 * definition.c
 *		Writing the view that holds a rollup's settings and measures.  load.c reads it back.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/timestamp.h"

#include "rollup/definition/columns.h"
#include "rollup/definition/settings.h"
#include "rollup/schema/definition.h"
#include "rollup/definition/deparse.h"
#include "rollup/schema/lookup.h"
#include "rollup/schema/privileges.h"

static char *
constant(Oid type, Datum value, bool is_given)
{
	return is_given ? sql_literal(type, value) : psprintf("NULL::%s", sql_type(type, -1));
}

static char *
relation_constant(const Rollup *rollup, RollupRelation which)
{
	Oid relid = rollup->relations[which];

	return constant(REGCLASSOID, ObjectIdGetDatum(relid), OidIsValid(relid));
}

static char *
text_constant(const char *text)
{
	return constant(TEXTOID, text != NULL ? CStringGetTextDatum(text) : (Datum) 0, text != NULL);
}

char *
definition_settings(const Rollup *rollup)
{
	Oid row_type = OidIsValid(rollup->row_type) ? rollup->row_type : INT4OID;
	const char *const settings[NUM_SETTINGS] = {
		[SETTING_FORMAT] = psprintf("%d", ROLLUP_FORMAT),
		[SETTING_VIEW] = relation_constant(rollup, ROLLUP_VIEW),
		[SETTING_STORE] = relation_constant(rollup, ROLLUP_STORE),
		[SETTING_QUEUE] = relation_constant(rollup, ROLLUP_QUEUE),
		[SETTING_STATE] = relation_constant(rollup, ROLLUP_STATE),
		[SETTING_WIDTH] = sql_interval(rollup->width),
		[SETTING_ZONE] = text_constant(rollup->zone),
		[SETTING_TEMPLATE] = sql_expand(rollup, "{template}"),
		[SETTING_FREEZE_AFTER] = sql_interval(rollup->freeze_after),
		[SETTING_RETENTION] = sql_interval(rollup->retention),
		[SETTING_VERSIONS] = relation_constant(rollup, ROLLUP_VERSIONS),
		[SETTING_CANARY] = relation_constant(rollup, ROLLUP_CANARY),
		[SETTING_TIERS_VIEW] = relation_constant(rollup, ROLLUP_TIERS_VIEW),
		[SETTING_ROW_TYPE] = constant(row_type, (Datum) 0, false),
		[SETTING_TIERS] =
			constant(JSONBOID, PointerGetDatum(rollup->coarser), rollup->coarser != NULL),
		[SETTING_ORIGIN] =
			constant(TIMESTAMPOID, TimestampGetDatum(rollup->origin), rollup->has_origin),
		[SETTING_SOURCE_RETENTION] = sql_interval(rollup->source_retention),
		[SETTING_ON_RELOAD] = text_constant(on_reload_name(rollup->on_reload)),
		[SETTING_IS_KEYED] = rollup->is_keyed ? "true" : "false",
		[SETTING_DIGEST_VERSION] = psprintf("%d", rollup->digest_version),
		[SETTING_SOURCE_KIND] = text_constant(rollup->source_kind),
		[SETTING_REFRESH_EVERY] = sql_interval(rollup->refresh_every),
	};
	StringInfoData sql;

	initStringInfo(&sql);
	for (int setting = 0; setting < NUM_SETTINGS; setting++)
		appendStringInfo(&sql, "%s%s AS %s", setting > 0 ? ", " : "", settings[setting],
						 setting_name(setting));
	return sql.data;
}

static char *
null_column(const char *name, Oid type, int32 typmod, Oid collation)
{
	return psprintf("%s AS %s", sql_null(type, typmod, collation), quote_identifier(name));
}

/* A rollup without a source remembers the names and types of the columns that it needs. */
static char *
stand_in(const Rollup *rollup)
{
	const List *columns = columns_needed(rollup);
	StringInfoData list;
	const ListCell *cell;

	initStringInfo(&list);
	foreach (cell, columns)
	{
		const SourceColumn *column = lfirst(cell);

		appendStringInfo(
			&list, "%s%s", list.len > 0 ? ", " : "",
			null_column(column->name, column->type, column->typmod, column->collation));
	}
	return psprintf("(SELECT %s) AS source", list.data);
}

static char *
measures_query(const Rollup *rollup)
{
	StringInfoData entry;
	StringInfoData positions;

	initStringInfo(&entry);
	initStringInfo(&positions);
	appendStringInfoString(&entry, quote_identifier(rollup->time.name));
	appendStringInfoChar(&positions, '1');
	for (int group = 0; group < rollup->ngroups; group++)
	{
		appendStringInfo(&entry, ", %s", quote_identifier(rollup->groups[group].name));
		appendStringInfo(&positions, ", %d", group + 2);
	}
	return psprintf("SELECT %s, %s FROM %s GROUP BY %s", entry.data,
					measures_deparse(rollup->targets, rollup->columns),
					OidIsValid(rollup->source) ? sql_relation(rollup->source) : stand_in(rollup),
					positions.data);
}

char *
definition_null_columns(Oid view, int first)
{
	Relation relation = relation_open(view, AccessShareLock);
	StringInfoData sql;

	initStringInfo(&sql);
	for (int number = first; number < RelationGetNumberOfAttributes(relation); number++)
	{
		const FormData_pg_attribute *column = TupleDescAttr(RelationGetDescr(relation), number);

		appendStringInfo(&sql, "%s%s", number > 0 ? ", " : "",
						 null_column(NameStr(column->attname), column->atttypid, column->atttypmod,
									 column->attcollation));
	}
	relation_close(relation, AccessShareLock);
	return sql.data;
}

/* A view cannot lose a column, so one that was of format 1 keeps those that it had, as NULLs. */
void
definition_write(const SpiContext *spi, Rollup *rollup, Oid schema)
{
	Oid old = rollup->relations[ROLLUP_DEFINITION];
	const char *name = OidIsValid(old) ? sql_relation(old)
									   : objects_choose_name(rollup->name, "hc_definition", schema);

	spi_run_as_written(
		spi,
		sql_expand(rollup,
				   "CREATE {or_replace} VIEW {name} AS"
				   " SELECT {format} AS hc_rollup_format{former_columns}"
				   " FROM (SELECT {settings}) AS settings, ({measures}) AS measures",
				   BIND("or_replace", OidIsValid(old) ? "OR REPLACE" : ""), BIND("name", name),
				   BIND("format", psprintf("%d", ROLLUP_FORMAT)),
				   BIND("former_columns", OidIsValid(old) ? definition_null_columns(old, 1) : ""),
				   BIND("settings", definition_settings(rollup)),
				   BIND("measures", measures_query(rollup))));
	if (OidIsValid(old))
		return;
	rollup->relations[ROLLUP_DEFINITION] = objects_find(name);
	privileges_revoke_defaults(spi, rollup->relations[ROLLUP_DEFINITION]);
}

char *
sql_collate(Oid type, Oid collation)
{
	if (!OidIsValid(collation) || collation == get_typcollation(type))
		return "";
	return psprintf(" COLLATE %s", generate_collation_name(collation));
}

char *
sql_null(Oid type, int32 typmod, Oid collation)
{
	return psprintf("NULL::%s%s", sql_type(type, typmod), sql_collate(type, collation));
}
