/*
 * reader.c
 *		Computing an entry for a reader, from its segments and from the deltas that wait for it.
 */
#include "postgres.h"

#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "rollup/definition/owner.h"
#include "rollup/read/busy.h"
#include "rollup/read/reader.h"
#include "rollup/tables/state.h"
#include "rollup/read/rebuilds.h"
#include "rollup/definition/find.h"
#include "rollup/tables/schedule.h"

/* A query's reader of one rollup.  It leaves the list when the query's memory is freed. */
typedef struct SharedReader
{
	struct SharedReader *next;
	MemoryContext query_memory;
	MemoryContextCallback callback;
	Oid definition;
	EntryReader *reader; /* or NULL */
	SnapshotData seen;	 /* the snapshot that it was made for */
} SharedReader;

static SharedReader *shared_readers = NULL;
static uint64 readers_made = 0;

static EntryReader *
create_reader(Oid definition, MemoryContext parent)
{
	MemoryContext memory = AllocSetContextCreate(parent, "rollup reader", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	EntryReader *reader = palloc0(sizeof(EntryReader));
	const Rollup *rollup = rollup_load(definition);

	owner_check_relations(rollup);
	state_check_snapshot(rollup, GetActiveSnapshot());
	schedule_note_use(rollup);
	reader->number = ++readers_made;
	reader->memory = memory;
	reader->rollup = rollup;
	reader->layout = layout_create(rollup);
	reader->store = entry_table(reader->layout, ROLLUP_STORE, AccessShareLock);
	reader->queue = entry_table(reader->layout, ROLLUP_QUEUE, AccessShareLock);
	reader->entry_memory = AllocSetContextCreate(memory, "rollup entry", ALLOCSET_DEFAULT_SIZES);

	const RollupState state = state_read(rollup, GetActiveSnapshot());

	reader->floors = floors_of(rollup, state.kept_since);
	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		reader->kept_since[tier] = entry_seconds(rollup, state.kept_since[tier]);
		reader->known_start[tier] = reader->known_last[tier] = PG_INT64_MIN;
	}
	MemoryContextSwitchTo(outer);
	return reader;
}

static void
forget_shared(void *shared)
{
	SharedReader **link = &shared_readers;

	while (*link != shared)
		link = &(*link)->next;
	*link = (*link)->next;
}

static SharedReader *
find_shared(Oid definition, MemoryContext query_memory)
{
	SharedReader *shared = shared_readers;

	while (shared != NULL &&
		   (shared->definition != definition || shared->query_memory != query_memory))
		shared = shared->next;
	if (shared != NULL)
		return shared;

	shared = MemoryContextAlloc(query_memory, sizeof(SharedReader));
	*shared = (SharedReader){
		.next = shared_readers,
		.query_memory = query_memory,
		.callback = {.func = forget_shared, .arg = shared},
		.definition = definition,
	};
	MemoryContextRegisterResetCallback(query_memory, &shared->callback);
	shared_readers = shared;
	return shared;
}

/* An expression of PL/pgSQL keeps its memory from one snapshot to the next. */
EntryReader *
reader_for(Oid definition, MemoryContext query_memory)
{
	SharedReader *shared = find_shared(definition, query_memory);
	Snapshot snapshot = GetActiveSnapshot();

	if (shared->reader != NULL &&
		(shared->seen.xmin != snapshot->xmin || shared->seen.xmax != snapshot->xmax ||
		 shared->seen.xcnt != snapshot->xcnt || shared->seen.curcid != snapshot->curcid))
	{
		MemoryContextDelete(shared->reader->memory);
		shared->reader = NULL;
	}
	if (shared->reader == NULL)
	{
		shared->reader = create_reader(definition, query_memory);
		shared->seen = *snapshot;
	}
	shared->reader->snapshot = snapshot;
	return shared->reader;
}

/* The queue has the starts of the finest buckets, so for those the start will do. */
EntrySpan
reader_span(EntryReader *reader, int tier, const EntryKey *key)
{
	if (tier == 0)
		return (EntrySpan){.tier = tier, .key = *key, .last = key->start};
	if (reader->known_start[tier] != key->start)
	{
		reader->known_last[tier] = entry_last(reader->rollup, tier, key->start);
		reader->known_start[tier] = key->start;
	}
	return (EntrySpan){.tier = tier, .key = *key, .last = reader->known_last[tier]};
}

