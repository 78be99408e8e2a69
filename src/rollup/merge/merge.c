/*
 * merge.c
 *		Adding rows to the entries of all tiers at once.
 *
 * Rewriting a full sketch for a few more rows would cost tens of kilobytes of WAL, and lose a
 * little accuracy each time.  So new rows become a segment of their own.  When an entry has FAN_IN
 * segments of about one size, they are merged, and a row is thus rewritten once for each such step
 * in the entry's size.  upkeep.c merges all segments when the entry has gone quiet.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "rollup/merge/merge.h"
#include "rollup/rows/progress.h"
#include "rollup/merge/upkeep.h"

/* A larger one writes less and leaves readers more segments to merge. */
#define FAN_IN 8

/* Segments of fewer rows than this all count as one size. */
#define SMALLEST_SIZE 64

/* Rows wait in memory up to this size, in case a finer entry turns out to have just the same. */
#define MAX_WAITING_BYTES (4 * 1024 * 1024)

/* A finalized entry is rebuilt once the rows that came late are this fraction of those before. */
#define REFINE_FRACTION 8

/* The open entry of one tier. */
typedef struct OpenEntry
{
	EntryKey *key; /* NULL if there is none */
	Stored stored;
	Contributions change; /* to its contributions */
	int health_flags;
	bool is_replaced;
	bool is_stale;

	int64 deltas;
	List *waiting;
	Size waiting_bytes;
	Builder *builder; /* once the rows have stopped waiting */
	bool has_built;	  /* "built" has the measures of its deltas alone */
	Measured built;
} OpenEntry;

struct Merge
{
	RefreshContext *refresh;
	const bool *fills;
	bool store_was_empty; /* as in a backfill, which then need not look for each entry */
	int base;
	MemoryContext memory[ROLLUP_MAX_TIERS];
	OpenEntry open[ROLLUP_MAX_TIERS];
};

Merge *
merge_begin(RefreshContext *refresh, const bool *fills)
{
	Merge *merge = palloc0(sizeof(Merge));

	merge->refresh = refresh;
	merge->fills = fills;
	merge->store_was_empty = store_is_new(refresh->writer);
	for (int tier = 0; tier < refresh->rollup->tiers.count; tier++)
		merge->memory[tier] =
			AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);
	return merge;
}

static bool
is_finalized(const Stored *stored)
{
	return list_length(stored->segments) == 1 && stored->head->measured.stage != STAGE_WORKING;
}

/* Whether the queued rows span less than half a bucket of the tier, so that more are likely. */
static bool
is_piecemeal(const Merge *merge, int tier)
{
	const Period queued = merge->refresh->queued;
	const Bucketing *bucketing = rollup_bucketing(merge->refresh->rollup, tier);
	const double width =
		(double) bucketing->months * DAYS_PER_MONTH * SECS_PER_DAY + (double) bucketing->seconds;

	return queued.first <= queued.last && (double) queued.last - (double) queued.first < width / 2;
}

/* Most entries of a past bucket get all their rows at once, and are finalized then and there. */
static bool
finalizes(const Merge *merge, int tier)
{
	const OpenEntry *entry = &merge->open[tier];

	if (entry->stored.segments == NIL || entry->is_replaced)
		return entry->key->start < merge->refresh->open_since[tier] &&
			   (entry->is_replaced || tier == merge->base || !is_piecemeal(merge, tier));
	return merge->fills != NULL && is_finalized(&entry->stored);
}

/* Runs in the tier's memory context. */
static Builder *
builder_of(Merge *merge, int tier)
{
	OpenEntry *entry = &merge->open[tier];
	const ListCell *item;

	if (entry->builder != NULL)
		return entry->builder;
	entry->builder = builder_create(merge->refresh->layout, finalizes(merge, tier), NULL);
	if (!entry->is_replaced)
		builder_limit_rows(entry->builder, merge->fills);
	foreach (item, entry->waiting)
		builder_add_delta(entry->builder, lfirst(item));
	list_free_deep(entry->waiting);
	entry->waiting = NIL;
	return entry->builder;
}

/* A frequent refresh brings each tier the same rows, which are then sketched only once. */
static Measured
measure_deltas(Merge *merge, int tier)
{
	OpenEntry *entry = &merge->open[tier];
	const OpenEntry *finer = tier > 0 ? &merge->open[tier - 1] : NULL;

	if (finer != NULL && finer->has_built && finer->deltas == entry->deltas &&
		(finer->built.stage == STAGE_FINALIZED ||
		 (finer->built.stage != STAGE_WORKING) == finalizes(merge, tier)))
		entry->built = finer->built;
	else
		entry->built = builder_finish(builder_of(merge, tier));
	entry->has_built = true;
	return entry->built;
}

