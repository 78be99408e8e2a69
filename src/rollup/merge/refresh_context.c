/*
 * refresh_context.c
 *		The beginning and the end of a refresh, and retention.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "rollup/definition/owner.h"
#include "rollup/tables/structure.h"
#include "rollup/merge/refresh_context.h"

RefreshContext *
refresh_context_begin(const Rollup *rollup, Snapshot snapshot)
{
	static const Interval no_time = {0};

	structure_check_rollup(rollup, RowExclusiveLock);

	const SpiContext spi = spi_context_begin(rollup, snapshot);
	RefreshContext *refresh = palloc0(sizeof(RefreshContext));

	refresh->spi = spi;
	refresh->rollup = rollup;
	refresh->memory = CurrentMemoryContext;
	rollup_bind_relations(rollup);

	state_note_refresh(&spi);
	refresh->state = state_read(rollup, spi.snapshot);
	refresh->state.refreshes++;
	for (int tier = 0; tier < rollup->tiers.count; tier++)
		refresh->open_since[tier] =
			entry_seconds(rollup, bucket_at_age(rollup_bucketing(rollup, tier), &no_time));

	refresh->layout = layout_create(rollup);
	refresh->store = entry_table(refresh->layout, ROLLUP_STORE, RowExclusiveLock);
	refresh->queue = entry_table(refresh->layout, ROLLUP_QUEUE, RowExclusiveLock);
	refresh->writer = store_writer_open(refresh->store);
	refresh->floors = floors_of(rollup, refresh->state.kept_since);
	refresh->queued = NO_PERIOD;
	return refresh;
}

/*
 * What a finer tier has lost, a longer retention does not bring back, and a range over those times
 * must go on using a coarser one.  The coarsest has none to turn to, and just follows its setting.
 */
void
refresh_context_expire(RefreshContext *refresh, bool has_new_tiers)
{
	const Rollup *rollup = refresh->rollup;
	const Floors before = refresh->floors;

	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		const Datum horizon = tier_horizon(&rollup->tiers.tier[tier]);

		if (tier == rollup->tiers.count - 1 ||
			entry_seconds(rollup, horizon) > entry_seconds(rollup, refresh->state.kept_since[tier]))
			refresh->state.kept_since[tier] = horizon;
	}
	refresh->floors = floors_of(rollup, refresh->state.kept_since);

	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		const int64 floor = refresh->floors.start[tier];

		if (floor > before.start[tier] || has_new_tiers)
			spi_run(&refresh->spi, "DELETE FROM {store} WHERE tier = {tier} AND bucket < {floor}",
					BIND("tier", sql_integer(tier)),
					BIND("floor", sql_literal(rollup->time.type, entry_time(rollup, floor))));
	}
	spi_advance(&refresh->spi);
}

/* The health flags of entries go when those are rebuilt or expire, so they are looked up each time.
 */
static void
collect_health_flags(RefreshContext *refresh)
{
	const int of_entries = HEALTH_RELOAD | HEALTH_UNAPPLIED | HEALTH_LOST;

	if ((refresh->state.health_flags & of_entries) == 0)
		return;
	spi_run(&refresh->spi,
			"SELECT coalesce(bit_or(doubts::integer), 0) FROM {store} WHERE doubts <> 0");
	refresh->state.health_flags =
		(refresh->state.health_flags & ~of_entries) | DatumGetInt32(spi_value(0, 0, NULL));
}

void
refresh_context_end(RefreshContext *refresh)
{
	const SpiContext spi = refresh->spi;
	const Oid source = refresh->rollup->source;

	store_writer_close(refresh->writer);
	collect_health_flags(refresh);
	refresh->state.epoch = state_epoch(refresh->rollup);
	if (refresh->state.source_name == NULL && OidIsValid(source))
	{
		refresh->state.source_schema = get_namespace_name(get_rel_namespace(source));
		refresh->state.source_name = get_rel_name(source);
	}
	state_write(&spi, &refresh->state);
	spi_context_end(&spi);
}

void
refresh_context_replace(RefreshContext *refresh, int tier, const EntryKey *key,
						const Stored *stored, Segment *segment)
{
	store_delete(refresh->writer, stored->segments);
	segment->number = 0;
	segment->rows = contributions_total(&segment->contributions).rows;
	segment->reopened = stored->reopened;
	if (segment->rows > 0)
		store_insert(refresh->writer, tier, key, segment);
}

void
refresh_context_list(RefreshContext *refresh, List **list, const EntryKey *key)
{
	MemoryContext outer = MemoryContextSwitchTo(refresh->memory);

	*list = lappend(*list, entry_copy(refresh->layout->grouping, key));
	MemoryContextSwitchTo(outer);
}
