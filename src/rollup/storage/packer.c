/*
 * packer.c
 *		Gathering encoded rows, which come in any order, into chunks.
 *
 * A row of the queue costs a heap tuple and two index entries to write, and a WAL record to delete.
 * Rows that share an entry share those costs.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "pg/datum/value.h"
#include "rollup/storage/packer.h"
#include "rollup/storage/packing.h"

/* A chunk is closed at this size, so that with its last row it will mostly fit a page. */
#define CHUNK_BYTES (BLCKSZ - 1200)

/* Enough for a dozen rows of each of 10,000 groups. */
#define PACKER_BYTES (16 * 1024 * 1024)

/* How many rows to add before asking how much memory is in use. */
#define ROWS_PER_CHECK 256

typedef struct OpenChunk
{
	Chunk chunk;
	StringInfoData name; /* the bytes that make it this chunk and no other */
	StringInfoData rows;
	StringInfoData hashes;
	Scalar scalars[FLEXIBLE_ARRAY_MEMBER];
} OpenChunk;

typedef struct ChunkSlot
{
	uint64 hash; /* of the name */
	OpenChunk *open;
	char status;
} ChunkSlot;

#define SH_PREFIX chunks
#define SH_ELEMENT_TYPE ChunkSlot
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
	ChunkSink sink;
	void *context;
	MemoryContext memory;  /* of all below */
	MemoryContext scratch; /* for handing on one chunk */
	chunks_hash *table;	   /* NULL while it is empty */
	List *open;
	int unchecked; /* rows since the last look at the memory */
};

Packer *
packer_create(const Layout *layout, const Encoder *encoder, ChunkSink sink, void *context)
{
	Packer *packer = palloc(sizeof(Packer));

	*packer = (Packer){
		.layout = layout,
		.encoder = encoder,
		.sink = sink,
		.context = context,
		.memory = AllocSetContextCreate(CurrentMemoryContext, "rollup chunks", 0, 8192, 1 << 20),
		.scratch =
			AllocSetContextCreate(CurrentMemoryContext, "rollup chunk", ALLOCSET_DEFAULT_SIZES),
	};
	return packer;
}

/* Values that are equal but not identical go to chunks of their own, which does no harm. */
static StringInfoData
name_of(const Grouping *grouping, const PackedRow *packed)
{
	const EntryKey *key = &packed->row->key;
	StringInfoData name = pack_begin(80);

	pack_number(&name, packed->kind);
	pack_bytes(&name, &packed->place, sizeof(Place));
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

static OpenChunk *
open_chunk(const Layout *layout, const PackedRow *packed)
{
	OpenChunk *open = palloc0(sizeof(OpenChunk) + layout->rollup->nmeasures * sizeof(Scalar));

	open->chunk.key = *entry_copy(layout->grouping, &packed->row->key);
	open->chunk.kind = packed->kind;
	open->chunk.place = packed->place;
	open->chunk.written_at = packed->written_at;
	if (chunk_has_body(packed->kind))
		open->rows = pack_begin(packed->row->fields.len + 1);
	if (packed->keeps_hashes)
		open->hashes = pack_begin(ROW_HASH_BYTES + 1);
	return open;
}

static void
add_row(const Layout *layout, OpenChunk *open, const PackedRow *packed)
{
	const EncodedRow *row = packed->row;
	Chunk *chunk = &open->chunk;

	chunk->first = chunk->sum.rows == 0 ? row->time : Min(chunk->first, row->time);
	chunk->last = chunk->sum.rows == 0 ? row->time : Max(chunk->last, row->time);
	chunk->sum = sum_plus(chunk->sum, (RowSum){1, row->hash, packed->identity});
	chunk->changes += packed->changes;
	if (packed->keeps_hashes)
	{
		pack_word(&open->hashes, row->hash);
		pack_word(&open->hashes, packed->identity.hash);
	}
	if (!chunk_has_body(chunk->kind))
		return;

	pack_bytes(&open->rows, row->fields.data, row->fields.len);
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		if (!measure_is_sketch(&layout->rollup->measures[i]) && !row->inputs[i].isnull)
			scalar_add_row(&layout->measures[i].scalar, &open->scalars[i], row->inputs[i].value);
	}
}

/* The result is in the current memory context, and is all that changes. */
static Chunk
finish_chunk(const Layout *layout, const Encoder *encoder, const OpenChunk *open)
{
	Chunk chunk = open->chunk;

	if (!chunk_has_body(chunk.kind))
		return chunk;

	StringInfoData body = pack_begin(open->rows.len + 4 * layout->nfields + 1);

	for (int field = 0; field < layout->nfields; field++)
		pack_bytes(&body, encoder_kind(encoder, field), strlen(encoder_kind(encoder, field)) + 1);
	pack_bytes(&body, open->rows.data, open->rows.len);
	chunk.body = (const uint8 *) body.data;
	chunk.body_size = body.len;
	chunk.row_hashes = (const uint8 *) open->hashes.data;

	chunk.values = palloc(layout->rollup->nmeasures * sizeof(NullableDatum));
	for (int i = 0; i < layout->rollup->nmeasures; i++)
		chunk.values[i] = scalar_result(&layout->measures[i].scalar, &open->scalars[i]);
	return chunk;
}

