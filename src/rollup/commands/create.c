/*
 * create.c
 *		hc_create_rollup.
 *
 * It has two signatures.  The one of 1.0.0 ends with "backfill", and must stay because users'
 * functions and grants name it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "rollup/definition/columns.h"
#include "rollup/schema/objects.h"
#include "rollup/commands/trial.h"
#include "pg/catalog/extension.h"
#include "rollup/refresh/refresh.h"
#include "rollup/time/bucket_settings.h"
#include "rollup/format1/objects.h"
#include "rollup/definition/find.h"

typedef enum Argument
{
	ARG_NAME,
	ARG_SOURCE,
	ARG_KEY,
	ARG_TIME_COLUMN,
	ARG_BUCKET,
	ARG_GROUP_BY,
	ARG_WEIGHT,
	ARG_TEMPLATE,
	ARG_TIME_ZONE,
	ARG_FREEZE_AFTER,
	ARG_RETENTION,
	ARG_BACKFILL,
	ARG_MEASURES,
	ARG_TIERS,
	ARG_ORIGIN,
	ARG_SOURCE_RETENTION,
	ARG_ON_RELOAD,
} Argument;

#define NUM_RELEASED_ARGUMENTS (ARG_BACKFILL + 1)

static Interval default_refresh_every = {.time = USECS_PER_MINUTE};

static bool
is_given(FunctionCallInfo fcinfo, Argument argument)
{
	return (int) argument < PG_NARGS() && !PG_ARGISNULL(argument);
}

static char *
read_text(FunctionCallInfo fcinfo, Argument argument)
{
	return is_given(fcinfo, argument) ? text_to_cstring(PG_GETARG_TEXT_PP(argument)) : NULL;
}

static Interval *
read_age(FunctionCallInfo fcinfo, Argument argument, const char *name)
{
	if (!is_given(fcinfo, argument))
		return NULL;
	bucket_check_age(PG_GETARG_INTERVAL_P(argument), name);
	return PG_GETARG_INTERVAL_P(argument);
}

/* Whoever was denied the short signature must not get in by the long one. */
static void
check_may_call(FunctionCallInfo fcinfo)
{
	Oid *types;
	int count;

	if (PG_NARGS() == NUM_RELEASED_ARGUMENTS)
		return;
	get_func_signature(fcinfo->flinfo->fn_oid, &types, &count);
	types[ARG_NAME] = TEXTOID;

	Oid released =
		GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum("hc_create_rollup"),
						PointerGetDatum(buildoidvector(types, NUM_RELEASED_ARGUMENTS)),
						ObjectIdGetDatum(get_func_namespace(fcinfo->flinfo->fn_oid)));

	if (OidIsValid(released) &&
		!DatumGetBool(DirectFunctionCall2(has_function_privilege_id, ObjectIdGetDatum(released),
										  CStringGetTextDatum("EXECUTE"))))
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, "hc_create_rollup");
}

static void
check_required_arguments(FunctionCallInfo fcinfo)
{
	static const char *const required[] = {
		[ARG_NAME] = "name",	 [ARG_SOURCE] = "source",		[ARG_TIME_COLUMN] = "time_column",
		[ARG_BUCKET] = "bucket", [ARG_TIME_ZONE] = "time_zone", [ARG_BACKFILL] = "backfill",
	};

	for (size_t i = 0; i < lengthof(required); i++)
	{
		if (required[i] != NULL && PG_ARGISNULL(i))
			ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
							errmsg("\"%s\" cannot be NULL", required[i])));
	}
	if (!is_given(fcinfo, ARG_MEASURES) && !is_given(fcinfo, ARG_KEY))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("\"key\" cannot be NULL"),
						errhint("Give a column as \"key\", or aggregates as \"measures\".")));
	if (is_given(fcinfo, ARG_MEASURES) &&
		(is_given(fcinfo, ARG_KEY) || is_given(fcinfo, ARG_WEIGHT) ||
		 is_given(fcinfo, ARG_TEMPLATE)))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("\"measures\" cannot be given with \"key\", \"weight\" or \"template\""),
				 errhint("Write them in a measure: hc_sum_agg(key, weight, template) AS name.")));
}

static Oid
choose_schema(const RangeVar *name)
{
	Oid schema = RangeVarGetAndCheckCreationNamespace(copyObjectImpl(name), NoLock, NULL);

	if (isAnyTempNamespace(schema))
		ereport(ERROR, (errcode(ERRCODE_INVALID_SCHEMA_NAME),
						errmsg("a rollup cannot be in a temporary schema")));
	if (OidIsValid(get_relname_relid(name->relname, schema)))
		ereport(ERROR, (errcode(ERRCODE_DUPLICATE_TABLE),
						errmsg("relation \"%s\" already exists", name->relname)));
	return schema;
}

