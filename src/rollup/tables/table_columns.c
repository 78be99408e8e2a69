/*
 * table_columns.c
 *		The columns that each table of a rollup must have.
 *
 * The lists here mirror the CREATE TABLE statements of commands/tables.c and format1/objects.c.
 *
 * The code finds a column by its name, while a view remembers its number.  If group_1 and group_2
 * swapped names, the two would disagree, so the order of the columns is checked too.  Their numbers
 * cannot be, since an upgrade and a change of measures leave dropped columns behind.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/sql.h"
#include "rollup/tables/table_columns.h"

/* A column that is the same in every rollup.  A list of them ends with one that has no name. */
typedef struct FixedColumn
{
	const char *name;
	Oid type;
	bool is_never_null; /* so a NOT NULL constraint on it can never fail */
} FixedColumn;

static const FixedColumn store_columns[] = {
	{"row_count", INT8OID, true},
	{"tier", INT2OID, true},
	{"part", INT4OID, true},
	{"ticket", INT8OID, true},
	{"stage", INT2OID, true},
	{"doubts", INT2OID, true},
	{"written", INT8OID, true},
	{"reopened", INT2OID, true},
	{"layout", INT4OID, true},
	{"shares", BYTEAOID, false},
	{0},
};

static const FixedColumn queue_columns[] = {
	{"changes", INT4OID, true},
	{"chunk", BYTEAOID, true},
	{0},
};

static const FixedColumn state_columns[] = {
	{"singleton", BOOLOID, true},		 {"last_refresh", TIMESTAMPTZOID, true},
	{"unapplied", INT8OID, true},		 {"refreshes", INT8OID, false},
	{"epoch", INT8OID, false},			 {"doubts", INT4OID, false},
	{"source_schema", TEXTOID, false},	 {"source_name", TEXTOID, false},
	{"kept_since", INT8ARRAYOID, false}, {0},
};

static const FixedColumn versions_columns[] = {
	{"id", INT4OID, true},		  {"epoch", INT8OID, true},
	{"source", OIDOID, true},	  {"relation", OIDOID, true},
	{"link", OIDOID, true},		  {"storage", OIDOID, true},
	{"bounds", TEXTOID, false},	  {"fate", INT2OID, true},
	{"began", INT8OID, true},	  {"ended", INT8OID, true},
	{"first", INT8OID, true},	  {"last", INT8OID, true},
	{"row_count", INT8OID, true}, {0},
};

static const FixedColumn canary_columns[] = {{"alive", BOOLOID, true}, {0}};

static const FixedColumn format1_store_columns[] = {
	{"row_count", INT8OID, true},
	{"digest", INT8OID, true},
	{0},
};

static const FixedColumn format1_queue_columns[] = {
	{"relation", REGCLASSOID, false},
	{"delta", INT4OID, true},
	{"ticket", INT8OID, false},
	{0},
};

static const FixedColumn format1_state_columns[] = {
	{"singleton", BOOLOID, true},
	{"last_refresh", TIMESTAMPTZOID, true},
	{"unapplied", INT8OID, true},
	{"last_unapplied", TIMESTAMPTZOID, false},
	{"partitions", REGCLASSARRAYOID, false},
	{"links", OIDARRAYOID, false},
	{"detached", OIDARRAYOID, false},
	{"origin", OIDOID, false},
	{0},
};

typedef struct ExpectedColumn
{
	const char *name;
	Oid type;
	int32 typmod;
	Oid collation; /* InvalidOid for the type's own */
	bool is_never_null;
	bool may_move; /* it can be anywhere among the others */
} ExpectedColumn;

/* The state of a comparison, which is given the expected columns one after another. */
typedef struct Comparison
{
	TupleDesc descriptor;
	bool for_writing;
	Bitmapset *found; /* the numbers of the columns that were expected */
	int previous;	  /* the number of the last one that has a fixed place */
	const char *difference;
} Comparison;

/* Returns what is wrong with the column, to follow its name in a sentence; or NULL. */
static const char *
compare_column(const Comparison *comparison, const ExpectedColumn *expected, int number)
{
	if (number <= 0)
		return "is missing";

	const FormData_pg_attribute *actual = TupleDescAttr(comparison->descriptor, number - 1);

	if (actual->atttypid != expected->type || actual->atttypmod != expected->typmod)
		return psprintf("must have type %s",
						format_type_with_typemod(expected->type, expected->typmod));
	if (actual->attcollation != expected->collation &&
		(OidIsValid(expected->collation) ||
		 actual->attcollation != get_typcollation(expected->type)))
		return "has another collation";
	if (!expected->may_move && number < comparison->previous)
		return "is out of order";
	if (actual->attgenerated != '\0' || actual->attidentity != '\0')
		return "cannot be generated";
	if (comparison->for_writing && actual->attnotnull && !expected->is_never_null)
		return "cannot be NOT NULL";
	return NULL;
}

