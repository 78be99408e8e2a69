/*
 * upkeep.c
 *		Making entries anew: from finer ones, from the source, and from their own parts.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "rollup/refresh/pass.h"
#include "rollup/storage/scan.h"

/*
 * Reading an entry's rows again only for accuracy is worth some seconds.  A bucket that has not
 * ended may be changed before every refresh, so it gets much less.
 */
#define MAX_REFINED_ROWS 10000000
#define MAX_REFINED_OPEN_ROWS 500000

/* Beyond this many reopenings the wait, which is 4 to their power, grows no further. */
#define MAX_PATIENCE_STEPS 6

bool
upkeep_can_refine(const Pass *pass, int tier, const EntryKey *key, const Shares *shares)
{
	return OidIsValid(pass->rollup->source) &&
		   !tenures_have_history(pass->survey.tenures, shares) &&
		   shares_total(shares).rows <=
			   (key->start < pass->open_since[tier] ? MAX_REFINED_ROWS : MAX_REFINED_OPEN_ROWS);
}

typedef struct Derivation
{
	const EntryTable *store;
	MemoryContext scratch;
	Builder *builder;
	Part part;
	bool has_lossy_part;
} Derivation;

static bool
add_finer_part(TupleTableSlot *row, void *context)
{
	Derivation *derivation = context;
	MemoryContext outer = MemoryContextSwitchTo(derivation->scratch);
	const Part *part = part_of_row(derivation->store, row, true);

	MemoryContextSwitchTo(outer);
	builder_add_part(derivation->builder, &part->measured);
	shares_add_all(&derivation->part.shares, &part->shares);
	derivation->part.doubts |= part->doubts;
	derivation->has_lossy_part |= part->measured.stage == STAGE_LOSSY;
	MemoryContextReset(derivation->scratch);
	return true;
}

void
upkeep_derive(Pass *pass, int tier, const EntryKey *key, int finer)
{
	EntryTable *store = pass->survey.store;
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	const Stored stored = store_read(store, pass->job.snapshot, tier, key);
	Derivation derivation = {
		.store = store,
		.scratch = AllocSetContextCreate(memory, "rollup part", ALLOCSET_DEFAULT_SIZES),
		.builder = builder_create(pass->layout, key->start < pass->open_since[tier], NULL),
		.part.written = pass->state.refreshes,
	};

	entry_table_scan(store, pass->job.snapshot, finer, key,
					 entry_last(pass->rollup, tier, key->start), add_finer_part, &derivation);
	derivation.part.measured = builder_finish(derivation.builder);
	pass_replace(pass, tier, key, &stored, &derivation.part);
	if (derivation.has_lossy_part && upkeep_can_refine(pass, tier, key, &derivation.part.shares))
		pass_list(pass, &pass->inexact[tier], key);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
}

/* If the source has other rows than the entry has counted, it is left as it is, for good. */
static void
refine_entry(Pass *pass, int tier, const EntryKey *key, EntryScan *scan)
{
	const Stored stored = store_read(pass->survey.store, pass->job.snapshot, tier, key);

	if (stored.head == NULL)
		return;

	const bool finalizes =
		list_length(stored.parts) == 1 && stored.head->measured.stage != STAGE_WORKING;
	Builder *builder = builder_create(pass->layout, finalizes, NULL);
	Part part = {.shares = stored.shares, .doubts = stored.doubts, .written = stored.written};

	if (sum_equal(entry_scan_read(scan, key, builder), shares_total(&stored.shares)))
	{
		part.measured = builder_finish(builder);
		pass_replace(pass, tier, key, &stored, &part);
	}
	else if (stored.head->measured.stage == STAGE_LOSSY)
	{
		stored.head->measured.stage = STAGE_FINALIZED;
		store_update(pass->writer, tier, key, stored.head);
	}
}

static void
refine_tier(Pass *pass, int tier)
{
	const List *keys = entries_sorted(pass->layout->grouping, pass->inexact[tier]);
	EntryScan *scan = entry_scan_begin(&pass->job, pass->layout, tier, keys);
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	const ListCell *item;

	foreach (item, keys)
	{
		refine_entry(pass, tier, lfirst(item), scan);
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(outer);
	entry_scan_end(scan);
	job_advance(&pass->job);
}

void
upkeep_finish_tiers(Pass *pass)
{
	for (int tier = 0; tier < pass->rollup->tiers.count; tier++)
	{
		const ListCell *item;

		foreach (item, entries_sorted(pass->layout->grouping, pass->stale[tier]))
			upkeep_derive(pass, tier, lfirst(item), tier - 1);
		job_advance(&pass->job);
		if (pass->inexact[tier] != NIL)
			refine_tier(pass, tier);
		pass->stale[tier] = pass->inexact[tier] = NIL;
	}
}

static void
finalize_entry(TupleTableSlot *row, void *context)
{
	Pass *pass = context;
	const int tier = DatumGetInt16(row_value(row, 0));
	const EntryKey key = {entry_seconds(pass->rollup, row_value(row, 1)), &row->tts_values[2],
						  &row->tts_isnull[2]};
	const Stored stored = store_read(pass->survey.store, pass->job.snapshot, tier, &key);
	Builder *builder = builder_create(pass->layout, true, NULL);
	Part part = {.shares = stored.shares, .doubts = stored.doubts, .written = stored.written};
	const ListCell *item;

	foreach (item, stored.parts)
		builder_add_part(builder, &((const Part *) lfirst(item))->measured);
	part.measured = builder_finish(builder);
	pass_replace(pass, tier, &key, &stored, &part);
}

/*
 * An entry is quiet once its bucket has ended and a refresh has brought it nothing.  Finalizing
 * loses a little, so one that keeps being reopened must wait for four times as many refreshes each
 * time.
 */
void
upkeep_finalize(Pass *pass)
{
	const Rollup *rollup = pass->rollup;
	char *ended = "false";

	for (int tier = 0; tier < rollup->tiers.count; tier++)
		ended =
			psprintf("%s OR (tier = %d AND bucket < %s)", ended, tier,
					 sql_literal(rollup->time.type, entry_time(rollup, pass->open_since[tier])));
	job_stream(
		&pass->job, finalize_entry, pass,
		"SELECT tier, {entry} FROM {store} WHERE stage = 0 AND ({ended})"
		" GROUP BY tier, {entry}"
		" HAVING {now} - max(written) >= 4 ^ (least(greatest(max(reopened), 1), {most}) - 1)",
		BIND("ended", ended), BIND("now", sql_integer(pass->state.refreshes)),
		BIND("most", sql_integer(MAX_PATIENCE_STEPS)));
	job_advance(&pass->job);
}
