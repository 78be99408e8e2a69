/*
 * spill_file.c
 *		Many lists of bytes that share one buffer and one temporary file.
 *
 * Each list gathers its bytes in memory.  When together they reach the limit,
 * every list writes what it has to the file as one chunk, which starts with the
 * place of the list's previous chunk.  So memory holds one place for each list,
 * however long the file grows.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "storage/buffile.h"
#include "utils/memutils.h"

#include "pg/aggregate/spill_file.h"

/*
 * The buffers get half of what the hash table may take, within these limits.  At
 * the upper one, a thousand lists write chunks of over a page each.
 */
#define LEAST_BUFFER_BYTES ((Size) 64 * 1024)
#define MOST_BUFFER_BYTES ((Size) 16 * 1024 * 1024)

/* Small, because there may be tens of thousands of lists with a row or two each. */
#define FIRST_LIST_BYTES 32

/* Keeps the allocator from taking much more than it is asked for. */
#define BLOCK_BYTES ((Size) 64 * 1024)

/* Where a chunk is in the file. */
typedef struct Place
{
	int64 segment;
	int64 offset;
	uint64 size; /* of the chunk's bytes after the Place that it starts with; 0 for no chunk */
} Place;

typedef struct Chunk
{
	Place place;
	uint8 *bytes; /* NULL until they are read */
} Chunk;

typedef struct SpillFile
{
	MemoryContext context; /* holds the spill file, its lists and its file */
	MemoryContext buffers;
	Size buffer_limit;
	SpillList *pending; /* the lists that have a buffer */
	BufFile *file;		/* NULL until the buffers first fill */
	Place end;			/* of the file */
} SpillFile;

struct SpillList
{
	uint8 *buffer;
	size_t size;
	size_t allocated;
	SpillFile *spill_file;
	SpillList *next_pending;
	Place last_chunk;
};

/* Not called after an error, when the resource owner closes the file. */
static void
close_spill_file(Datum argument)
{
	SpillFile *const spill_file = (SpillFile *) DatumGetPointer(argument);

	if (spill_file->file != NULL)
		BufFileClose(spill_file->file);
	spill_file->file = NULL;
}

/* The callback that closes a spill file also serves to find it. */
static SpillFile *
spill_file_of(ExprContext *hash_context)
{
	for (const ExprContext_CB *callback = hash_context->ecxt_callbacks; callback != NULL;
		 callback = callback->next)
	{
		if (callback->function == close_spill_file)
			return (SpillFile *) DatumGetPointer(callback->arg);
	}

	MemoryContext context = AllocSetContextCreate(hash_context->ecxt_per_tuple_memory,
												  "sketch spill file", 0, 1024, BLOCK_BYTES);
	SpillFile *const spill_file = MemoryContextAllocZero(context, sizeof(SpillFile));
	const Size half = get_hash_memory_limit() / 2;

	spill_file->context = context;
	spill_file->buffers =
		AllocSetContextCreate(context, "sketch spill file buffers", 0, 1024, BLOCK_BYTES);
	spill_file->buffer_limit = Min(Max(half, LEAST_BUFFER_BYTES), MOST_BUFFER_BYTES);
	RegisterExprContextCallback(hash_context, close_spill_file, PointerGetDatum(spill_file));
	return spill_file;
}

SpillList *
spill_list_create(ExprContext *hash_context)
{
	SpillFile *const spill_file = spill_file_of(hash_context);
	SpillList *const list = MemoryContextAllocZero(spill_file->context, sizeof(SpillList));

	list->spill_file = spill_file;
	return list;
}

static void
seek(BufFile *file, Place place)
{
	if (BufFileSeek(file, (int) place.segment, (off_t) place.offset, SEEK_SET) != 0)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not seek in the temporary file of a sketch aggregate")));
}

static void
read_exactly(BufFile *file, void *to, size_t size)
{
	if (BufFileRead(file, to, size) != size)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not read the temporary file of a sketch aggregate")));
}