static void
expect(Comparison *comparison, ExpectedColumn expected)
{
	if (comparison->difference != NULL)
		return;

	const int number = SPI_fnumber(comparison->descriptor, expected.name);
	const char *problem = compare_column(comparison, &expected, number);

	if (problem != NULL)
	{
		comparison->difference = psprintf("Column \"%s\" %s.", expected.name, problem);
		return;
	}
	comparison->found = bms_add_member(comparison->found, number);
	if (!expected.may_move)
		comparison->previous = number;
}

static void
expect_plain(Comparison *comparison, const char *name, Oid type, bool is_never_null)
{
	expect(comparison, (ExpectedColumn){name, type, -1, InvalidOid, is_never_null, false});
}

static void
expect_fixed(Comparison *comparison, const FixedColumn *columns)
{
	for (; columns->name != NULL; columns++)
		expect_plain(comparison, columns->name, columns->type, columns->is_never_null);
}

static void
expect_like(Comparison *comparison, const char *name, const SourceColumn *column)
{
	expect(comparison,
		   (ExpectedColumn){name, column->type, column->typmod, column->collation, false, false});
}

static void
expect_groups(Comparison *comparison, const Rollup *rollup)
{
	for (int group = 0; group < rollup->ngroups; group++)
		expect_like(comparison, sql_group_name(group), &rollup->groups[group]);
}

/* hc_alter_rollup reorders measures by renaming their columns, so those may be anywhere. */
static void
expect_measures(Comparison *comparison, const Rollup *rollup, RollupRelation which)
{
	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const RollupMeasure *measure = &rollup->measures[m];

		if (relation_has_measure(which, measure))
			expect(comparison, (ExpectedColumn){sql_measure_name(m), measure->type, -1,
												measure->collation, false, true});
	}
}

static void
expect_format2(Comparison *comparison, const Rollup *rollup, RollupRelation which)
{
	static const FixedColumn *const fixed[NUM_ROLLUP_RELATIONS] = {
		[ROLLUP_STORE] = store_columns,	  [ROLLUP_QUEUE] = queue_columns,
		[ROLLUP_STATE] = state_columns,	  [ROLLUP_VERSIONS] = versions_columns,
		[ROLLUP_CANARY] = canary_columns,
	};

	if (which == ROLLUP_STORE || which == ROLLUP_QUEUE)
	{
		expect_plain(comparison, "bucket", rollup->time.type, true);
		expect_groups(comparison, rollup);
		expect_measures(comparison, rollup, which);
	}

	/* A queue that was upgraded from format 1 has its ticket before the bucket. */
	if (which == ROLLUP_QUEUE)
		expect(comparison, (ExpectedColumn){"ticket", INT8OID, -1, InvalidOid, true, true});
	expect_fixed(comparison, fixed[which]);
}

static void
expect_format1(Comparison *comparison, const Rollup *rollup, RollupRelation which)
{
	if (which == ROLLUP_STORE)
	{
		expect_plain(comparison, "bucket", rollup->time.type, true);
		expect_groups(comparison, rollup);
		expect_plain(comparison, "sketch", extension_sketch_type(), true);
		expect_fixed(comparison, format1_store_columns);
	}
	else if (which == ROLLUP_QUEUE)
	{
		expect_fixed(comparison, format1_queue_columns);
		expect_plain(comparison, "bucket", rollup->time.type, true);
		expect_plain(comparison, "at", rollup->time.type, false);
		expect_like(comparison, "key", &rollup->key);
		expect_plain(comparison, "weight", INT8OID, false);
		expect_groups(comparison, rollup);
	}
	else
		expect_fixed(comparison, format1_state_columns);
}

const char *
table_columns_compare(const Rollup *rollup, RollupRelation which, TupleDesc descriptor,
					  bool for_writing)
{
	Comparison comparison = {.descriptor = descriptor, .for_writing = for_writing};

	if (rollup->format == 1)
		expect_format1(&comparison, rollup, which);
	else
		expect_format2(&comparison, rollup, which);
	if (comparison.difference != NULL || !for_writing)
		return comparison.difference;

	for (int number = 1; number <= descriptor->natts; number++)
	{
		const FormData_pg_attribute *column = TupleDescAttr(descriptor, number - 1);

		if (!column->attisdropped && !bms_is_member(number, comparison.found))
			return psprintf("Column \"%s\" was added.", NameStr(column->attname));
	}
	return NULL;
}