static int
size_class(int64 rows)
{
	int size = 0;

	for (; rows >= SMALLEST_SIZE; rows /= FAN_IN)
		size++;
	return size;
}

/* The segments that new rows are to be merged with: all up to the largest size that has enough. */
static List *
choose_merged(const List *segments, int64 rows)
{
	List *merged = NIL;

	for (int size = size_class(rows);; size++)
	{
		List *smaller = NIL;
		int64 total = rows;
		int peers = 1;
		const ListCell *item;

		foreach (item, segments)
		{
			Segment *segment = lfirst(item);

			if (size_class(segment->rows) > size)
				continue;
			smaller = lappend(smaller, segment);
			total += segment->rows;
			peers++;
		}
		if (peers - list_length(merged) < FAN_IN)
			return merged;
		merged = smaller;
		if (size_class(total) <= size)
			return merged;
	}
}

/* The contributions and health flags of an entry that gets no new segment go to its segment 0. */
static void
amend_head(Merge *merge, int tier, const Contributions *change)
{
	OpenEntry *entry = &merge->open[tier];
	Segment *head = entry->stored.head;

	if (head == NULL ||
		(contributions_are_empty(change) && entry->health_flags == entry->stored.health_flags))
		return;
	contributions_add_all(&head->contributions, change);
	head->rows += contributions_total(change).rows;
	head->health_flags = entry->health_flags;
	store_update(merge->refresh->writer, tier, entry->key, head);
}

/* What was lost in finalizing an entry matters little until it is merged with much more. */
static void
consider_refining(Merge *merge, int tier, int64 rows)
{
	const OpenEntry *entry = &merge->open[tier];
	const Segment *head = entry->stored.head;
	Contributions contributions = {0};

	if (head->measured.stage != STAGE_LOSSY ||
		(entry->stored.rows - head->rows + rows) * REFINE_FRACTION < head->rows)
		return;
	contributions_add_all(&contributions, &entry->stored.contributions);
	contributions_add_all(&contributions, &entry->change);
	if (upkeep_can_refine(merge->refresh, tier, entry->key, &contributions))
		refresh_context_list(merge->refresh, &merge->refresh->inexact[tier], entry->key);
}

static void
append_segment(Merge *merge, int tier, Segment *segment)
{
	OpenEntry *entry = &merge->open[tier];
	const Stored *stored = &entry->stored;
	const List *merged =
		merge->fills ? stored->segments : choose_merged(stored->segments, segment->rows);
	const ListCell *item;

	consider_refining(merge, tier, segment->rows);
	segment->reopened = stored->reopened + (!merge->fills && is_finalized(stored) &&
											stored->head->measured.stage == STAGE_LOSSY);
	foreach (item, stored->segments)
		segment->number = Max(segment->number, ((const Segment *) lfirst(item))->number + 1);
	foreach (item, merged)
	{
		const Segment *other = lfirst(item);

		builder_add_segment(builder_of(merge, tier), &other->measured);
		contributions_add_all(&segment->contributions, &other->contributions);
		segment->rows += other->rows;
		segment->number = Min(segment->number, other->number);
	}

	segment->measured =
		merged != NIL ? builder_finish(entry->builder) : measure_deltas(merge, tier);
	if (!finalizes(merge, tier))
		segment->measured.stage = STAGE_WORKING;
	if (segment->number != 0)
	{
		segment->health_flags = 0;
		amend_head(merge, tier, &(Contributions){0});
	}
	store_delete(merge->refresh->writer, merged);
	store_insert(merge->refresh->writer, tier, entry->key, segment);
}

static void
write_entry(Merge *merge, int tier)
{
	OpenEntry *entry = &merge->open[tier];
	Segment segment = {
		.rows = contributions_total(&entry->change).rows,
		.contributions = entry->change,
		.health_flags = entry->health_flags,
		.written = merge->refresh->state.refreshes,
	};

	if (entry->is_stale)
		refresh_context_list(merge->refresh, &merge->refresh->stale[tier], entry->key);
	else if (entry->deltas == 0 && !entry->is_replaced)
		amend_head(merge, tier, &entry->change);
	else if (entry->stored.segments != NIL && !entry->is_replaced)
		append_segment(merge, tier, &segment);
	else
	{
		contributions_add_all(&segment.contributions, &entry->stored.contributions);
		segment.measured = measure_deltas(merge, tier);
		refresh_context_replace(merge->refresh, tier, entry->key, &entry->stored, &segment);
	}
}

