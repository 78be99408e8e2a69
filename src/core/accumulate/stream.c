/*
 * stream.c
 *		Rows on their way through an algorithm and into the sample.
 */
#include "core/accumulate/stream.h"
#include "core/accumulate/geometry.h"

static void
start_batch(Stream *stream)
{
	stream->next = stream->rows;
	stream->key_next = stream->key_bytes;
	stream->key_room = stream->key_bytes != NULL ? BATCH_KEY_BYTES : 0;
}

static void
start_sample(Stream *stream, const Tally *so_far, uint32_t wanted)
{
	const uint32_t count = wanted > 0 ? so_far->size : 0;
	uint64_t *const hashes = ARENA_ARRAY(stream->arena, uint64_t, count);

	for (uint32_t i = 0; i < count; i++)
	{
		host_poll_at(i);
		hashes[i] = sample_hash(key_hash(((TallyEntry *) tally_at(so_far, i))->key, stream->seed));
	}
	stream_sample_init(&stream->sample, wanted, hashes, count, stream->arena);
	arena_free(hashes);
}

/* Starts the algorithm on what was counted exactly so far, the heaviest keys first. */
Stream *
stream_start(const Settings *settings, const Tally *so_far, Arena *arena)
{
	const Geometry geometry = geometry_for(settings, so_far);
	Stream *const stream = ARENA_ZEROS(arena, Stream, 1);
	Ranked *const order = ARENA_ARRAY(arena, Ranked, so_far->size);

	for (uint32_t i = 0; i < so_far->size; i++)
		order[i] = (Ranked){.rank = ~((TallyEntry *) tally_at(so_far, i))->count, .item = i};
	sort_ranked(order, so_far->size, arena);

	stream->algorithm = algorithms[settings->algorithm];
	stream->cells = stream->algorithm->create(&geometry, arena);
	stream->seed = settings->seed;
	stream->arena = arena;
	start_batch(stream);
	start_sample(stream, so_far, settings->sample);
	for (uint32_t i = 0; i < so_far->size; i++)
	{
		const TallyEntry *const entry = tally_at(so_far, (uint32_t) order[i].item);

		host_poll_at(i);
		stream_add(stream, entry->key, entry->count);
	}
	stream_flush(stream);
	arena_free(order);
	return stream;
}

/* Returns the rows that are in the sample.  Flattened, so that XXH3 needs no call. */
static __attribute__((flatten)) RowSet
hash_rows(Row *rows, uint32_t count, uint64_t seed, uint64_t threshold)
{
	RowSet sampled = 0;

	for (uint32_t i = count; i-- > 0;)
	{
		Row *const row = &rows[i];

		row->hash = key_hash(row->key, seed);
		sampled = 2 * sampled + (sample_hash(row->hash) < threshold);
	}
	return sampled;
}

void
stream_flush(Stream *stream)
{
	const uint32_t count = (uint32_t) (stream->next - stream->rows);
	RowSet sampled = hash_rows(stream->rows, count, stream->seed, stream->sample.threshold);

	stream->algorithm->insert(stream->cells, stream->rows, count);
	for (; sampled != 0; sampled &= sampled - 1)
	{
		const Row *const row = &stream->rows[rowset_first(sampled)];

		stream_sample_add(&stream->sample, sample_hash(row->hash), row->weight);
	}
	if (stream->trie != NULL)
		trie_builder_add_rows(stream->trie, stream->rows, count);
	start_batch(stream);
}

/* A long key that cannot be copied ends the batch, while the caller's bytes are still there. */
void
stream_add(Stream *stream, Key key, uint64_t weight)
{
	const bool lasts = !key_is_far(key) || key_length(key) <= stream->key_room;

	stream_push(stream, key_is_far(key) && lasts ? stream_copy_key(stream, key) : key, weight);
	if (UNLIKELY(!lasts && stream->key_bytes == NULL))
		stream->key_bytes = arena_alloc(stream->arena, BATCH_KEY_BYTES);
	if (!lasts || stream->next == stream->rows + BATCH_ROWS)
		stream_flush(stream);
}

Count
stream_cell_count(const Stream *stream, uint32_t cell)
{
	const Cells *const cells = stream->cells;

	return count_of(cells_seen(cells, cell), cells_upper(cells, cell),
					guess_of(cells_past(cells, cell)));
}

Draft
stream_draft(Stream *stream, const Settings *settings, Arena *arena)
{
	const Cells *const cells = stream->cells;
	Draft draft =
		draft_create(ARENA_ARRAY(arena, Candidate, cells->size), settings_width(settings), arena);

	stream_flush(stream);
	for (uint32_t cell = 0; cell < cells->size; cell++)
	{
		host_poll_at(cell);
		if (cells_score(cells, cell) == 0)
			continue;

		const Key key = keytable_get(&cells->keys, cell);
		const Count count = stream_cell_count(stream, cell);

		/*
		 * If it is dropped, the key joins the level of its upper bound, with keys
		 * that really have that much.  Where counts are 1 or 2, the estimates of
		 * keys that merely inherited a unit would drag that level's guess down.
		 */
		draft.candidates[draft.candidate_count++] =
			(Candidate){.name = {key, count},
						.hash = key_hash(key, stream->seed),
						.excess = guess_of(min_u64(count.estimate + 1, count.upper)),
						.inferred = count.estimate - count.lower};
	}
	draft_add_countmin(&draft, &cells->countmin);
	if (cells->countmin.width == draft.width && !cells->countmin.halved)
		draft.model = COUNTERS_SUMS;
	draft.sampler = stream_sample_copy(&stream->sample, arena);
	return draft;
}
