/*
 * replay.c
 *		Applying the changes to an entry's contributions in the order in which they were made.
 *
 * INSERT then DELETE leaves the same deltas in the queue as DELETE then INSERT, but only in the
 * second case have rows come back.  So the deltas are applied one statement at a time, and what a
 * statement inserts is compared only with the history that the entry had by then.
 *
 * Each step depends on nothing but the contributions and the statement, and a refresh stores the
 * contributions.  It therefore makes no difference whether a refresh ran between two statements.
 */
#include "postgres.h"

#include "rollup/sources/table/history/matching.h"
#include "rollup/sources/table/history/replay.h"
#include "rollup/tables/state.h"

typedef struct Replay
{
	EntryChanges *entry;
	DeltaHeader **headers; /* those from the queue, in the order of their statements */
	int count;
	Contributions awaited; /* rows that attached tables brought, until their turn comes */
	Contributions brought; /* those that then turned out to be new */
} Replay;

/* The headers of one statement are those from "first" up to, but not including, "end". */
typedef struct Statement
{
	int first;
	int end;
} Statement;

/* Deltas that 1.1.0 queued have no time, and stay in the order of the queue's pages. */
static int
compare_headers(const void *a, const void *b)
{
	const DeltaHeader *x = *(DeltaHeader *const *) a;
	const DeltaHeader *y = *(DeltaHeader *const *) b;

	if (x->written_at != y->written_at)
		return x->written_at < y->written_at ? -1 : 1;
	return (x > y) - (x < y);
}

/* Where the time is not known, a run of deltas that all add rows, or all do not, stands in. */
static Statement
statement_at(const Replay *replay, int first)
{
	DeltaHeader *const *headers = replay->headers;
	int end = first + 1;

	while (end < replay->count && headers[end]->written_at == headers[first]->written_at &&
		   (headers[end]->written_at != 0 ||
			(headers[end]->kind == DELTA_JOINED) == (headers[first]->kind == DELTA_JOINED)))
		end++;
	return (Statement){first, end};
}

/* For each newly attached table, the rows that it has now less those that the triggers saw. */
static Contributions
rows_brought(const EntryChanges *entry)
{
	Contributions brought = contributions_difference(&entry->source, &entry->contributions);

	for (int i = 0; i < brought.count; i++)
	{
		const PartitionVersion *version =
			versions_by_id(entry->collector->versions, brought.items[i].version);

		if (version == NULL || !version->is_scanned || version->is_rewritten ||
			brought.items[i].sum.rows <= 0)
			brought.items[i].sum = NO_ROWS;
	}
	return brought;
}

/* Adds the awaited rows of some tables to the contributions.  Unless "may_be_new", only if they
 * match. */
static bool
attach_together(Replay *replay, Contribution *tables, int count, bool may_be_new)
{
	EntryChanges *entry = replay->entry;
	Arrival arrival = {0};

	for (int i = 0; i < count; i++)
	{
		if (tables[i].sum.rows == 0)
			continue;
		arrival.sum = sum_plus(arrival.sum, tables[i].sum);
		arrival.versions = lappend(arrival.versions,
								   versions_by_id(entry->collector->versions, tables[i].version));
	}

	const bool is_counted = match_history(entry, &arrival);

	for (int i = 0; i < count && (is_counted || may_be_new); i++)
	{
		contributions_add(&entry->contributions, tables[i].version, tables[i].sum);
		if (!is_counted)
			contributions_add(&replay->brought, tables[i].version, tables[i].sum);
		tables[i].sum = NO_ROWS;
	}
	return is_counted;
}

/*
 * ATTACH leaves no time behind, but it came before any write to the table.  The table's rows may be
 * some history by themselves, or together with those of other new tables, as after a split.
 */
static void
attach(Replay *replay, int32 version)
{
	Contributions *awaited = &replay->awaited;

	for (int i = 0; i < awaited->count; i++)
	{
		Contribution *table = &awaited->items[i];

		if (table->version == version && table->sum.rows > 0 &&
			!attach_together(replay, table, 1, false) &&
			!attach_together(replay, awaited->items, awaited->count, false))
		{
			/* Rows that were inserted since the ATTACH get their own turn. */
			if (sum_equal(table->sum, contributions_get(&replay->entry->source, version)))
				match_ends_of_table(replay->entry,
									versions_by_id(replay->entry->collector->versions, version));
			(void) attach_together(replay, table, 1, true);
		}
	}
}

/* Whether rows have left a partition version that it was never given. */
static bool
is_short(const Contributions *contributions, const PartitionVersion *version)
{
	const RowSum sum = contributions_get(contributions, version->id);

	return sum.rows <= 0 && !sum_is_zero(sum);
}

/*
 * A partition version that began and ended between two refreshes was never read.  The rows that it
 * is short of came from the table's version before it.  Or else the table was attached with them,
 * and they were never counted, so their leaving makes nothing stale.
 */
static void
make_up_shortfall(EntryChanges *entry, const DeltaHeader *header)
{
	Contributions *contributions = &entry->contributions;
	const PartitionVersion *version = header->version;

	if (version->is_stored || version_is_present(version))
		return;
	for (const PartitionVersion *earlier = version->previous;
		 earlier != NULL && is_short(contributions, version); earlier = earlier->previous)
		contributions_move(contributions, earlier->id, version->id,
						   contributions_get(contributions, earlier->id));
	if (!is_short(contributions, version))
		return;
	entry->lost_unread = true;
	if (header->kind == DELTA_AGED)
		entry->collector->health_flags |= HEALTH_UNCOUNTED;
	else
		contributions_move(contributions, version->id, CONTRIBUTION_STALE,
						   contributions_get(contributions, version->id));
}