/* Writes the open entries of the first "count" tiers. */
static void
close_entries(Merge *merge, int count)
{
	for (int tier = 0; tier < count; tier++)
	{
		MemoryContext outer = MemoryContextSwitchTo(merge->memory[tier]);

		if (merge->open[tier].key != NULL)
			write_entry(merge, tier);
		MemoryContextSwitchTo(outer);
	}
	for (int tier = 0; tier < count; tier++)
	{
		MemoryContextReset(merge->memory[tier]);
		merge->open[tier] = (OpenEntry){0};
	}
}

const Stored *
merge_enter(Merge *merge, int tier, const EntryKey *key)
{
	const RefreshContext *refresh = merge->refresh;
	const int count = refresh->rollup->tiers.count;
	EntryKey keys[ROLLUP_MAX_TIERS];
	int closed;

	/* Tiers nest, so once one keeps its entry, all coarser ones do. */
	for (closed = tier; closed < count; closed++)
	{
		const EntryKey *open = merge->open[closed].key;

		keys[closed] = closed == tier ? *key : entry_in_tier(refresh->rollup, closed, key);
		if (open != NULL && entry_compare(refresh->layout->grouping, open, &keys[closed]) == 0)
			break;
	}
	close_entries(merge, closed);

	merge->base = tier;
	for (int opened = tier; opened < closed; opened++)
	{
		OpenEntry *entry = &merge->open[opened];
		MemoryContext outer = MemoryContextSwitchTo(merge->memory[opened]);

		entry->key = entry_copy(refresh->layout->grouping, &keys[opened]);
		if (!merge->store_was_empty)
			entry->stored = store_read(refresh->store, refresh->spi.snapshot, opened, entry->key);
		entry->health_flags = entry->stored.health_flags;
		MemoryContextSwitchTo(outer);
	}
	return &merge->open[tier].stored;
}

Contributions
merge_change(Merge *merge, const Contributions *contributions, int health_flags, bool replaces)
{
	RefreshContext *refresh = merge->refresh;
	OpenEntry *base = &merge->open[merge->base];
	const Contributions change =
		contributions_difference(contributions, &base->stored.contributions);

	/* Rows that were never counted can be deleted, and need no entry for that. */
	if (base->stored.segments == NIL && contributions_total(contributions).rows <= 0)
		return (Contributions){0};

	/* To rebuild an entry that is not there is to add to it, and so to the coarser ones. */
	base->is_replaced = replaces && (base->stored.segments != NIL || merge->fills != NULL);

	const bool makes_stale = base->is_replaced || (base->health_flags & ~health_flags) != 0;

	refresh->state.health_flags |= health_flags;
	base->health_flags = health_flags;
	for (int tier = merge->base; tier < refresh->rollup->tiers.count; tier++)
	{
		MemoryContext outer = MemoryContextSwitchTo(merge->memory[tier]);

		contributions_add_all(&merge->open[tier].change, &change);
		merge->open[tier].health_flags |= health_flags;
		merge->open[tier].is_stale |= makes_stale && tier > merge->base;
		MemoryContextSwitchTo(outer);
	}
	return change;
}

void
merge_add_delta(Merge *merge, const Delta *delta)
{
	if (delta->kind == DELTA_SCANNED)
		progress_count(PROGRESS_SKETCHED, delta->sum.rows);

	for (int tier = merge->base; tier < merge->refresh->rollup->tiers.count; tier++)
	{
		OpenEntry *entry = &merge->open[tier];

		if (entry->is_stale)
			continue;

		MemoryContext outer = MemoryContextSwitchTo(merge->memory[tier]);

		entry->deltas++;
		entry->waiting_bytes += sizeof(Delta) + delta->body_size;
		if (entry->waiting_bytes <= MAX_WAITING_BYTES)
			entry->waiting =
				lappend(entry->waiting, delta_copy_body(merge->refresh->layout, delta));
		else
			builder_add_delta(builder_of(merge, tier), delta);
		MemoryContextSwitchTo(outer);
	}
}

void
merge_end(Merge *merge)
{
	close_entries(merge, merge->refresh->rollup->tiers.count);
	spi_advance(&merge->refresh->spi);
}