static void
write_chunk(SpillFile *spill_file, SpillList *list)
{
	int segment;
	off_t offset;

	BufFileWrite(spill_file->file, &list->last_chunk, sizeof(Place));
	BufFileWrite(spill_file->file, list->buffer, list->size);
	list->last_chunk = spill_file->end;
	list->last_chunk.size = list->size;
	BufFileTell(spill_file->file, &segment, &offset);
	spill_file->end = (Place){.segment = segment, .offset = offset};
}

static void
write_pending(SpillFile *spill_file)
{
	MemoryContext caller = MemoryContextSwitchTo(spill_file->context);

	if (spill_file->file == NULL)
		spill_file->file = BufFileCreateTemp(false);
	seek(spill_file->file, spill_file->end);
	for (SpillList *list = spill_file->pending; list != NULL; list = list->next_pending)
	{
		CHECK_FOR_INTERRUPTS();
		if (list->size > 0)
			write_chunk(spill_file, list);
		list->buffer = NULL;
		list->size = list->allocated = 0;
	}
	spill_file->pending = NULL;
	MemoryContextReset(spill_file->buffers);
	MemoryContextSwitchTo(caller);
}

static pg_noinline void
enlarge(SpillList *list, size_t size)
{
	SpillFile *const spill_file = list->spill_file;

	if (spill_file->buffers->mem_allocated + list->allocated > spill_file->buffer_limit)
		write_pending(spill_file);

	const size_t doubled = Max(2 * list->allocated, FIRST_LIST_BYTES);

	list->allocated = Max(doubled, list->size + size);
	if (list->buffer != NULL)
	{
		list->buffer = repalloc(list->buffer, list->allocated);
		return;
	}
	list->buffer = MemoryContextAlloc(spill_file->buffers, list->allocated);
	list->next_pending = spill_file->pending;
	spill_file->pending = list;
}

uint8 *
spill_list_reserve(SpillList *list, size_t size)
{
	if (unlikely(size > list->allocated - list->size))
		enlarge(list, size);
	return list->buffer + list->size;
}

void
spill_list_commit(SpillList *list, const uint8 *end)
{
	list->size = (size_t) (end - list->buffer);
	Assert(list->size <= list->allocated);
}

static void
read_bytes_of(const SpillList *list, Chunk *chunk)
{
	chunk->bytes = palloc(chunk->place.size);
	read_exactly(list->spill_file->file, chunk->bytes, chunk->place.size);
}

/*
 * A list's chunks, from the last to the first.  Visiting a small chunk costs as
 * much as reading it, so those that fit in an eighth of the buffers' memory are
 * read on the way.
 */
static List *
find_chunks(const SpillList *list)
{
	Size room = list->spill_file->buffer_limit / 8;
	List *chunks = NIL;

	for (Place place = list->last_chunk; place.size > 0;)
	{
		Chunk *const chunk = palloc0(sizeof(Chunk));

		CHECK_FOR_INTERRUPTS();
		chunk->place = place;
		chunks = lappend(chunks, chunk);
		seek(list->spill_file->file, place);
		read_exactly(list->spill_file->file, &place, sizeof(Place));
		if (chunk->place.size <= room)
		{
			read_bytes_of(list, chunk);
			room -= chunk->place.size;
		}
	}
	return chunks;
}

void
spill_list_read(const SpillList *list, SpillReader reader, void *argument)
{
	List *const chunks = find_chunks(list);

	for (int i = list_length(chunks) - 1; i >= 0; i--)
	{
		Chunk *const chunk = list_nth(chunks, i);
		Place previous;

		CHECK_FOR_INTERRUPTS();
		if (chunk->bytes == NULL)
		{
			seek(list->spill_file->file, chunk->place);
			read_exactly(list->spill_file->file, &previous, sizeof(Place));
			read_bytes_of(list, chunk);
		}
		reader(chunk->bytes, chunk->place.size, argument);
		pfree(chunk->bytes);
	}
	list_free_deep(chunks);
	if (list->size > 0)
		reader(list->buffer, list->size, argument);
}
