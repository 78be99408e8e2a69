/*
 * packer.c
 *		Gathering encoded rows, which come in any order, into deltas.
 *
 * A row of the queue costs a heap tuple and two index entries to write, and a WAL record to delete.
 * Rows that share an entry share those costs.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "pg/datum/value.h"
#include "rollup/rows/evaluator.h"
#include "rollup/rows/packer.h"
#include "rollup/measures/packing.h"

/* A delta is closed at this size, so that with its last row it will mostly fit a page. */
#define DELTA_BYTES (BLCKSZ - 1200)

/* Enough for a dozen rows of each of 10,000 groups. */
#define PACKER_BYTES (16 * 1024 * 1024)

/* How many rows to add before asking how much memory is in use. */
#define ROWS_PER_CHECK 256

typedef struct OpenDelta
{
	Delta delta;
	StringInfoData name; /* the bytes that make it this delta and no other */
	StringInfoData rows;
	StringInfoData hashes;
	ScalarState scalars[FLEXIBLE_ARRAY_MEMBER];
} OpenDelta;

typedef struct DeltaSlot
{
	uint64 hash; /* of the name */
	OpenDelta *open;
	char status;
} DeltaSlot;

#define SH_PREFIX deltas
#define SH_ELEMENT_TYPE DeltaSlot
#define SH_KEY_TYPE uint64
#define SH_KEY hash
#define SH_HASH_KEY(table, key) ((uint32) (key))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline __attribute__((unused))
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

struct Packer
{
	const Layout *layout;
	const Encoder *encoder;
	DeltaSink sink;
	void *context;
	MemoryContext memory;  /* of all below */
	MemoryContext scratch; /* for handing on one delta */
	deltas_hash *table;	   /* NULL while it is empty */
	List *open;
	OpenDelta *latest; /* the one that took the last row, or NULL */
	int unchecked;	   /* rows since the last look at the memory */
};

Packer *
packer_create(const Layout *layout, const Encoder *encoder, DeltaSink sink, void *context)
{
	Packer *packer = palloc(sizeof(Packer));

	*packer = (Packer){
		.layout = layout,
		.encoder = encoder,
		.sink = sink,
		.context = context,
		.memory = AllocSetContextCreate(CurrentMemoryContext, "rollup deltas", 0, 8192, 1 << 20),
		.scratch =
			AllocSetContextCreate(CurrentMemoryContext, "rollup delta", ALLOCSET_DEFAULT_SIZES),
	};
	return packer;
}

/* Values that are equal but not identical go to deltas of their own, which does no harm. */
static StringInfoData
name_of(const Grouping *grouping, const PackedRow *packed)
{
	const EntryKey *key = &packed->row->key;
	StringInfoData name = pack_begin(80);

	pack_number(&name, packed->kind);
	pack_bytes(&name, &packed->place, sizeof(PartitionFile));
	pack_word(&name, (uint64) packed->written_at);
	pack_word(&name, (uint64) key->start);
	for (int group = 0; group < grouping->count; group++)
	{
		pack_number(&name, key->nulls[group]);
		if (key->nulls[group])
			continue;
		if (grouping->by_value[group])
			pack_word(&name, (uint64) key->groups[group]);
		else if (grouping->lengths[group] > 0)
			pack_bytes(&name, DatumGetPointer(key->groups[group]), grouping->lengths[group]);
		else
		{
			const struct varlena *value = PG_DETOAST_DATUM_PACKED(key->groups[group]);

			pack_number(&name, VARSIZE_ANY_EXHDR(value));
			pack_bytes(&name, VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
		}
	}
	return name;
}

static OpenDelta *
open_delta(const Layout *layout, const PackedRow *packed)
{
	OpenDelta *open = palloc0(sizeof(OpenDelta) + layout->rollup->nmeasures * sizeof(ScalarState));

	open->delta.key = *entry_copy(layout->grouping, &packed->row->key);
	open->delta.kind = packed->kind;
	open->delta.place = packed->place;
	open->delta.written_at = packed->written_at;
	if (delta_has_body(packed->kind))
		open->rows = pack_begin(packed->row->fields.len + 1);
	if (packed->keeps_hashes)
		open->hashes = pack_begin(ROW_HASH_BYTES + 1);
	return open;
}

static void
add_row(const Layout *layout, OpenDelta *open, const PackedRow *packed)
{
	const EncodedRow *row = packed->row;
	Delta *delta = &open->delta;

	delta->first = delta->sum.rows == 0 ? row->time : Min(delta->first, row->time);
	delta->last = delta->sum.rows == 0 ? row->time : Max(delta->last, row->time);
	delta->sum = sum_plus(delta->sum, (RowSum){1, row->hash, packed->identity});
	delta->changes += packed->changes;
	if (packed->keeps_hashes)
	{
		pack_word(&open->hashes, row->hash);
		pack_word(&open->hashes, packed->identity.hash);
	}
	if (!delta_has_body(delta->kind))
		return;

	pack_bytes(&open->rows, row->fields.data, row->fields.len);
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		ScalarMeasure *scalar = &layout->measures[i].scalar;

		if (scalar->ops != NULL && !row->inputs[i].isnull)
			scalar->ops->add_row(scalar, &open->scalars[i], row->inputs[i].value);
	}
}

