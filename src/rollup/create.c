/*
 * create.c
 *		hc_create_rollup: checking its arguments.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_attribute.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"
#include "utils/varlena.h"

#include "pg/key.h"
#include "rollup/job.h"
#include "rollup/objects.h"
#include "rollup/owner.h"
#include "rollup/refresh.h"
#include "rollup/source.h"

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
} Argument;

static void
check_required_arguments(FunctionCallInfo fcinfo)
{
	static const char *const required[] = {
		[ARG_NAME] = "name",		 [ARG_SOURCE] = "source",
		[ARG_KEY] = "key",			 [ARG_TIME_COLUMN] = "time_column",
		[ARG_BUCKET] = "bucket",	 [ARG_TIME_ZONE] = "time_zone",
		[ARG_BACKFILL] = "backfill",
	};

	for (size_t i = 0; i < lengthof(required); i++)
	{
		if (required[i] != NULL && PG_ARGISNULL(i))
			ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
							errmsg("\"%s\" cannot be NULL", required[i])));
	}
}

/* Returns the source's owner. */
static Oid
check_ownership(Oid source)
{
	Oid owner = owner_of_relation(source);

	if (!OidIsValid(owner))
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("relation with OID %u does not exist", source)));
	if (!has_privs_of_role(GetUserId(), owner))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_TABLE, get_rel_name(source));
	return owner;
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

/* Takes the name to the letter, or failing that as SQL would read it. */
static SourceColumn
find_column(Oid source, Datum name_text)
{
	const char *name = TextDatumGetCString(name_text);
	HeapTuple tuple = strlen(name) < NAMEDATALEN ? SearchSysCacheAttName(source, name) : NULL;
	List *parsed;

	if (tuple == NULL && SplitIdentifierString(pstrdup(name), '.', &parsed) &&
		list_length(parsed) == 1)
		tuple = SearchSysCacheAttName(source, linitial(parsed));
	if (tuple == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
						errmsg("column \"%s\" of relation \"%s\" does not exist", name,
							   get_rel_name(source))));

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
refuse_type(const Rollup *rollup, int input, const char *role, const char *hint)
{
	const SourceColumn *column = &rollup->inputs[input];

	ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("column \"%s\" of type %s cannot be the %s of a rollup",
						   get_attname(rollup->source, column->number, false),
						   format_type_be(column->type), role),
					errhint("%s", hint)));
}

static void
report_key(void *name)
{
	errcontext("key column \"%s\" of the rollup; a generated column can hold a cast of it",
			   (const char *) name);
}

static void
check_key(const Rollup *rollup)
{
	const SourceColumn *key = &rollup->inputs[INPUT_KEY];
	ErrorContextCallback context = {error_context_stack, report_key,
									get_attname(rollup->source, key->number, false)};

	error_context_stack = &context;
	(void) key_codec_create(key->type, key->collation);
	error_context_stack = context.previous;
}

static void
add_group(Rollup *rollup, Datum name_text)
{
	if (rollup_group_count(rollup) == ROLLUP_MAX_GROUPS)
		ereport(ERROR, (errcode(ERRCODE_TOO_MANY_COLUMNS),
						errmsg("a rollup can group by at most %d columns", ROLLUP_MAX_GROUPS)));

	int added = rollup->ninputs++;
	SourceColumn column = find_column(rollup->source, name_text);
	const char *name = get_attname(rollup->source, column.number, false);

	rollup->inputs[added] = column;
	for (int input = INPUT_GROUPS; input < added; input++)
	{
		if (rollup->inputs[input].number == column.number)
			ereport(ERROR, (errcode(ERRCODE_DUPLICATE_COLUMN),
							errmsg("column \"%s\" is in \"group_by\" twice", name)));
	}
	if (strcmp(name, "bucket") == 0 || strcmp(name, "sketch") == 0)
		ereport(ERROR, (errcode(ERRCODE_DUPLICATE_COLUMN),
						errmsg("a rollup cannot group by a column named \"%s\"", name),
						errdetail("The rollup has a column of its own by that name."),
						errhint("Rename the column while creating the rollup.")));
	if (!OidIsValid(lookup_type_cache(column.type, TYPECACHE_LT_OPR)->lt_opr))
		refuse_type(rollup, added, "group", "Use a type that can be sorted.");
}

