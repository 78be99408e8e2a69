/*
 * fold.c
 *		Adding rows to the entries of all tiers at once.
 *
 * Rewriting a full sketch for a few more rows would cost tens of kilobytes of WAL, and lose a
 * little accuracy each time.  So new rows become a part of their own.  When an entry has FAN_IN
 * parts of about one size, they are merged, and a row is thus rewritten once for each such step in
 * the entry's size.  upkeep.c merges all parts when the entry has gone quiet.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "rollup/refresh/fold.h"
#include "rollup/storage/progress.h"

/* A larger one writes less and leaves readers more parts to merge. */
#define FAN_IN 8

/* Parts of fewer rows than this all count as one size. */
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
	Shares change; /* to its shares */
	int doubts;
	bool is_replaced;
	bool is_stale;

	int64 chunks;
	List *waiting;
	Size waiting_bytes;
	Builder *builder; /* once the rows have stopped waiting */
	bool has_built;	  /* "built" has the measures of its chunks alone */
	Measured built;
} OpenEntry;

struct Fold
{
	Pass *pass;
	const bool *fills;
	int base;
	MemoryContext memory[ROLLUP_MAX_TIERS];
	OpenEntry open[ROLLUP_MAX_TIERS];
};

Fold *
fold_begin(Pass *pass, const bool *fills)
{
	Fold *fold = palloc0(sizeof(Fold));

	fold->pass = pass;
	fold->fills = fills;
	for (int tier = 0; tier < pass->rollup->tiers.count; tier++)
		fold->memory[tier] =
			AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);
	return fold;
}

static bool
is_finalized(const Stored *stored)
{
	return list_length(stored->parts) == 1 && stored->head->measured.stage != STAGE_WORKING;
}

/* Whether the queued rows span less than half a bucket of the tier, so that more are likely. */
static bool
is_piecemeal(const Fold *fold, int tier)
{
	const Period queued = fold->pass->survey.queued;
	const Bucketing *bucketing = rollup_bucketing(fold->pass->rollup, tier);
	const double width =
		(double) bucketing->months * DAYS_PER_MONTH * SECS_PER_DAY + (double) bucketing->seconds;

	return queued.first <= queued.last && (double) queued.last - (double) queued.first < width / 2;
}

/* Most entries of a past bucket get all their rows at once, and are finalized then and there. */
static bool
finalizes(const Fold *fold, int tier)
{
	const OpenEntry *entry = &fold->open[tier];

	if (entry->stored.parts == NIL || entry->is_replaced)
		return entry->key->start < fold->pass->open_since[tier] &&
			   (entry->is_replaced || tier == fold->base || !is_piecemeal(fold, tier));
	return fold->fills != NULL && is_finalized(&entry->stored);
}

/* Runs in the tier's memory context. */
static Builder *
builder_of(Fold *fold, int tier)
{
	OpenEntry *entry = &fold->open[tier];
	const ListCell *item;

	if (entry->builder != NULL)
		return entry->builder;
	entry->builder = builder_create(fold->pass->layout, finalizes(fold, tier), NULL);
	if (!entry->is_replaced)
		builder_limit_rows(entry->builder, fold->fills);
	foreach (item, entry->waiting)
		builder_add_chunk(entry->builder, lfirst(item));
	list_free_deep(entry->waiting);
	entry->waiting = NIL;
	return entry->builder;
}

