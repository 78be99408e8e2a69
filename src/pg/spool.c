/*
 * spool.c
 *		Many streams of bytes that share one buffer and one temporary file.
 *
 * Each track gathers its bytes in memory.  When together they reach the limit,
 * every track writes what it has to the file as one chunk, which starts with the
 * place of the track's previous chunk.  So memory holds one place for each track,
 * however long the file grows.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "storage/buffile.h"
#include "utils/memutils.h"

#include "pg/spool.h"

/*
 * The buffers get half of what the hash table may take, within these limits.  At
 * the upper one, a thousand tracks write chunks of over a page each.
 */
#define LEAST_BUFFER_BYTES ((Size) 64 * 1024)
#define MOST_BUFFER_BYTES ((Size) 16 * 1024 * 1024)

/* Small, because there may be tens of thousands of tracks with a row or two each. */
#define FIRST_TRACK_BYTES 32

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

typedef struct Spool
{
	MemoryContext context; /* holds the spool, its tracks and its file */
	MemoryContext buffers;
	Size buffer_limit;
	Track *pending; /* the tracks that have a buffer */
	BufFile *file;	/* NULL until the buffers first fill */
	Place end;		/* of the file */
} Spool;

struct Track
{
	uint8 *buffer;
	size_t size;
	size_t allocated;
	Spool *spool;
	Track *next_pending;
	Place last_chunk;
};

/* Not called after an error, when the resource owner closes the file. */
static void
close_spool(Datum argument)
{
	Spool *const spool = (Spool *) DatumGetPointer(argument);

	if (spool->file != NULL)
		BufFileClose(spool->file);
	spool->file = NULL;
}

/* The callback that closes a spool also serves to find it. */
static Spool *
spool_of(ExprContext *hash_context)
{
	for (const ExprContext_CB *callback = hash_context->ecxt_callbacks; callback != NULL;
		 callback = callback->next)
	{
		if (callback->function == close_spool)
			return (Spool *) DatumGetPointer(callback->arg);
	}

	MemoryContext context = AllocSetContextCreate(hash_context->ecxt_per_tuple_memory,
												  "sketch spool", 0, 1024, BLOCK_BYTES);
	Spool *const spool = MemoryContextAllocZero(context, sizeof(Spool));
	const Size half = get_hash_memory_limit() / 2;

	spool->context = context;
	spool->buffers = AllocSetContextCreate(context, "sketch spool buffers", 0, 1024, BLOCK_BYTES);
	spool->buffer_limit = Min(Max(half, LEAST_BUFFER_BYTES), MOST_BUFFER_BYTES);
	RegisterExprContextCallback(hash_context, close_spool, PointerGetDatum(spool));
	return spool;
}

Track *
track_create(ExprContext *hash_context)
{
	Spool *const spool = spool_of(hash_context);
	Track *const track = MemoryContextAllocZero(spool->context, sizeof(Track));

	track->spool = spool;
	return track;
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
write_chunk(Spool *spool, Track *track)
{
	int segment;
	off_t offset;

	BufFileWrite(spool->file, &track->last_chunk, sizeof(Place));
	BufFileWrite(spool->file, track->buffer, track->size);
	track->last_chunk = spool->end;
	track->last_chunk.size = track->size;
	BufFileTell(spool->file, &segment, &offset);
	spool->end = (Place){.segment = segment, .offset = offset};
}

static void
write_pending(Spool *spool)
{
	MemoryContext caller = MemoryContextSwitchTo(spool->context);

	if (spool->file == NULL)
		spool->file = BufFileCreateTemp(false);
	seek(spool->file, spool->end);
	for (Track *track = spool->pending; track != NULL; track = track->next_pending)
	{
		CHECK_FOR_INTERRUPTS();
		if (track->size > 0)
			write_chunk(spool, track);
		track->buffer = NULL;
		track->size = track->allocated = 0;
	}
	spool->pending = NULL;
	MemoryContextReset(spool->buffers);
	MemoryContextSwitchTo(caller);
}

static pg_noinline void
enlarge(Track *track, size_t size)
{
	Spool *const spool = track->spool;

	if (spool->buffers->mem_allocated + track->allocated > spool->buffer_limit)
		write_pending(spool);

	const size_t doubled = Max(2 * track->allocated, FIRST_TRACK_BYTES);

	track->allocated = Max(doubled, track->size + size);
	if (track->buffer != NULL)
	{
		track->buffer = repalloc(track->buffer, track->allocated);
		return;
	}
	track->buffer = MemoryContextAlloc(spool->buffers, track->allocated);
	track->next_pending = spool->pending;
	spool->pending = track;
}

uint8 *
track_reserve(Track *track, size_t size)
{
	if (unlikely(size > track->allocated - track->size))
		enlarge(track, size);
	return track->buffer + track->size;
}

void
track_commit(Track *track, const uint8 *end)
{
	track->size = (size_t) (end - track->buffer);
	Assert(track->size <= track->allocated);
}

static void
read_bytes_of(const Track *track, Chunk *chunk)
{
	chunk->bytes = palloc(chunk->place.size);
	read_exactly(track->spool->file, chunk->bytes, chunk->place.size);
}

/*
 * A track's chunks, from the last to the first.  Visiting a small chunk costs as
 * much as reading it, so those that fit in an eighth of the buffers' memory are
 * read on the way.
 */
static List *
find_chunks(const Track *track)
{
	Size room = track->spool->buffer_limit / 8;
	List *chunks = NIL;

	for (Place place = track->last_chunk; place.size > 0;)
	{
		Chunk *const chunk = palloc0(sizeof(Chunk));

		CHECK_FOR_INTERRUPTS();
		chunk->place = place;
		chunks = lappend(chunks, chunk);
		seek(track->spool->file, place);
		read_exactly(track->spool->file, &place, sizeof(Place));
		if (chunk->place.size <= room)
		{
			read_bytes_of(track, chunk);
			room -= chunk->place.size;
		}
	}
	return chunks;
}

void
track_read(const Track *track, TrackReader reader, void *argument)
{
	List *const chunks = find_chunks(track);

	for (int i = list_length(chunks) - 1; i >= 0; i--)
	{
		Chunk *const chunk = list_nth(chunks, i);
		Place previous;

		CHECK_FOR_INTERRUPTS();
		if (chunk->bytes == NULL)
		{
			seek(track->spool->file, chunk->place);
			read_exactly(track->spool->file, &previous, sizeof(Place));
			read_bytes_of(track, chunk);
		}
		reader(chunk->bytes, chunk->place.size, argument);
		pfree(chunk->bytes);
	}
	list_free_deep(chunks);
	if (track->size > 0)
		reader(track->buffer, track->size, argument);
}
