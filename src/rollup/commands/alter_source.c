/*
 * alter_source.c
 *		Pointing a rollup at another table, at the same one again, or at none.
 *
 * Columns are found by name, and the measures are parsed again over the new table, so a column may
 * have grown wider.  What the history was counted by must stay: the type of the time, the sort of
 * each value, and the kind of each key.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "rollup/definition/columns.h"
#include "rollup/schema/objects.h"
#include "rollup/refresh/refresh.h"
#include "rollup/commands/alter_source.h"
#include "rollup/definition/deparse.h"
#include "rollup/refresh/refill.h"
#include "rollup/schema/reshape.h"

static Oid
open_new_source(const Rollup *rollup, const char *name)
{
	Oid source = DatumGetObjectId(DirectFunctionCall1(regclassin, CStringGetDatum(name)));
	const SourceKind *kind = source_kind_for(source);

	/* A polled source may be anybody's. */
	if (kind->open(source) != rollup->owner && !kind->is_polled)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("rollup \"%s\" and table \"%s\" have different owners", rollup->name,
							   get_rel_name(source)),
						errhint("Give the table to %s first.",
								quote_identifier(GetUserNameFromId(rollup->owner, false)))));
	return source;
}

static bool
can_succeed(Oid now, Oid then)
{
	TYPCATEGORY category = TypeCategory(now);

	return now == then || (category == TypeCategory(then) && category != TYPCATEGORY_DATETIME &&
						   can_coerce_type(1, &then, &now, COERCION_ASSIGNMENT));
}

static void
check_columns(const Rollup *before, Oid source)
{
	const List *columns = columns_needed(before);
	const ListCell *cell;

	foreach (cell, columns)
	{
		const SourceColumn *then = lfirst(cell);
		AttrNumber number = get_attnum(source, then->name);

		if (number <= 0)
			ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
							errmsg("column \"%s\" of relation \"%s\" does not exist", then->name,
								   get_rel_name(source)),
							errdetail("Rollup \"%s\" reads a column of that name.", before->name)));

		Oid type = rollup_source_column(source, number).type;

		if (!can_succeed(type, then->type))
			ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
							errmsg("column \"%s\" of relation \"%s\" has type %s", then->name,
								   get_rel_name(source), format_type_be(type)),
							errdetail("The history of rollup \"%s\" was counted from type %s.",
									  before->name, format_type_be(then->type))));
	}
}

static bool
is_hashed_otherwise(const Expr *now, const Expr *then)
{
	const Oid type = exprType((const Node *) now);
	const Oid old_type = exprType((const Node *) then);

	return type != old_type && !(type_is_integer(type) && type_is_integer(old_type));
}

/* Returns whether the rows' digests change, which those of keys and of integers never do. */
static bool
compare_measure(const RollupMeasure *now, const RollupMeasure *then)
{
	if (measure_is_sketch(now))
	{
		if (strcmp(measure_key_kind(now), measure_key_kind(then)) != 0 ||
			strcmp(measure_other_kind(now), measure_other_kind(then)) != 0)
			ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
							errmsg("measure \"%s\" would count keys of another type", now->name),
							errdetail("Its new sketches would not merge with its history.")));
		return false;
	}
	if (now->input_typmod != then->input_typmod || now->merge != then->merge)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("measure \"%s\" would take values of another type", now->name),
						errdetail("Its new results would not merge with its history.")));
	return is_hashed_otherwise(now->argument, then->argument) ||
		   is_hashed_otherwise(now->second, then->second);
}

/* The SPI context's search path, on which the measures are written and read, qualifies every name.
 */
static void
read_new_source(Rollup *rollup, const Rollup *before)
{
	bool digests_change = false;

	check_columns(before, rollup->source);
	columns_set_time(rollup, before->time.name);
	rollup->ngroups = 0;
	for (int group = 0; group < before->ngroups; group++)
		columns_add_group(rollup, before->groups[group].name);
	if (before->is_keyed)
	{
		columns_set_key(rollup, before->key.name,
						rollup_has_weight(before) ? before->weight.name : NULL);
		columns_measure_key(rollup);
	}
	else
		columns_set_measures(rollup, measures_deparse(before->targets, before->columns));

	for (int m = 0; m < rollup->nmeasures; m++)
		digests_change |= compare_measure(&rollup->measures[m], &before->measures[m]);
	if (digests_change)
		rollup->digest_version++;
}

static void
leave_kind(const Rollup *before)
{
	const SourceKind *kind = source_kind_of(before);

	if (kind->leave == NULL)
		return;

	const SpiContext spi = spi_context_begin(before, GetLatestSnapshot());

	kind->leave(&spi);
	spi_context_end(&spi);
}

void
alter_source(const Rollup *before, const char *value)
{
	Rollup rollup = *before;
	ObjectAddresses *ties = new_object_addresses();
	int origins[ROLLUP_MAX_MEASURES];

	rollup.source = value != NULL ? open_new_source(before, value) : InvalidOid;
	rollup.source_kind = value != NULL ? source_kind_for(rollup.source)->name : NULL;
	if (value != NULL && source_kind_of(&rollup) != source_kind_of(before))
		leave_kind(before);
	if (OidIsValid(before->source))
		source_kind_of(before)->list_objects(before, ties);
	performMultipleDeletions(ties, DROP_RESTRICT, 0);
	for (int m = 0; m < ROLLUP_MAX_MEASURES; m++)
		origins[m] = m;

	SpiContext spi = objects_begin(&rollup);

	if (OidIsValid(rollup.source))
		read_new_source(&rollup, before);
	reshape_rollup(&spi, &rollup, before, origins);
	if (OidIsValid(rollup.source))
		source_kind_of(&rollup)->attach(&spi);

	const Rollup *stored = objects_finish(&spi);
	const bool none_new[ROLLUP_MAX_MEASURES] = {false};

	if (stored->digest_version != before->digest_version)
		refill_measures(stored, none_new);
	(void) refresh_run(stored, REFRESH_REPOINTED, NO_PERIOD);
}