bool
spans_equal(const EntryReader *reader, const EntrySpan *a, const EntrySpan *b)
{
	return a->tier == b->tier && a->last == b->last && a->is_wide == b->is_wide &&
		   entry_compare(reader->layout->grouping, &a->key, &b->key) == 0;
}

static void
scan_segments(EntryReader *reader, int tier, const EntrySpan *span, RowVisitor visit, void *context)
{
	entry_table_scan(reader->store, reader->snapshot, tier, &span->key, span->last, visit, context);
}

static void
scan_deltas(EntryReader *reader, const EntrySpan *span, RowVisitor visit, void *context)
{
	if (!busy_queue_is_empty(reader))
		entry_table_scan(reader->queue, reader->snapshot, span->tier, &span->key, span->last, visit,
						 context);
}

typedef struct Visit
{
	EntryReader *reader;
	EntryContents *entry;
	int64 ticket;
	Builder *builder;
	List *children;
	int child_tier;
	MemoryContext scratch; /* for one delta; NULL until there is one */
} Visit;

/* The delta lasts until the next. */
static const Delta *
visited_delta(Visit *visit, TupleTableSlot *row)
{
	if (visit->scratch == NULL)
		visit->scratch =
			AllocSetContextCreate(CurrentMemoryContext, "rollup delta", ALLOCSET_DEFAULT_SIZES);
	MemoryContextReset(visit->scratch);

	MemoryContext outer = MemoryContextSwitchTo(visit->scratch);
	const Delta *delta = delta_of_row(visit->reader->layout, &visit->reader->queue->columns, row);

	MemoryContextSwitchTo(outer);
	return delta;
}

static bool
note_segment(TupleTableSlot *row, void *context)
{
	Visit *visit = context;
	Segment *segment = segment_of_row(visit->reader->store, row, false);

	stored_add(&visit->entry->stored, segment);
	visit->entry->rows += segment->rows;
	visit->entry->has_ticket |= segment->ticket == visit->ticket;
	return true;
}

static bool
note_delta(TupleTableSlot *row, void *context)
{
	Visit *visit = context;
	EntryContents *entry = visit->entry;
	const Delta *delta = visited_delta(visit, row);

	entry->deltas++;
	entry->has_ticket |=
		DatumGetInt64(row_value(row, visit->reader->queue->columns.ticket)) == visit->ticket;
	entry->is_stale |= delta->kind == DELTA_LEFT;
	if (delta->kind == DELTA_JOINED || delta->kind == DELTA_REVISED)
		entry->rows += delta->sum.rows;
	if (delta->kind == DELTA_LEFT)
		entry->rows -= delta->sum.rows;
	return true;
}

static EntryContents *
read_entry(EntryReader *reader, const EntrySpan *span, int64 ticket)
{
	EntryContents *entry = palloc(sizeof(EntryContents));
	Visit visit = {.reader = reader, .entry = entry, .ticket = ticket};

	*entry = (EntryContents){.span = *span};
	entry->span.key = *entry_copy(reader->layout->grouping, &span->key);
	scan_segments(reader, span->tier, span, note_segment, &visit);
	scan_deltas(reader, span, note_delta, &visit);
	return entry;
}

const EntryContents *
reader_entry(EntryReader *reader, const EntrySpan *span, int64 ticket)
{
	if (reader->entry != NULL && reader->entry_ticket == ticket &&
		spans_equal(reader, &reader->entry->span, span))
		return reader->entry;

	MemoryContext outer = MemoryContextSwitchTo(reader->entry_memory);

	reader->entry = NULL;
	MemoryContextReset(reader->entry_memory);
	reader->entry = read_entry(reader, span, ticket);
	reader->entry_ticket = ticket;
	MemoryContextSwitchTo(outer);
	return reader->entry;
}

