/*
 * pass.c
 *		One pass over a rollup's store: its beginning and its end.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "rollup/definition/owner.h"
#include "rollup/definition/structure.h"
#include "rollup/refresh/pass.h"

Pass *
pass_begin(const Rollup *rollup, Snapshot snapshot)
{
	static const Interval no_time = {0};

	owner_check_source(rollup);
	structure_check_rollup(rollup, RowExclusiveLock);

	const RollupJob job = job_begin(rollup, snapshot);
	Pass *pass = palloc0(sizeof(Pass));
	Survey *survey = &pass->survey;

	pass->job = job;
	pass->rollup = rollup;
	pass->memory = CurrentMemoryContext;
	rollup_bind_parts(rollup);

	state_note_refresh(&job);
	pass->state = state_read(rollup, job.snapshot);
	pass->state.refreshes++;
	for (int tier = 0; tier < rollup->tiers.count; tier++)
		pass->open_since[tier] =
			entry_seconds(rollup, bucket_at_age(rollup_bucketing(rollup, tier), &no_time));

	pass->layout = layout_create(rollup);
	survey->job = &pass->job;
	survey->store = entry_table(pass->layout, PART_STORE, RowExclusiveLock);
	survey->queue = entry_table(pass->layout, PART_QUEUE, RowExclusiveLock);
	survey->tenures = tenures_load(&pass->job, pass->state.refreshes);
	survey->floors = floors_of(rollup, pass->state.kept_since);
	survey->rebuilt = NO_PERIOD;
	survey->saw_crash = state_saw_crash(rollup, &pass->state, job.snapshot);
	pass->writer = store_writer_open(survey->store);
	return pass;
}

/*
 * What a finer tier has lost, a longer retention does not bring back, and a range over those times
 * must go on using a coarser one.  The coarsest has none to turn to, and just follows its setting.
 */
void
pass_expire(Pass *pass, bool has_new_tiers)
{
	const Rollup *rollup = pass->rollup;
	const Floors before = pass->survey.floors;

	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		const Datum horizon = tier_horizon(&rollup->tiers.tier[tier]);

		if (tier == rollup->tiers.count - 1 ||
			entry_seconds(rollup, horizon) > entry_seconds(rollup, pass->state.kept_since[tier]))
			pass->state.kept_since[tier] = horizon;
	}
	pass->survey.floors = floors_of(rollup, pass->state.kept_since);

	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		const int64 floor = pass->survey.floors.start[tier];

		if (floor > before.start[tier] || has_new_tiers)
			job_run(&pass->job, "DELETE FROM {store} WHERE tier = {tier} AND bucket < {floor}",
					BIND("tier", sql_integer(tier)),
					BIND("floor", sql_literal(rollup->time.type, entry_time(rollup, floor))));
	}
	job_advance(&pass->job);
}

/* The doubts of entries go when those are rebuilt or expire, so they are looked up each time. */
static void
collect_doubts(Pass *pass)
{
	const int of_entries = DOUBT_RELOAD | DOUBT_UNAPPLIED | DOUBT_LOST;

	if ((pass->state.doubts & of_entries) == 0)
		return;
	job_run(&pass->job,
			"SELECT coalesce(bit_or(doubts::integer), 0) FROM {store} WHERE doubts <> 0");
	pass->state.doubts = (pass->state.doubts & ~of_entries) | DatumGetInt32(job_value(0, 0, NULL));
}

void
pass_end(Pass *pass)
{
	const RollupJob job = pass->job;
	const Floors *floors = &pass->survey.floors;
	const Oid source = pass->rollup->source;

	store_writer_close(pass->writer);

	/* The measures' functions have run since the first check, and may have altered a table. */
	structure_check_rollup(pass->rollup, RowExclusiveLock);
	tenures_save(pass->survey.tenures, floors->start[floors->count - 1]);
	collect_doubts(pass);
	pass->state.epoch = state_epoch(pass->rollup);
	if (pass->state.source_name == NULL && OidIsValid(source))
	{
		pass->state.source_schema = get_namespace_name(get_rel_namespace(source));
		pass->state.source_name = get_rel_name(source);
	}
	state_write(&job, &pass->state);
	job_end(&job);
}

void
pass_replace(Pass *pass, int tier, const EntryKey *key, const Stored *stored, Part *part)
{
	store_delete(pass->writer, stored->parts);
	part->number = 0;
	part->rows = shares_total(&part->shares).rows;
	part->reopened = stored->reopened;
	if (part->rows > 0)
		store_insert(pass->writer, tier, key, part);
}

void
pass_list(Pass *pass, List **list, const EntryKey *key)
{
	MemoryContext outer = MemoryContextSwitchTo(pass->memory);

	*list = lappend(*list, entry_copy(pass->layout->grouping, key));
	MemoryContextSwitchTo(outer);
}