/* Applies all of a statement but its inserts.  What it aged gets a contribution of its own. */
static void
apply_removals(Replay *replay, Statement statement)
{
	Contributions *contributions = &replay->entry->contributions;
	const RowSum aged_before = contributions_get(contributions, CONTRIBUTION_AGED);

	for (int i = statement.first; i < statement.end; i++)
		attach(replay, replay->headers[i]->version->id);
	for (int i = statement.first; i < statement.end; i++)
	{
		if (replay->headers[i]->kind != DELTA_JOINED)
			delta_header_apply(replay->headers[i], contributions);
	}
	for (int i = statement.first; i < statement.end; i++)
	{
		if (replay->headers[i]->kind == DELTA_LEFT || replay->headers[i]->kind == DELTA_AGED)
			make_up_shortfall(replay->entry, replay->headers[i]);
	}
	contributions_note_delete(
		contributions, sum_minus(contributions_get(contributions, CONTRIBUTION_AGED), aged_before));
}

static Arrival
inserted_by(const Replay *replay, Statement statement)
{
	Arrival arrival = {.is_inserted = true, .last = PG_INT64_MIN};

	for (int i = statement.first; i < statement.end; i++)
	{
		const DeltaHeader *header = replay->headers[i];

		if (!header->is_taken)
			continue;
		arrival.sum = sum_plus(arrival.sum, header->sum);
		arrival.versions = list_append_unique_ptr(arrival.versions, header->version);
		arrival.last = Max(arrival.last, header->last);
	}
	return arrival;
}

static void
skip_inserts(const Replay *replay, Statement statement)
{
	for (int i = statement.first; i < statement.end; i++)
		replay->headers[i]->is_taken = false;
}

/*
 * The measures still count the stale rows, which they should not.  Inserts with the same times and
 * inputs can take their place, whether or not they are the same rows, and that spares a rebuild.
 */
static void
offset_stale(const Replay *replay, Statement statement)
{
	Contributions *contributions = &replay->entry->contributions;
	const RowSum stale = contributions_get(contributions, CONTRIBUTION_STALE);

	if (stale.rows <= 0 || !sum_equal(stale, inserted_by(replay, statement).sum))
		return;
	contributions_set(contributions, CONTRIBUTION_STALE, NO_ROWS);
	skip_inserts(replay, statement);
}

/*
 * A load in several statements is recognized once all that its partition holds equals some history.
 * The pieces that are still in the queue need not be added.  Those that an earlier refresh has
 * added are counted twice, which reconcile.c finds when it balances the contributions.
 */
static void
match_partition(const Replay *replay, Statement statement, PartitionVersion *version, int64 last)
{
	EntryChanges *entry = replay->entry;
	const Arrival held = {contributions_get(&entry->contributions, version->id),
						  list_make1(version), true, last};

	if (contributions_get(&replay->brought, version->id).rows != 0 || !match_history(entry, &held))
		return;
	for (int i = 0; i < statement.end; i++)
	{
		if (replay->headers[i]->version == version)
			replay->headers[i]->is_taken = false;
	}
}

static void
apply_inserts(const Replay *replay, Statement statement)
{
	EntryChanges *entry = replay->entry;
	const Arrival arrival = inserted_by(replay, statement);
	bool may_match = entry->collector->spi->rollup->on_reload != ON_RELOAD_ALWAYS_ADD &&
					 versions_have_history(entry->collector->versions, &entry->contributions);
	const ListCell *item;

	for (int i = statement.first; i < statement.end; i++)
	{
		DeltaHeader *header = replay->headers[i];

		if (header->kind != DELTA_JOINED)
			continue;
		header->follows_aged = contributions_aged(&entry->contributions).rows > 0;

		/* A partition that is short of rows has had some deleted that were never counted. */
		may_match &= contributions_get(&entry->contributions, header->version->id).rows >= 0;
		delta_header_apply(header, &entry->contributions);
	}
	if (may_match && match_history(entry, &arrival))
	{
		skip_inserts(replay, statement);
		return;
	}
	foreach (item, arrival.versions)
	{
		if (may_match)
			match_partition(replay, statement, lfirst(item), arrival.last);
	}
	offset_stale(replay, statement);
}

Contributions
replay_changes(EntryChanges *entry, const Contributions *stored)
{
	Replay replay = {
		.entry = entry,
		.headers =
			MemoryContextAllocHuge(CurrentMemoryContext, entry->count * sizeof(DeltaHeader *)),
	};

	entry_changes_add_stored(entry, stored);
	replay.awaited = rows_brought(entry);
	entry->contributions = (Contributions){0};
	entry_changes_add_stored(entry, stored);

	for (int i = 0; i < entry->count; i++)
	{
		if (delta_is_queued(entry->headers[i].kind))
			replay.headers[replay.count++] = &entry->headers[i];
	}
	qsort(replay.headers, replay.count, sizeof(DeltaHeader *), compare_headers);

	for (Statement next = {0}; next.end < replay.count;)
	{
		next = statement_at(&replay, next.end);
		apply_removals(&replay, next);
		apply_inserts(&replay, next);
	}
	for (int i = 0; i < replay.awaited.count; i++)
		attach(&replay, replay.awaited.items[i].version);

	/* Rows that were inserted and then deleted need not be added and then taken out. */
	offset_stale(&replay, (Statement){0, replay.count});
	for (Statement next = {0}; next.end < replay.count;)
	{
		next = statement_at(&replay, next.end);
		offset_stale(&replay, next);
	}
	return replay.brought;
}