/* The result is in the current memory context, and is all that changes. */
static Delta
finish_delta(const Layout *layout, const Encoder *encoder, const OpenDelta *open)
{
	Delta delta = open->delta;

	if (!delta_has_body(delta.kind))
		return delta;

	StringInfoData body = pack_begin(open->rows.len + 4 * layout->nfields + 1);

	for (int field = 0; field < layout->nfields; field++)
		pack_bytes(&body, encoder_kind(encoder, field), strlen(encoder_kind(encoder, field)) + 1);
	pack_bytes(&body, open->rows.data, open->rows.len);
	delta.body = (const uint8 *) body.data;
	delta.body_size = body.len;
	delta.row_hashes = (const uint8 *) open->hashes.data;

	delta.values = palloc(layout->rollup->nmeasures * sizeof(NullableDatum));
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		ScalarMeasure *scalar = &layout->measures[i].scalar;

		delta.values[i] = scalar->ops != NULL ? scalar->ops->finish(scalar, &open->scalars[i])
											  : (NullableDatum){.isnull = true};
	}
	return delta;
}

/* Hands on a delta's rows, and leaves it open for more. */
static void
hand_on(Packer *packer, OpenDelta *open)
{
	if (open->delta.sum.rows == 0)
		return;

	MemoryContext outer = MemoryContextSwitchTo(packer->scratch);
	const Delta delta = finish_delta(packer->layout, packer->encoder, open);

	packer->sink(&delta, packer->context);
	MemoryContextSwitchTo(outer);
	MemoryContextReset(packer->scratch);

	open->delta.sum = NO_ROWS;
	open->delta.changes = open->rows.len = open->hashes.len = 0;
	memset(open->scalars, 0, packer->layout->rollup->nmeasures * sizeof(ScalarState));
}

/* The first group decides most comparisons, so it is copied here to save following pointers. */
typedef struct SortedDelta
{
	NullableDatum first_group;
	OpenDelta *open;
} SortedDelta;

static int
compare_deltas(const void *a, const void *b, void *context)
{
	const Grouping *grouping = context;
	const SortedDelta *x = a;
	const SortedDelta *y = b;
	const int order =
		grouping->count == 0
			? 0
			: ApplySortComparator(x->first_group.value, x->first_group.isnull, y->first_group.value,
								  y->first_group.isnull, &grouping->order[0]);

	return order != 0 ? order : entry_compare(grouping, &x->open->delta.key, &y->open->delta.key);
}