static bool
add_delta(TupleTableSlot *row, void *context)
{
	Visit *visit = context;
	const Delta *delta = visited_delta(visit, row);

	if (delta->kind == DELTA_JOINED)
		builder_add_delta(visit->builder, delta);
	return true;
}

static void
note_child(Visit *visit, Datum bucket)
{
	const Rollup *rollup = visit->reader->rollup;
	const int64 start = entry_start(rollup, visit->child_tier, entry_seconds(rollup, bucket));

	if (visit->children != NIL && *(const int64 *) llast(visit->children) == start)
		return;
	visit->children =
		lappend(visit->children, memcpy(palloc(sizeof(start)), &start, sizeof(start)));
}

static bool
note_stored_child(TupleTableSlot *row, void *context)
{
	note_child(context, row_value(row, ((Visit *) context)->reader->store->columns.bucket));
	return true;
}

static bool
note_queued_child(TupleTableSlot *row, void *context)
{
	note_child(context, row_value(row, ((Visit *) context)->reader->queue->columns.bucket));
	return true;
}

static int
compare_starts(const ListCell *a, const ListCell *b)
{
	const int64 x = *(const int64 *) lfirst(a);
	const int64 y = *(const int64 *) lfirst(b);

	return (x > y) - (x < y);
}

static void add_entry(EntryReader *reader, const EntryContents *entry, Builder *builder);

/* Adds the entries of a tier that make up a span, one by one. */
static void
add_children(EntryReader *reader, const EntrySpan *span, int tier, Builder *builder)
{
	Visit visit = {.reader = reader, .child_tier = tier};
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);
	EntryKey child = span->key;
	const ListCell *item;

	scan_segments(reader, tier, span, note_stored_child, &visit);
	scan_deltas(reader, span, note_queued_child, &visit);
	list_sort(visit.children, compare_starts);

	foreach (item, visit.children)
	{
		if (foreach_current_index(item) > 0 && child.start == *(const int64 *) lfirst(item))
			continue;
		child.start = *(const int64 *) lfirst(item);

		MemoryContext outer = MemoryContextSwitchTo(memory);
		const EntrySpan child_span = reader_span(reader, tier, &child);

		add_entry(reader, read_entry(reader, &child_span, 0), builder);
		MemoryContextSwitchTo(outer);
		MemoryContextReset(memory);
	}
	MemoryContextDelete(memory);
}

/*
 * A measure cannot subtract, so a stale entry is made anew: from finer entries if there are any,
 * and otherwise from the source.  If that has lost some of its rows, it only takes the new ones.
 */
static void
add_entry(EntryReader *reader, const EntryContents *entry, Builder *builder)
{
	Visit visit = {.reader = reader, .builder = builder};
	const EntrySpan *span = &entry->span;
	const int base = floors_base(&reader->floors, span->key.start);
	const ListCell *item;

	if (entry->is_stale && entry->rows <= 0)
		return;
	if (entry->is_stale && (span->is_wide || (base >= 0 && base < span->tier)))
	{
		add_children(reader, span, span->is_wide ? span->tier : span->tier - 1, builder);
		return;
	}
	if (entry->is_stale)
	{
		int64 rows;
		const Measured *rebuilt = rebuilds_find(reader, span->tier, &span->key, &rows);

		if (rows >= entry->rows)
		{
			builder_add_segment(builder, rebuilt);
			return;
		}
	}
	if (entry->deltas > 0)
		scan_deltas(reader, span, add_delta, &visit);
	foreach (item, entry->stored.segments)
		builder_add_segment(builder, &((const Segment *) lfirst(item))->measured);
}

NullableDatum
reader_measure(EntryReader *reader, const EntryContents *entry, int measure)
{
	const Segment *head = entry->stored.head;

	if (entry->deltas == 0 && list_length(entry->stored.segments) == 1 &&
		head->measured.stage != STAGE_WORKING)
		return head->measured.values[measure];

	bool *wanted = palloc0(reader->rollup->nmeasures * sizeof(bool));

	wanted[measure] = true;

	Builder *builder = builder_create(reader->layout, true, wanted);

	add_entry(reader, entry, builder);
	return builder_finish(builder).values[measure];
}
