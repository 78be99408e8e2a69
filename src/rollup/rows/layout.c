/*
 * layout.c
 *		How the inputs of a rollup's measures are laid out in a delta, each of them once.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "pg/datum/value.h"
#include "rollup/rows/evaluator.h"
#include "rollup/rows/layout.h"

/*
 * A sketch that is filled in many steps loses at each the keys that are not yet heavy.  So a
 * working one keeps as many names as its template tracks in one pass, which is the workspace, and
 * has more workspace and counters to choose them by.  With these factors, segments of any size
 * merge as well as one pass counts on the workload "flat"; with half the workspace they do not.
 */
#define WORKSPACE_FACTOR 8
#define COUNTERS_FACTOR 4

/* A template that is larger than this already loses little, and gets only twice its workspace. */
#define AMPLE_WORKSPACE (1 << 20)

static int
field_for(Layout *layout, FieldForm form, Expr *expression)
{
	if (expression == NULL)
		return NO_FIELD;
	for (int field = 0; field < layout->nfields; field++)
	{
		if (layout->fields[field].form == form &&
			equal(layout->fields[field].expression, expression))
			return field;
	}
	layout->fields[layout->nfields] = (FieldLayout){form, expression};
	return layout->nfields++;
}

static Requested
at_most(uint64 value, uint64 limit)
{
	return (Requested){.given = true, .value = (int64) Min(value, limit)};
}

static Settings
working_settings(const Settings *finalized)
{
	const uint64 workspace = finalized->workspace;
	const SettingsRequest request = {
		.algorithm = finalized->algorithm,
		.seed = finalized->seed,
		.capacity = at_most(finalized->workspace, CAPACITY_MAX),
		.workspace = at_most(Max(Min(WORKSPACE_FACTOR * workspace, AMPLE_WORKSPACE), 2 * workspace),
							 WORKSPACE_MAX),
		.counters = at_most((uint64) COUNTERS_FACTOR * finalized->counters, COUNTERS_MAX),
		.sample = at_most(finalized->sample, SAMPLE_MAX),
	};
	Settings working = settings_resolve(&request);

	working.decay = finalized->decay;
	working.depth = finalized->depth;
	return working;
}

Layout *
layout_create(const Rollup *rollup)
{
	Layout *layout = palloc0(sizeof(Layout));

	layout->rollup = rollup;
	layout->grouping = grouping_create(rollup);
	layout->measures = palloc0(rollup->nmeasures * sizeof(MeasureLayout));
	for (int i = 0; i < rollup->nmeasures; i++)
	{
		const RollupMeasure *measure = &rollup->measures[i];
		MeasureLayout *laid = &layout->measures[i];

		if (!measure_is_sketch(measure))
		{
			scalar_prepare(&laid->scalar, measure, rollup, evaluator_run_aggregate);
			continue;
		}
		laid->filter = field_for(layout, FIELD_FLAG, measure->filter);
		laid->argument = field_for(layout, measure->kind->sketch->argument_form, measure->argument);
		laid->second = field_for(layout, measure->kind->sketch->second_form, measure->second);
		laid->finalized = value_template(measure->template ? measure->template : rollup->template);
		laid->working = working_settings(&laid->finalized);
	}
	return layout;
}
