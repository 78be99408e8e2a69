/*
 * alter_measures.c
 *		Changing the measures, the template or the tiers of a rollup.
 *
 * A measure is known by what it counts, and not by its name or its template: one that the new list
 * counts alike keeps its history.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "utils/builtins.h"

#include "pg/datum/value.h"
#include "rollup/definition/columns.h"
#include "rollup/schema/objects.h"
#include "rollup/commands/trial.h"
#include "rollup/refresh/refresh.h"
#include "rollup/commands/alter_measures.h"
#include "rollup/schema/definition.h"
#include "rollup/refresh/refill.h"
#include "rollup/schema/reshape.h"
#include "rollup/definition/find.h"
#include "rollup/measures/parse.h"
#include "rollup/schema/names.h"
#include "rollup/schema/views.h"
#include "rollup/schema/tables.h"

typedef bool (*Likeness)(const RollupMeasure *a, const RollupMeasure *b);

static RollupMeasure
simplified(const RollupMeasure *measure)
{
	RollupMeasure simple = *measure;

	simple.argument = expression_planner(measure->argument);
	simple.second = expression_planner(measure->second);
	simple.filter = expression_planner(measure->filter);
	simple.parameters = (List *) expression_planner((Expr *) measure->parameters);
	return simple;
}

/*
 * The definition is stored by writing its measures out and parsing them again, which does not
 * always give the tree that the user's text gives: the casts of "varchar IN (...)" move, and a
 * BETWEEN merges with the AND around it.  The planner takes such differences out.
 */
static bool
simplify_alike(const RollupMeasure *a, const RollupMeasure *b)
{
	if (a->kind != b->kind)
		return false;

	const RollupMeasure simple_a = simplified(a);
	const RollupMeasure simple_b = simplified(b);

	return measures_count_alike(&simple_a, &simple_b);
}

/* Pairs the measures that are still unpaired, and alike. */
static void
pair_measures(const Rollup *rollup, const Rollup *before, bool by_name, Likeness are_alike,
			  int *origins, bool *is_kept)
{
	for (int m = 0; m < rollup->nmeasures; m++)
	{
		for (int old = 0; old < before->nmeasures && origins[m] == NO_ORIGIN; old++)
		{
			const RollupMeasure *now = &rollup->measures[m];
			const RollupMeasure *then = &before->measures[old];

			if (is_kept[old] || (by_name && strcmp(now->name, then->name) != 0) ||
				!are_alike(now, then))
				continue;
			origins[m] = old;
			is_kept[old] = true;
		}
	}
}

/*
 * Names go first, to tell apart two measures that differ only in their templates.  Simplifying can
 * run the owner's functions, so it is done as the owner, and only for what is not paired without.
 */
static void
find_origins(const Rollup *rollup, const Rollup *before, int *origins)
{
	const SpiContext spi = spi_context_begin_reading(before);
	bool is_kept[ROLLUP_MAX_MEASURES] = {false};

	for (int m = 0; m < ROLLUP_MAX_MEASURES; m++)
		origins[m] = NO_ORIGIN;
	pair_measures(rollup, before, true, measures_count_alike, origins, is_kept);
	pair_measures(rollup, before, true, simplify_alike, origins, is_kept);
	pair_measures(rollup, before, false, measures_count_alike, origins, is_kept);
	pair_measures(rollup, before, false, simplify_alike, origins, is_kept);
	spi_context_end(&spi);

	for (int old = 0; old < before->nmeasures; old++)
	{
		if (!is_kept[old])
			ereport(NOTICE, (errmsg("dropping measure \"%s\" of rollup \"%s\", with its history",
									before->measures[old].name, before->name)));
	}
}

static Settings
settings_of(const Rollup *rollup, int measure)
{
	Datum own = rollup->measures[measure].template;

	return value_template(own != (Datum) 0 ? own : rollup->template);
}

static void
report_template(void *name)
{
	errcontext("the new template of measure \"%s\", which must merge with its history",
			   (const char *) name);
}

/* Whether a sketch that keeps its history has a new template.  Refuses one that cannot take it. */
static bool
templates_change(const Rollup *rollup, const Rollup *before, const int *origins)
{
	bool changed = false;

	for (int m = 0; m < rollup->nmeasures; m++)
	{
		if (origins[m] == NO_ORIGIN || !measure_is_sketch(&rollup->measures[m]))
			continue;

		Settings now = settings_of(rollup, m);
		Settings then = settings_of(before, origins[m]);
		ErrorContextCallback context = {error_context_stack, report_template,
										unconstify(char *, rollup->measures[m].name)};

		error_context_stack = &context;
		settings_check_compatible(&then, &now);
		error_context_stack = context.previous;
		changed |= !settings_equal(&then, &now);
	}
	return changed;
}

void
alter_measures(const Rollup *before, const char *value)
{
	if (value == NULL)
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("the measures cannot be NULL")));
	if (!OidIsValid(before->source))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("rollup \"%s\" has no source to read measures from", before->name),
						errhint("Point it at a table first, which may be empty.")));

	Rollup rollup = *before;
	int origins[ROLLUP_MAX_MEASURES];
	bool is_new[ROLLUP_MAX_MEASURES] = {false};

	rollup.is_keyed = false;
	columns_set_measures(&rollup, value);
	find_origins(&rollup, before, origins);

	bool resizes = templates_change(&rollup, before, origins);
	bool inputs_change = before->is_keyed || rollup.nmeasures != before->nmeasures;

	/* Which inputs are shared, and so the digests, depend on how the measures are written. */
	for (int m = 0; m < rollup.nmeasures; m++)
	{
		is_new[m] = origins[m] == NO_ORIGIN;
		inputs_change |=
			origins[m] != m || !measures_count_alike(&rollup.measures[m], &before->measures[m]);
	}
	if (inputs_change)
		rollup.digest_version++;

	SpiContext spi = objects_begin(&rollup);

	reshape_rollup(&spi, &rollup, before, origins);

	const Rollup *stored = objects_finish(&spi);

	trial_run(stored);
	if (inputs_change)
		refill_measures(stored, is_new);
	if (resizes)
		refill_templates(stored);
}

void
alter_template(const Rollup *before, const char *value)
{
	Rollup rollup = *before;
	int origins[ROLLUP_MAX_MEASURES];

	rollup.template = template_or_default(value != NULL ? template_parse(value) : (Datum) 0);
	find_origins(&rollup, before, origins);

	bool resizes = templates_change(&rollup, before, origins);

	const SpiContext spi = objects_begin(&rollup);

	definition_write(&spi, &rollup, InvalidOid);
	spi_context_end(&spi);
	if (resizes)
		refill_templates(rollup_load(rollup.relations[ROLLUP_DEFINITION]));
}

void
alter_tiers(const Rollup *before, const char *value)
{
	Rollup rollup = *before;

	rollup.coarser = value != NULL
						 ? DatumGetJsonbP(DirectFunctionCall1(jsonb_in, CStringGetDatum(value)))
						 : NULL;
	rollup_complete(&rollup);

	SpiContext spi = objects_begin(&rollup);
	ViewNames names = views_current_names(&rollup, rollup.nmeasures);

	views_write(&spi, &rollup, &names);
	refill_tiers(objects_finish(&spi), &before->tiers);
}