/* In the order of the queue's index, so that one insertion finds the pages of the one before. */
void
packer_flush(Packer *packer)
{
	evaluator_check_no_aggregate();

	Grouping *grouping = packer->layout->grouping;
	const int count = list_length(packer->open);
	SortedDelta *sorted = MemoryContextAllocZero(packer->memory, count * sizeof(SortedDelta));

	for (int i = 0; i < count; i++)
	{
		OpenDelta *open = list_nth(packer->open, i);

		sorted[i].open = open;
		if (grouping->count > 0)
			sorted[i].first_group =
				(NullableDatum){open->delta.key.groups[0], open->delta.key.nulls[0]};
	}
	qsort_arg(sorted, count, sizeof(SortedDelta), compare_deltas, grouping);
	for (int i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		hand_on(packer, sorted[i].open);
	}
	MemoryContextReset(packer->memory);
	packer->table = NULL;
	packer->open = NIL;
	packer->latest = NULL;
}

/* Without groups, rows that come in order of time need no lookup. */
static bool
follows_latest(const Packer *packer, const PackedRow *packed)
{
	const Delta *latest = packer->latest != NULL ? &packer->latest->delta : NULL;

	return latest != NULL && packer->layout->grouping->count == 0 &&
		   latest->key.start == packed->row->key.start && latest->kind == packed->kind &&
		   latest->written_at == packed->written_at &&
		   memcmp(&latest->place, &packed->place, sizeof(PartitionFile)) == 0;
}

static OpenDelta *
find_delta(Packer *packer, const PackedRow *packed)
{
	const StringInfoData name = name_of(packer->layout->grouping, packed);
	bool found;

	if (packer->table == NULL)
		packer->table = deltas_create(packer->memory, 16, NULL);

	DeltaSlot *slot = deltas_insert(packer->table, XXH3_64bits(name.data, name.len), &found);

	/* If two names share a hash, the older delta takes no more rows. */
	if (found && slot->open->name.len == name.len &&
		memcmp(slot->open->name.data, name.data, name.len) == 0)
		return slot->open;

	MemoryContext outer = MemoryContextSwitchTo(packer->memory);

	slot->open = open_delta(packer->layout, packed);
	slot->open->name = pack_begin(name.len + 1);
	pack_bytes(&slot->open->name, name.data, name.len);
	packer->open = lappend(packer->open, slot->open);
	MemoryContextSwitchTo(outer);
	return slot->open;
}

/* A sum that overflows must not fail the write, so such a row begins another delta. */
static bool
sums_have_room(const Layout *layout, const OpenDelta *open, const EncodedRow *row)
{
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		const ScalarMeasure *scalar = &layout->measures[i].scalar;

		if (open->scalars[i].has_value && scalar->ops->has_room != NULL && !row->inputs[i].isnull &&
			!scalar->ops->has_room(scalar, &open->scalars[i], row->inputs[i].value))
			return false;
	}
	return true;
}

void
packer_add(Packer *packer, const PackedRow *packed)
{
	if (!follows_latest(packer, packed))
		packer->latest = find_delta(packer, packed);

	OpenDelta *open = packer->latest;
	MemoryContext outer = MemoryContextSwitchTo(packer->memory);

	if (!sums_have_room(packer->layout, open, packed->row))
		hand_on(packer, open);
	add_row(packer->layout, open, packed);
	MemoryContextSwitchTo(outer);
	if (open->rows.len + open->hashes.len >= DELTA_BYTES || open->delta.sum.rows == PG_INT32_MAX)
		hand_on(packer, open);

	if (++packer->unchecked < ROWS_PER_CHECK && packed->row->fields.len < DELTA_BYTES)
		return;
	packer->unchecked = 0;
	if (MemoryContextMemAllocated(packer->memory, false) > PACKER_BYTES)
		packer_flush(packer);
}

void
pack_alone(const Layout *layout, const Encoder *encoder, const PackedRow *packed, DeltaSink sink,
		   void *context)
{
	OpenDelta *open = open_delta(layout, packed);

	add_row(layout, open, packed);

	const Delta delta = finish_delta(layout, encoder, open);

	sink(&delta, context);
}