/* Hands on a chunk's rows, and leaves it open for more. */
static void
hand_on(Packer *packer, OpenChunk *open)
{
	if (open->chunk.sum.rows == 0)
		return;

	MemoryContext outer = MemoryContextSwitchTo(packer->scratch);
	const Chunk chunk = finish_chunk(packer->layout, packer->encoder, open);

	packer->sink(&chunk, packer->context);
	MemoryContextSwitchTo(outer);
	MemoryContextReset(packer->scratch);

	open->chunk.sum = NO_ROWS;
	open->chunk.changes = open->rows.len = open->hashes.len = 0;
	memset(open->scalars, 0, packer->layout->rollup->nmeasures * sizeof(Scalar));
}

/* The first group decides most comparisons, so it is copied here to save following pointers. */
typedef struct SortedChunk
{
	NullableDatum first_group;
	OpenChunk *open;
} SortedChunk;

static int
compare_chunks(const void *a, const void *b, void *context)
{
	const Grouping *grouping = context;
	const SortedChunk *x = a;
	const SortedChunk *y = b;
	const int order =
		grouping->count == 0
			? 0
			: ApplySortComparator(x->first_group.value, x->first_group.isnull, y->first_group.value,
								  y->first_group.isnull, &grouping->order[0]);

	return order != 0 ? order : entry_compare(grouping, &x->open->chunk.key, &y->open->chunk.key);
}

/* In the order of the queue's index, so that one insertion finds the pages of the one before. */
void
packer_flush(Packer *packer)
{
	Grouping *grouping = packer->layout->grouping;
	const int count = list_length(packer->open);
	SortedChunk *sorted = MemoryContextAllocZero(packer->memory, count * sizeof(SortedChunk));

	for (int i = 0; i < count; i++)
	{
		OpenChunk *open = list_nth(packer->open, i);

		sorted[i].open = open;
		if (grouping->count > 0)
			sorted[i].first_group =
				(NullableDatum){open->chunk.key.groups[0], open->chunk.key.nulls[0]};
	}
	qsort_arg(sorted, count, sizeof(SortedChunk), compare_chunks, grouping);
	for (int i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		hand_on(packer, sorted[i].open);
	}
	MemoryContextReset(packer->memory);
	packer->table = NULL;
	packer->open = NIL;
}

static OpenChunk *
find_chunk(Packer *packer, const PackedRow *packed, const StringInfoData *name)
{
	bool found;

	if (packer->table == NULL)
		packer->table = chunks_create(packer->memory, 16, NULL);

	ChunkSlot *slot = chunks_insert(packer->table, XXH3_64bits(name->data, name->len), &found);

	/* If two names share a hash, the older chunk takes no more rows. */
	if (found && slot->open->name.len == name->len &&
		memcmp(slot->open->name.data, name->data, name->len) == 0)
		return slot->open;

	slot->open = open_chunk(packer->layout, packed);
	slot->open->name = pack_begin(name->len + 1);
	pack_bytes(&slot->open->name, name->data, name->len);
	packer->open = lappend(packer->open, slot->open);
	return slot->open;
}

/* A sum that overflows must not fail the write, so such a row begins another chunk. */
static bool
sums_have_room(const Layout *layout, const OpenChunk *open, const EncodedRow *row)
{
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		if (open->scalars[i].has_value && !row->inputs[i].isnull &&
			!scalar_can_add_row(&layout->measures[i].scalar, &open->scalars[i],
								row->inputs[i].value))
			return false;
	}
	return true;
}

void
packer_add(Packer *packer, const PackedRow *packed)
{
	const StringInfoData name = name_of(packer->layout->grouping, packed);
	MemoryContext outer = MemoryContextSwitchTo(packer->memory);
	OpenChunk *open = find_chunk(packer, packed, &name);

	if (!sums_have_room(packer->layout, open, packed->row))
		hand_on(packer, open);
	add_row(packer->layout, open, packed);
	MemoryContextSwitchTo(outer);
	if (open->rows.len + open->hashes.len >= CHUNK_BYTES || open->chunk.sum.rows == PG_INT32_MAX)
		hand_on(packer, open);

	if (++packer->unchecked < ROWS_PER_CHECK && packed->row->fields.len < CHUNK_BYTES)
		return;
	packer->unchecked = 0;
	if (MemoryContextMemAllocated(packer->memory, false) > PACKER_BYTES)
		packer_flush(packer);
}

void
pack_alone(const Layout *layout, const Encoder *encoder, const PackedRow *packed, ChunkSink sink,
		   void *context)
{
	OpenChunk *open = open_chunk(layout, packed);

	add_row(layout, open, packed);

	const Chunk chunk = finish_chunk(layout, encoder, open);

	sink(&chunk, context);
}