/* A frequent refresh brings each tier the same rows, which are then sketched only once. */
static Measured
measure_chunks(Fold *fold, int tier)
{
	OpenEntry *entry = &fold->open[tier];
	const OpenEntry *finer = tier > 0 ? &fold->open[tier - 1] : NULL;

	if (finer != NULL && finer->has_built && finer->chunks == entry->chunks &&
		(finer->built.stage == STAGE_FINALIZED ||
		 (finer->built.stage != STAGE_WORKING) == finalizes(fold, tier)))
		entry->built = finer->built;
	else
		entry->built = builder_finish(builder_of(fold, tier));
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

/* The parts that new rows are to be merged with: all up to the largest size that has enough. */
static List *
choose_merged(const List *parts, int64 rows)
{
	List *merged = NIL;

	for (int size = size_class(rows);; size++)
	{
		List *smaller = NIL;
		int64 total = rows;
		int peers = 1;
		const ListCell *item;

		foreach (item, parts)
		{
			Part *part = lfirst(item);

			if (size_class(part->rows) > size)
				continue;
			smaller = lappend(smaller, part);
			total += part->rows;
			peers++;
		}
		if (peers - list_length(merged) < FAN_IN)
			return merged;
		merged = smaller;
		if (size_class(total) <= size)
			return merged;
	}
}

/* The shares and doubts of an entry that gets no new part go to its part 0. */
static void
amend_head(Fold *fold, int tier, const Shares *change)
{
	OpenEntry *entry = &fold->open[tier];
	Part *head = entry->stored.head;

	if (head == NULL || (shares_are_empty(change) && entry->doubts == entry->stored.doubts))
		return;
	shares_add_all(&head->shares, change);
	head->rows += shares_total(change).rows;
	head->doubts = entry->doubts;
	store_update(fold->pass->writer, tier, entry->key, head);
}

/* What was lost in finalizing an entry matters little until it is merged with much more. */
static void
consider_refining(Fold *fold, int tier, int64 rows)
{
	const OpenEntry *entry = &fold->open[tier];
	const Part *head = entry->stored.head;
	Shares shares = {0};

	if (head->measured.stage != STAGE_LOSSY ||
		(entry->stored.rows - head->rows + rows) * REFINE_FRACTION < head->rows)
		return;
	shares_add_all(&shares, &entry->stored.shares);
	shares_add_all(&shares, &entry->change);
	if (upkeep_can_refine(fold->pass, tier, entry->key, &shares))
		pass_list(fold->pass, &fold->pass->inexact[tier], entry->key);
}

static void
append_part(Fold *fold, int tier, Part *part)
{
	OpenEntry *entry = &fold->open[tier];
	const Stored *stored = &entry->stored;
	const List *merged = fold->fills ? stored->parts : choose_merged(stored->parts, part->rows);
	const ListCell *item;

	consider_refining(fold, tier, part->rows);
	part->reopened = stored->reopened + (!fold->fills && is_finalized(stored) &&
										 stored->head->measured.stage == STAGE_LOSSY);
	foreach (item, stored->parts)
		part->number = Max(part->number, ((const Part *) lfirst(item))->number + 1);
	foreach (item, merged)
	{
		const Part *other = lfirst(item);

		builder_add_part(builder_of(fold, tier), &other->measured);
		shares_add_all(&part->shares, &other->shares);
		part->rows += other->rows;
		part->number = Min(part->number, other->number);
	}

	part->measured = merged != NIL ? builder_finish(entry->builder) : measure_chunks(fold, tier);
	if (!finalizes(fold, tier))
		part->measured.stage = STAGE_WORKING;
	if (part->number != 0)
	{
		part->doubts = 0;
		amend_head(fold, tier, &(Shares){0});
	}
	store_delete(fold->pass->writer, merged);
	store_insert(fold->pass->writer, tier, entry->key, part);
}

static void
write_entry(Fold *fold, int tier)
{
	OpenEntry *entry = &fold->open[tier];
	Part part = {
		.rows = shares_total(&entry->change).rows,
		.shares = entry->change,
		.doubts = entry->doubts,
		.written = fold->pass->state.refreshes,
	};

	if (entry->is_stale)
		pass_list(fold->pass, &fold->pass->stale[tier], entry->key);
	else if (entry->chunks == 0 && !entry->is_replaced)
		amend_head(fold, tier, &entry->change);
	else if (entry->stored.parts != NIL && !entry->is_replaced)
		append_part(fold, tier, &part);
	else
	{
		shares_add_all(&part.shares, &entry->stored.shares);
		part.measured = measure_chunks(fold, tier);
		pass_replace(fold->pass, tier, entry->key, &entry->stored, &part);
	}
}

/* Writes the open entries of the first "count" tiers. */
static void
close_entries(Fold *fold, int count)
{
	for (int tier = 0; tier < count; tier++)
	{
		MemoryContext outer = MemoryContextSwitchTo(fold->memory[tier]);

		if (fold->open[tier].key != NULL)
			write_entry(fold, tier);
		MemoryContextSwitchTo(outer);
	}
	for (int tier = 0; tier < count; tier++)
	{
		MemoryContextReset(fold->memory[tier]);
		fold->open[tier] = (OpenEntry){0};
	}
}

const Stored *
fold_enter(Fold *fold, int tier, const EntryKey *key)
{
	const Pass *pass = fold->pass;
	const int count = pass->rollup->tiers.count;
	EntryKey keys[ROLLUP_MAX_TIERS];
	int closed;

	/* Tiers nest, so once one keeps its entry, all coarser ones do. */
	for (closed = tier; closed < count; closed++)
	{
		const EntryKey *open = fold->open[closed].key;

		keys[closed] = closed == tier ? *key : entry_in_tier(pass->rollup, closed, key);
		if (open != NULL && entry_compare(pass->layout->grouping, open, &keys[closed]) == 0)
			break;
	}
	close_entries(fold, closed);

	fold->base = tier;
	for (int opened = tier; opened < closed; opened++)
	{
		OpenEntry *entry = &fold->open[opened];
		MemoryContext outer = MemoryContextSwitchTo(fold->memory[opened]);

		entry->key = entry_copy(pass->layout->grouping, &keys[opened]);
		entry->stored = store_read(pass->survey.store, pass->job.snapshot, opened, entry->key);
		entry->doubts = entry->stored.doubts;
		MemoryContextSwitchTo(outer);
	}
	return &fold->open[tier].stored;
}

void
fold_change(Fold *fold, const Shares *shares, int doubts, bool replaces)
{
	Pass *pass = fold->pass;
	OpenEntry *base = &fold->open[fold->base];
	const Shares change = shares_difference(shares, &base->stored.shares);

	/* Rows that were never counted can be deleted, and need no entry for that. */
	if (base->stored.parts == NIL && shares_total(shares).rows <= 0)
		return;

	/* To rebuild an entry that is not there is to add to it, and so to the coarser ones. */
	base->is_replaced = replaces && (base->stored.parts != NIL || fold->fills != NULL);

	const bool makes_stale = base->is_replaced || (base->doubts & ~doubts) != 0;

	tenures_count(pass->survey.tenures, &change);
	pass->state.doubts |= doubts;
	base->doubts = doubts;
	for (int tier = fold->base; tier < pass->rollup->tiers.count; tier++)
	{
		MemoryContext outer = MemoryContextSwitchTo(fold->memory[tier]);

		shares_add_all(&fold->open[tier].change, &change);
		fold->open[tier].doubts |= doubts;
		fold->open[tier].is_stale |= makes_stale && tier > fold->base;
		MemoryContextSwitchTo(outer);
	}
}

void
fold_posting(const Posting *posting, const Chunk *chunk, void *context)
{
	Fold *fold = context;

	if (!posting->is_taken)
		return;
	if (chunk->kind == CHUNK_SCANNED)
		progress_count(PROGRESS_SKETCHED, chunk->sum.rows);

	for (int tier = fold->base; tier < fold->pass->rollup->tiers.count; tier++)
	{
		OpenEntry *entry = &fold->open[tier];

		if (entry->is_stale)
			continue;

		MemoryContext outer = MemoryContextSwitchTo(fold->memory[tier]);

		entry->chunks++;
		entry->waiting_bytes += sizeof(Chunk) + chunk->body_size;
		if (entry->waiting_bytes <= MAX_WAITING_BYTES)
			entry->waiting = lappend(entry->waiting, chunk_copy_body(fold->pass->layout, chunk));
		else
			builder_add_chunk(builder_of(fold, tier), chunk);
		MemoryContextSwitchTo(outer);
	}
}

void
fold_end(Fold *fold)
{
	close_entries(fold, fold->pass->rollup->tiers.count);
	job_advance(&fold->pass->job);
}
