/*
 * delete.c
 *		hc_delete_from_rollup, which removes some groups from every tier, history included.
 *
 * An entry shares nothing with those of other groups, so its rows of the store can simply go.  Rows
 * of those groups that the source still has are then uncounted, as after backfill => false.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/typcache.h"

#include "rollup/definition/find.h"
#include "rollup/refresh/lock.h"
#include "rollup/refresh/refresh.h"
#include "rollup/refresh/upgrade.h"

/* The value that was given for each group, or NULL where any will do. */
typedef struct Selection
{
	const Rollup *rollup;
	JsonbValue *values[ROLLUP_MAX_GROUPS];
} Selection;

/* A group goes by the name of its column in the view, which follows the bucket. */
static char *
group_name(const Rollup *rollup, int group)
{
	return get_attname(rollup->relations[ROLLUP_VIEW], (AttrNumber) (group + 2), false);
}

static int
find_group(const Rollup *rollup, const char *name)
{
	const char *names = NULL;

	for (int group = 0; group < rollup->ngroups; group++)
	{
		const char *known = group_name(rollup, group);

		if (strcmp(name, known) == 0)
			return group;
		names = names != NULL ? psprintf("%s, %s", names, known) : known;
	}
	ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
					errmsg("rollup \"%s\" has no group \"%s\"", rollup->name, name),
					names != NULL ? errhint("It is grouped by %s.", names) : 0));
}

/* A list of strings would be taken for one string, and match nothing. */
static void
check_value(const Rollup *rollup, int group, const JsonbValue *value)
{
	const Oid type = rollup->groups[group].type;

	if (value->type == jbvBinary && type != JSONBOID && !type_is_array(type) &&
		!type_is_rowtype(type))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("group \"%s\" must be given one value", group_name(rollup, group)),
						errhint("Call hc_delete_from_rollup once for each value.")));
}

static Selection
read_selection(const Rollup *rollup, Jsonb *groups)
{
	if (!JB_ROOT_IS_OBJECT(groups) || JB_ROOT_COUNT(groups) == 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"groups\" must be an object with at least one group"),
						errhint("Write '{\"site_id\": 7}', for example.")));

	Selection selection = {.rollup = rollup};
	JsonbIterator *iterator = JsonbIteratorInit(&groups->root);
	JsonbValue key;

	(void) JsonbIteratorNext(&iterator, &key, true);
	while (JsonbIteratorNext(&iterator, &key, true) == WJB_KEY)
	{
		const int group = find_group(rollup, pnstrdup(key.val.string.val, key.val.string.len));

		selection.values[group] = palloc(sizeof(JsonbValue));
		(void) JsonbIteratorNext(&iterator, selection.values[group], true);
		check_value(rollup, group, selection.values[group]);
	}
	return selection;
}

/*
 * The value is read without the column's type modifier, which could round it to another group's.
 * The operator is the type's own, as for citext, which the search_path would not find.
 */
static void
append_test(StringInfo sql, const char *column, Oid type, JsonbValue *value)
{
	if (value->type == jbvNull)
	{
		/* IS NULL would also be true for a row whose fields all are. */
		appendStringInfo(sql, type_is_rowtype(type) ? "num_nulls(%s) = 1" : "%s IS NULL", column);
		return;
	}

	const char *typed = psprintf(
		"(SELECT v FROM jsonb_to_record(jsonb_build_object('v', %s)) AS given (v %s))",
		sql_literal(JSONBOID, JsonbPGetDatum(JsonbValueToJsonb(value))), sql_type(type, -1));

	generate_operator_clause(sql, column, type, lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr,
							 typed, type);
}

/* A condition on the store and the queue, or else on the source. */
static const char *
condition_of(const Selection *selection, bool on_source)
{
	const Rollup *rollup = selection->rollup;
	StringInfoData sql;

	initStringInfo(&sql);
	for (int group = 0; group < rollup->ngroups; group++)
	{
		if (selection->values[group] == NULL)
			continue;
		if (sql.len > 0)
			appendStringInfoString(&sql, " AND ");
		append_test(
			&sql, on_source ? quote_identifier(rollup->groups[group].name) : sql_group_name(group),
			rollup->groups[group].type, selection->values[group]);
	}
	return sql.data;
}

/* Only a table is asked.  A stream has no rows, and a polled source may be slow or out of reach. */
static void
warn_of_rows_left(const SpiContext *spi, const Selection *selection)
{
	const Rollup *rollup = selection->rollup;

	if (source_kind_of(rollup) != &table_source || !OidIsValid(rollup->source) ||
		spi_run(spi, "SELECT FROM {source} WHERE {selected} LIMIT 1",
				BIND("selected", condition_of(selection, true))) == 0)
		return;
	ereport(WARNING, (errmsg("the source of rollup \"%s\" still has rows of the deleted groups",
							 rollup->name),
					  errdetail("An entry that is rebuilt from the source counts them again."),
					  errhint("Delete them from \"%s\" too, and then refresh the rollup.  Until "
							  "then, reads can miss new rows of those groups.",
							  get_rel_name(rollup->source))));
}

/* It is done as a refresh, so that the health flags of the entries go with them. */
static int64
delete_entries(const Selection *selection)
{
	RefreshContext *refresh = source_begin_refresh(selection->rollup, GetTransactionSnapshot());
	const SpiContext *spi = &refresh->spi;
	const char *selected = condition_of(selection, false);

	spi_run(spi, "DELETE FROM {queue} WHERE {selected}", BIND("selected", selected));
	spi_run(spi,
			"WITH deleted AS (DELETE FROM {store} WHERE {selected} RETURNING part)"
			" SELECT count(*) FROM deleted WHERE part = 0",
			BIND("selected", selected));

	const int64 entries = DatumGetInt64(spi_value(0, 0, NULL));

	spi_advance(spi);
	warn_of_rows_left(spi, selection);
	source_end_refresh(refresh);
	return entries;
}

/* A refresh comes first, so that the count does not depend on when the last one ran. */
PG_FUNCTION_INFO_V1(hc_delete_from_rollup);
Datum
hc_delete_from_rollup(PG_FUNCTION_ARGS)
{
	PreventCommandIfReadOnly("hc_delete_from_rollup()");
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("\"%s\" cannot be NULL", PG_ARGISNULL(0) ? "name" : "groups")));

	const Rollup *rollup = refresh_upgrade(
		refresh_lock(rollup_find_owned(PG_GETARG_TEXT_PP(0), false), AccessShareLock));
	const Selection selection = read_selection(rollup, PG_GETARG_JSONB_P(1));

	(void) refresh_run(rollup, REFRESH_DRAIN, NO_PERIOD);
	PG_RETURN_INT64(delete_entries(&selection));
}