static void
read_groups(Rollup *rollup, ArrayType *names)
{
	ArrayIterator iterator = array_create_iterator(names, 0, NULL);
	Datum element;
	bool is_null;

	while (array_iterate(iterator, &element, &is_null))
	{
		if (is_null)
			ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
							errmsg("\"group_by\" cannot contain NULL")));
		columns_add_group(rollup, TextDatumGetCString(element));

		const char *name = rollup->groups[rollup->ngroups - 1].name;

		if (strcmp(name, "bucket") == 0 || (rollup->is_keyed && strcmp(name, "sketch") == 0))
			ereport(ERROR, (errcode(ERRCODE_DUPLICATE_COLUMN),
							errmsg("a rollup cannot group by a column named \"%s\"", name),
							errdetail("The rollup has a column of its own by that name."),
							errhint("Rename the column while creating the rollup.")));
	}
}

static void
read_times(Rollup *rollup, FunctionCallInfo fcinfo)
{
	rollup->width = PG_GETARG_INTERVAL_P(ARG_BUCKET);
	rollup->zone = read_text(fcinfo, ARG_TIME_ZONE);

	Bucketing bucketing = bucketing_create(rollup->time.type, rollup->width, rollup->zone);

	bucketing_warn_of_sign(&bucketing, rollup->zone);
	rollup->has_origin = is_given(fcinfo, ARG_ORIGIN);
	if (rollup->has_origin)
		rollup->origin = bucket_clock(&bucketing, PG_GETARG_TIMESTAMPTZ(ARG_ORIGIN));
	if (is_given(fcinfo, ARG_TIERS))
		rollup->coarser = PG_GETARG_JSONB_P(ARG_TIERS);
	rollup->freeze_after = read_age(fcinfo, ARG_FREEZE_AFTER, "freeze_after");
	rollup->retention = read_age(fcinfo, ARG_RETENTION, "retention");
	rollup->source_retention = read_age(fcinfo, ARG_SOURCE_RETENTION, "source_retention");
}

PG_FUNCTION_INFO_V1(hc_create_rollup);
Datum
hc_create_rollup(PG_FUNCTION_ARGS)
{
	check_may_call(fcinfo);
	PreventCommandIfReadOnly("hc_create_rollup()");
	check_required_arguments(fcinfo);

	/* The backfill must see every row committed before the triggers came. */
	if (IsolationUsesXactSnapshot())
		ereport(ERROR, (errcode(ERRCODE_INVALID_TRANSACTION_STATE),
						errmsg("hc_create_rollup needs the READ COMMITTED isolation level"),
						errdetail("An older snapshot could miss rows of the source.")));

	const RangeVar *name = rollup_parse_name(PG_GETARG_TEXT_PP(ARG_NAME));
	Rollup rollup = {
		.format = extension_is_updated() ? ROLLUP_FORMAT : 1,
		.name = name->relname,
		.source = PG_GETARG_OID(ARG_SOURCE),
		.digest_version = 1,
		.on_reload = on_reload_parse(read_text(fcinfo, ARG_ON_RELOAD)),
	};

	const SourceKind *kind = source_kind_for(rollup.source);

	/* Under the catalog of an earlier release, a rollup is made as that release made it. */
	if (extension_has_function("hc_rollup_summary"))
		rollup.refresh_every = &default_refresh_every;
	rollup.source_kind = kind->name;
	rollup.owner = kind->open(rollup.source);

	Oid schema = choose_schema(name);

	if (is_given(fcinfo, ARG_KEY))
		columns_set_key(&rollup, read_text(fcinfo, ARG_KEY), read_text(fcinfo, ARG_WEIGHT));
	columns_set_time(&rollup, read_text(fcinfo, ARG_TIME_COLUMN));
	if (is_given(fcinfo, ARG_GROUP_BY))
		read_groups(&rollup, PG_GETARG_ARRAYTYPE_P(ARG_GROUP_BY));
	read_times(&rollup, fcinfo);
	if (kind->check_settings != NULL)
		kind->check_settings(&rollup);
	rollup.template = template_or_default(
		is_given(fcinfo, ARG_TEMPLATE) ? PG_GETARG_DATUM(ARG_TEMPLATE) : (Datum) 0);
	if (rollup.is_keyed)
		columns_measure_key(&rollup);
	else
		columns_set_measures(&rollup, read_text(fcinfo, ARG_MEASURES));

	const SpiContext spi = spi_context_begin_ddl(&rollup);

	if (rollup.format == 1)
		format1_create(&spi, &rollup, schema);
	else
		objects_create(&spi, &rollup, schema);
	kind->attach(&spi);

	const Rollup *stored = objects_finish(&spi);

	trial_run(stored);
	refresh_new(stored, PG_GETARG_BOOL(ARG_BACKFILL));
	PG_RETURN_OID(rollup.relations[ROLLUP_VIEW]);
}
