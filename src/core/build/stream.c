/*
 * stream.c
 *		Rows on their way through an algorithm and into the sample.
 */
#include "core/build/stream.h"

static void
start_batch(Stream *stream)
{
	stream->next = stream->rows;
	stream->key_bytes_used = 0;
	stream->buckets = stream->cells->buckets;
	stream->counters = region_of_ledger(&stream->cells->ledger);
}

/* Starts the algorithm on what was counted exactly so far, the heaviest keys first. */
Stream *
stream_start(const Settings *settings, const Tally *so_far, Arena *arena)
{
	const Geometry geometry = settings_geometry(settings);
	Stream *const stream = ARENA_ZEROS(arena, Stream, 1);
	Ranked *const order = ARENA_ARRAY(arena, Ranked, so_far->size);

	for (uint32_t i = 0; i < so_far->size; i++)
		order[i] = (Ranked){.rank = ~((TallyEntry *) tally_at(so_far, i))->count, .item = i};
	sort_ranked(order, so_far->size, arena);

	stream->algorithm = algorithms[settings->algorithm];
	stream->cells = stream->algorithm->create(&geometry, arena);
	stream->seed = settings->seed;
	start_batch(stream);
	sampler_init(&stream->sampler, settings->sample, sizeof(TallyEntry), arena);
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

void
stream_flush(Stream *stream)
{
	const uint32_t count = (uint32_t) (stream->next - stream->rows);
	const uint64_t threshold = stream->sampler.threshold;
	uint32_t sampled[BATCH_ROWS];
	uint32_t sampled_count = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		sampled[sampled_count] = i;
		sampled_count += sample_hash(stream->rows[i].hash) < threshold;
	}
	stream->algorithm->insert(stream->cells, stream->rows, count);
	for (uint32_t i = 0; i < sampled_count; i++)
	{
		const Row *const row = &stream->rows[sampled[i]];

		sampler_add(&stream->sampler, sample_hash(row->hash), row->weight);
	}
	start_batch(stream);
}

/* A long key is copied into the batch, or ends it if there is no room. */
void
stream_add(Stream *stream, Key key, uint64_t weight)
{
	const uint32_t length = key_is_far(key) ? key_length(key) : 0;
	const uint64_t hash = key_hash(key, stream->seed);
	const bool fits = length <= BATCH_KEY_BYTES - stream->key_bytes_used;

	if (length > 0 && fits)
	{
		key.far = memcpy(stream->key_bytes + stream->key_bytes_used, key.far, length);
		stream->key_bytes_used += length;
	}
	stream_push(stream, key, hash, weight);
	if (!fits || stream->next == stream->rows + BATCH_ROWS)
		stream_flush(stream);
}

Count
stream_cell_count(const Stream *stream, uint32_t cell)
{
	const Cells *const cells = stream->cells;
	const Past *const past = &cells->pasts[cell];
	const uint64_t seen = cells->counts[cell] - past->slack;

	/* A key owes its cell to a high counter, so the counter alone is no evidence. */
	return count_of(seen, cells->counts[cell], guess_backed(past->guess, seen, PLAUSIBLE_FACTOR));
}

Draft
stream_draft(Stream *stream, const Settings *settings, Arena *arena)
{
	const Cells *const cells = stream->cells;
	Draft draft = draft_create(cells->size, settings_width(settings), arena);

	stream_flush(stream);
	for (uint32_t cell = 0; cell < cells->size; cell++)
	{
		host_poll_at(cell);
		if (cells->counts[cell] == 0)
			continue;

		const Count count = stream_cell_count(stream, cell);

		/*
		 * If it is dropped, the key joins the level of its upper bound, with keys
		 * that really have that much.  Where counts are 1 or 2, the estimates of
		 * keys that merely inherited a unit would drag that level's guess down.
		 */
		draft.candidates[draft.candidate_count++] =
			(Candidate){.name = {cells->keys[cell], count},
						.hash = key_hash(cells->keys[cell], stream->seed),
						.excess = guess_of(min_u64(count.estimate + 1, count.upper))};
	}
	draft_add_ledger(&draft, &cells->ledger);
	if (cells->ledger.width == draft.width)
		draft.model = COUNTERS_SUMS;
	draft.sampler = &stream->sampler;
	return draft;
}
