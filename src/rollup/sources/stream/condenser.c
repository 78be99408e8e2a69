/*
 * condenser.c
 *		Queueing the rows of a busy entry as counts.
 *
 * A delta has each key once for each row, so the queue of a bulk load would take nearly as much WAL
 * as the table that the stream is there to save.  So once an entry has filled a delta, that and its
 * further rows are counted as a refresh would count them, and queued as one condensed delta, which
 * has each key once at most; see rows/body.c.  Entries with few rows are queued as rows, since few
 * of their keys would repeat.
 *
 * For example, a COPY of 100,000 rows in one minute queues one delta in the place of 700.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "rollup/rows/builder.h"
#include "rollup/rows/packer.h"
#include "rollup/sources/stream/condenser.h"
#include "rollup/tables/queue.h"

/* The packer closes a delta at nearly a page, so one of this size was mostly closed for being full.
 */
#define BUSY_BYTES (BLCKSZ * 3 / 4)

/* Room for several entries whose sketches have reached the default working size. */
#define CONDENSER_BYTES (64 * 1024 * 1024)

/* Asking how much memory is in use takes a step for each entry. */
#define DELTAS_PER_CHECK 16

typedef struct BusyEntry
{
	Delta delta; /* without its body and values */
	Builder *builder;
} BusyEntry;

struct Condenser
{
	const Layout *layout;
	Packer *packer;
	QueueBuffer *queue;
	MemoryContext memory; /* of the entries */
	List *entries;		  /* in the order of their keys */
	uint32 unchecked;	  /* deltas since the last look at the memory */
};

static void
queue_entries(Condenser *condenser)
{
	if (condenser->entries == NIL)
		return;

	MemoryContext scratch =
		AllocSetContextCreate(condenser->memory, "stream delta", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(scratch);
	const ListCell *item;

	foreach (item, condenser->entries)
	{
		BusyEntry *entry = lfirst(item);

		CHECK_FOR_INTERRUPTS();
		builder_condense(entry->builder, &entry->delta);
		queue_buffer_add(&entry->delta, condenser->queue);
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(outer);
	MemoryContextReset(condenser->memory);
	condenser->entries = NIL;
}

/* The delta's entry if that is busy, as the delta itself may make it; otherwise NULL. */
static BusyEntry *
find_entry(Condenser *condenser, const Delta *delta)
{
	Grouping *grouping = condenser->layout->grouping;
	int low = 0;
	int high = list_length(condenser->entries);

	while (low < high)
	{
		const int middle = low + (high - low) / 2;
		BusyEntry *entry = list_nth(condenser->entries, middle);
		const int order = entry_compare(grouping, &entry->delta.key, &delta->key);

		if (order == 0)
			return entry;
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	if (delta->body_size < BUSY_BYTES)
		return NULL;

	MemoryContext outer = MemoryContextSwitchTo(condenser->memory);
	BusyEntry *entry = palloc(sizeof(BusyEntry));

	*entry = (BusyEntry){
		.delta = {.key = *entry_copy(grouping, &delta->key),
				  .kind = DELTA_JOINED,
				  .first = delta->first,
				  .last = delta->last},
		.builder = builder_create(condenser->layout, false, NULL),
	};
	condenser->entries = list_insert_nth(condenser->entries, low, entry);
	MemoryContextSwitchTo(outer);
	return entry;
}

/* A single entry is bounded by its templates, and would gain nothing by starting afresh. */
static bool
is_full(Condenser *condenser)
{
	if (++condenser->unchecked < DELTAS_PER_CHECK || list_length(condenser->entries) == 1)
		return false;
	condenser->unchecked = 0;
	return MemoryContextMemAllocated(condenser->memory, true) > CONDENSER_BYTES;
}

static void
take_delta(const Delta *delta, void *context)
{
	Condenser *condenser = context;
	BusyEntry *entry = find_entry(condenser, delta);

	if (entry == NULL)
	{
		queue_buffer_add(delta, condenser->queue);
		return;
	}
	builder_add_delta(entry->builder, delta);
	entry->delta.sum.rows += delta->sum.rows;
	entry->delta.changes += delta->changes;
	entry->delta.first = Min(entry->delta.first, delta->first);
	entry->delta.last = Max(entry->delta.last, delta->last);

	/* A delta counts its rows in 32 bits, and one that has keys brings a few thousand at most. */
	if (is_full(condenser) || entry->delta.changes > PG_INT32_MAX / 2)
		queue_entries(condenser);
}

Condenser *
condenser_create(const Target *target)
{
	Condenser *condenser = palloc(sizeof(Condenser));

	*condenser = (Condenser){
		.layout = target->layout,
		.packer = packer_create(target->layout, target->encoder, take_delta, condenser),
		.queue = queue_buffer_create(target->queue, target->ticket),
		.memory =
			AllocSetContextCreate(CurrentMemoryContext, "stream entries", ALLOCSET_DEFAULT_SIZES),
	};
	return condenser;
}

void
condenser_add(Condenser *condenser, const EncodedRow *row)
{
	packer_add(condenser->packer, &(PackedRow){.row = row, .kind = DELTA_JOINED, .changes = 1});
}

void
condenser_flush(Condenser *condenser)
{
	packer_flush(condenser->packer);
	queue_entries(condenser);
	queue_buffer_flush(condenser->queue);
}