static void
read_columns(Rollup *rollup, FunctionCallInfo fcinfo)
{
	rollup->ninputs = INPUT_GROUPS;
	rollup->inputs[INPUT_KEY] = find_column(rollup->source, PG_GETARG_DATUM(ARG_KEY));
	check_key(rollup);

	rollup->inputs[INPUT_TIME] = find_column(rollup->source, PG_GETARG_DATUM(ARG_TIME_COLUMN));
	if (!rollup_is_time_type(rollup->inputs[INPUT_TIME].type))
		refuse_type(rollup, INPUT_TIME, "time", "Use timestamptz, timestamp or date.");

	if (!PG_ARGISNULL(ARG_WEIGHT))
	{
		rollup->inputs[INPUT_WEIGHT] = find_column(rollup->source, PG_GETARG_DATUM(ARG_WEIGHT));
		if (!rollup_is_weight_type(rollup->inputs[INPUT_WEIGHT].type))
			refuse_type(rollup, INPUT_WEIGHT, "weight",
						"Use smallint, integer or bigint; a generated column can hold a cast.");
	}

	if (!PG_ARGISNULL(ARG_GROUP_BY))
	{
		ArrayIterator names = array_create_iterator(PG_GETARG_ARRAYTYPE_P(ARG_GROUP_BY), 0, NULL);
		Datum name;
		bool is_null;

		while (array_iterate(names, &name, &is_null))
		{
			if (is_null)
				ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
								errmsg("\"group_by\" cannot contain NULL")));
			add_group(rollup, name);
		}
	}
}

/* The default is stored like any other template, so that a later release is free to change it. */
static void
read_template(Rollup *rollup, FunctionCallInfo fcinfo)
{
	RollupJob job = job_begin_ddl(rollup);

	if (PG_ARGISNULL(ARG_TEMPLATE))
	{
		job_run(&job, "SELECT {ext}.heavycache()");
		rollup->template = SPI_datumTransfer(job_value(0, 0, NULL), false, -1);
	}
	else
		rollup->template = PG_GETARG_DATUM(ARG_TEMPLATE);

	job_run(&job, "SELECT {ext}.hc_total({template}) = 0");
	if (!DatumGetBool(job_value(0, 0, NULL)))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the template of a rollup must be empty"),
						errhint("Call a constructor, such as heavycache(512).")));
	job_end(&job);
}

static Interval *
read_age(FunctionCallInfo fcinfo, Argument argument, const char *name)
{
	if (PG_ARGISNULL(argument))
		return NULL;
	bucket_check_age(PG_GETARG_INTERVAL_P(argument), name);
	return PG_GETARG_INTERVAL_P(argument);
}

PG_FUNCTION_INFO_V1(hc_create_rollup);
Datum
hc_create_rollup(PG_FUNCTION_ARGS)
{
	PreventCommandIfReadOnly("hc_create_rollup()");
	check_required_arguments(fcinfo);

	/* The backfill must see every row committed before the triggers came. */
	if (IsolationUsesXactSnapshot())
		ereport(ERROR, (errcode(ERRCODE_INVALID_TRANSACTION_STATE),
						errmsg("hc_create_rollup needs the READ COMMITTED isolation level"),
						errdetail("An older snapshot could miss rows of the source.")));

	const RangeVar *name = rollup_parse_name(PG_GETARG_TEXT_PP(ARG_NAME));
	Rollup rollup = {.name = name->relname, .source = PG_GETARG_OID(ARG_SOURCE)};

	/* Strangers take no lock, and a mistake is found without waiting for writers. */
	(void) check_ownership(rollup.source);
	LockRelationOid(rollup.source, AccessShareLock);
	rollup.owner = check_ownership(rollup.source);
	source_check(rollup.source);
	source_check_partitions(rollup.source);

	Oid schema = choose_schema(name);

	read_columns(&rollup, fcinfo);
	rollup.width = PG_GETARG_INTERVAL_P(ARG_BUCKET);
	rollup.zone = text_to_cstring(PG_GETARG_TEXT_PP(ARG_TIME_ZONE));
	rollup.bucketing = bucketing_create(rollup.inputs[INPUT_TIME].type, rollup.width, rollup.zone);
	rollup.freeze_after = read_age(fcinfo, ARG_FREEZE_AFTER, "freeze_after");
	rollup.retention = read_age(fcinfo, ARG_RETENTION, "retention");
	read_template(&rollup, fcinfo);

	objects_create(&rollup, schema);
	refresh_new(&rollup, PG_GETARG_BOOL(ARG_BACKFILL));
	PG_RETURN_OID(rollup.parts[PART_VIEW]);
}
