/*
 * upkeep.c
 *		Making entries anew: from finer ones, from the source, and from their own segments.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "rollup/merge/refresh_context.h"
#include "rollup/rows/scan.h"
#include "rollup/merge/upkeep.h"

/*
 * Reading an entry's rows again only for accuracy is worth some seconds.  A bucket that has not
 * ended may be changed before every refresh, so it gets much less.
 */
#define MAX_REFINED_ROWS 10000000
#define MAX_REFINED_OPEN_ROWS 500000

/* Beyond this many reopenings the wait, which is 4 to their power, grows no further. */
#define MAX_PATIENCE_STEPS 6

bool
upkeep_can_refine(const RefreshContext *refresh, int tier, const EntryKey *key,
				  const Contributions *contributions)
{
	return refresh->source_has_rows != NULL && refresh->source_has_rows(refresh, contributions) &&
		   contributions_total(contributions).rows <=
			   (key->start < refresh->open_since[tier] ? MAX_REFINED_ROWS : MAX_REFINED_OPEN_ROWS);
}

typedef struct Derivation
{
	const EntryTable *store;
	MemoryContext scratch;
	Builder *builder;
	Segment segment;
	bool has_lossy_segment;
} Derivation;

static bool
add_finer_segment(TupleTableSlot *row, void *context)
{
	Derivation *derivation = context;
	MemoryContext outer = MemoryContextSwitchTo(derivation->scratch);
	const Segment *segment = segment_of_row(derivation->store, row, true);

	MemoryContextSwitchTo(outer);
	builder_add_segment(derivation->builder, &segment->measured);
	contributions_add_all(&derivation->segment.contributions, &segment->contributions);
	derivation->segment.health_flags |= segment->health_flags;
	derivation->has_lossy_segment |= segment->measured.stage == STAGE_LOSSY;
	MemoryContextReset(derivation->scratch);
	return true;
}

void
upkeep_derive(RefreshContext *refresh, int tier, const EntryKey *key, int finer)
{
	EntryTable *store = refresh->store;
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	const Stored stored = store_read(store, refresh->spi.snapshot, tier, key);
	Derivation derivation = {
		.store = store,
		.scratch = AllocSetContextCreate(memory, "rollup segment", ALLOCSET_DEFAULT_SIZES),
		.builder = builder_create(refresh->layout, key->start < refresh->open_since[tier], NULL),
		.segment.written = refresh->state.refreshes,
	};

	entry_table_scan(store, refresh->spi.snapshot, finer, key,
					 entry_last(refresh->rollup, tier, key->start), add_finer_segment, &derivation);
	derivation.segment.measured = builder_finish(derivation.builder);
	refresh_context_replace(refresh, tier, key, &stored, &derivation.segment);
	if (derivation.has_lossy_segment &&
		upkeep_can_refine(refresh, tier, key, &derivation.segment.contributions))
		refresh_context_list(refresh, &refresh->inexact[tier], key);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
}

/* If the source has other rows than the entry has counted, it is left as it is, for good. */
static void
refine_entry(RefreshContext *refresh, int tier, const EntryKey *key, EntryScan *scan)
{
	const Stored stored = store_read(refresh->store, refresh->spi.snapshot, tier, key);

	if (stored.head == NULL)
		return;

	const bool finalizes =
		list_length(stored.segments) == 1 && stored.head->measured.stage != STAGE_WORKING;
	Builder *builder = builder_create(refresh->layout, finalizes, NULL);
	Segment segment = {.contributions = stored.contributions,
					   .health_flags = stored.health_flags,
					   .written = stored.written};

	if (sum_equal(entry_scan_read(scan, key, builder), contributions_total(&stored.contributions)))
	{
		segment.measured = builder_finish(builder);
		refresh_context_replace(refresh, tier, key, &stored, &segment);
	}
	else if (stored.head->measured.stage == STAGE_LOSSY)
	{
		stored.head->measured.stage = STAGE_FINALIZED;
		store_update(refresh->writer, tier, key, stored.head);
	}
}

static void
refine_tier(RefreshContext *refresh, int tier)
{
	const List *keys = entries_sorted(refresh->layout->grouping, refresh->inexact[tier]);
	EntryScan *scan = entry_scan_begin(&refresh->spi, refresh->layout, tier, keys);
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	const ListCell *item;

	foreach (item, keys)
	{
		refine_entry(refresh, tier, lfirst(item), scan);
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(outer);
	entry_scan_end(scan);
	spi_advance(&refresh->spi);
}

void
upkeep_finish_tiers(RefreshContext *refresh)
{
	for (int tier = 0; tier < refresh->rollup->tiers.count; tier++)
	{
		const ListCell *item;

		foreach (item, entries_sorted(refresh->layout->grouping, refresh->stale[tier]))
			upkeep_derive(refresh, tier, lfirst(item), tier - 1);
		spi_advance(&refresh->spi);
		if (refresh->inexact[tier] != NIL)
			refine_tier(refresh, tier);
		refresh->stale[tier] = refresh->inexact[tier] = NIL;
	}
}

static void
finalize_entry(TupleTableSlot *row, void *context)
{
	RefreshContext *refresh = context;
	const int tier = DatumGetInt16(row_value(row, 0));
	const EntryKey key = {entry_seconds(refresh->rollup, row_value(row, 1)), &row->tts_values[2],
						  &row->tts_isnull[2]};
	const Stored stored = store_read(refresh->store, refresh->spi.snapshot, tier, &key);
	Builder *builder = builder_create(refresh->layout, true, NULL);
	Segment segment = {.contributions = stored.contributions,
					   .health_flags = stored.health_flags,
					   .written = stored.written};
	const ListCell *item;

	foreach (item, stored.segments)
		builder_add_segment(builder, &((const Segment *) lfirst(item))->measured);
	segment.measured = builder_finish(builder);
	refresh_context_replace(refresh, tier, &key, &stored, &segment);
}

/*
 * An entry is quiet once its bucket has ended and a refresh has brought it nothing.  Finalizing
 * loses a little, so one that keeps being reopened must wait for four times as many refreshes each
 * time.
 */
void
upkeep_finalize(RefreshContext *refresh)
{
	const Rollup *rollup = refresh->rollup;
	char *ended = "false";

	for (int tier = 0; tier < rollup->tiers.count; tier++)
		ended =
			psprintf("%s OR (tier = %d AND bucket < %s)", ended, tier,
					 sql_literal(rollup->time.type, entry_time(rollup, refresh->open_since[tier])));
	spi_stream(
		&refresh->spi, finalize_entry, refresh,
		"SELECT tier, {entry} FROM {store} WHERE stage = 0 AND ({ended})"
		" GROUP BY tier, {entry}"
		" HAVING {now} - max(written) >= 4 ^ (least(greatest(max(reopened), 1), {most}) - 1)",
		BIND("ended", ended), BIND("now", sql_integer(refresh->state.refreshes)),
		BIND("most", sql_integer(MAX_PATIENCE_STEPS)));
	spi_advance(&refresh->spi);
}
