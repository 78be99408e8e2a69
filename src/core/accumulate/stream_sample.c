/*
 * stream_sample.c
 *		The key sample of a stream, while its rows come in.
 */
#include "core/accumulate/stream_sample.h"

/*
 * The table grows to 8 slots for every 5 keys wanted, and is pruned back to those
 * keys when it is three quarters full.  Searches get long quickly beyond that.
 */
static uint32_t
most_slots(const StreamSample *sample)
{
	return sample->wanted * 8 / 5 + 4;
}

static bool
is_full(const StreamSample *sample)
{
	return sample->size >= sample->slot_count - sample->slot_count / 4;
}

/* The slot that has the hash, or the free one where it belongs.  Only the secret says where. */
static SampledKey *
find_slot(const StreamSample *sample, uint64_t hash)
{
	const uint64_t mixed = key_hash_short(key_of_word(hash, sizeof(hash)), host_secret);
	uint32_t slot = hash_position(mixed, sample->slot_count);

	while (sample->slots[slot].count != 0 && sample->slots[slot].hash != hash)
		slot = slot + 1 == sample->slot_count ? 0 : slot + 1;
	return &sample->slots[slot];
}

/*
 * "hashes" are those of the keys that are about to be added, and are overwritten.
 * Knowing them spares the table from growing and being pruned on their way in.
 */
void
stream_sample_init(StreamSample *sample, uint32_t wanted, uint64_t *hashes, uint32_t count,
				   Arena *arena)
{
	*sample = (StreamSample){.wanted = wanted, .arena = arena};
	if (wanted == 0)
		return;
	sample->threshold = count > wanted ? select_nth(hashes, count, wanted) : SAMPLE_ALL;
	sample->slot_count = (uint32_t) min_u64(2 * (uint64_t) count + 4, most_slots(sample));
	sample->slots = ARENA_ZEROS(arena, SampledKey, sample->slot_count);
}

/* Lowers the threshold to leave "wanted" keys below it.  There must be more than that. */
static void
lower_threshold(StreamSample *sample)
{
	uint64_t *const hashes = ARENA_ARRAY(sample->arena, uint64_t, sample->size + 1);
	uint32_t count = 0;

	for (uint32_t slot = 0; slot < sample->slot_count; slot++)
	{
		hashes[count] = sample->slots[slot].hash;
		count += sample->slots[slot].count != 0;
	}
	sample->threshold = select_nth(hashes, count, sample->wanted);
	arena_free(hashes);
}

/* Moves the keys to a larger table, or at the largest size those that stay to a new one. */
static void
make_room(StreamSample *sample)
{
	const StreamSample old = *sample;

	if (old.slot_count == most_slots(sample))
		lower_threshold(sample);
	sample->slot_count = (uint32_t) min_u64(2 * (uint64_t) old.slot_count, most_slots(sample));
	sample->slots = ARENA_ZEROS(sample->arena, SampledKey, sample->slot_count);
	sample->size = 0;
	for (uint32_t slot = 0; slot < old.slot_count; slot++)
	{
		const SampledKey key = old.slots[slot];

		host_poll_at(slot);
		if (key.count == 0 || key.hash >= sample->threshold)
			continue;
		*find_slot(sample, key.hash) = key;
		sample->size++;
	}
	arena_free(old.slots);
}

/* Counts a row, if its sample hash is sampled. */
void
stream_sample_add(StreamSample *sample, uint64_t hash, uint64_t weight)
{
	if (hash >= sample->threshold)
		return;

	SampledKey *const key = find_slot(sample, hash);

	sample->size += key->count == 0;
	key->hash = hash;
	key->count += weight;
	if (UNLIKELY(is_full(sample)))
		make_room(sample);
}

/* The count of the key with this sample hash, or 0 if it is not sampled. */
uint64_t
stream_sample_count(const StreamSample *sample, uint64_t hash)
{
	return hash < sample->threshold ? find_slot(sample, hash)->count : 0;
}

/* The same sample in the form that a Draft takes. */
Sampler *
stream_sample_copy(const StreamSample *sample, Arena *arena)
{
	Sampler *const sampler = ARENA_ARRAY(arena, Sampler, 1);

	sampler_init(sampler, sample->wanted, sizeof(TallyEntry), arena);
	sampler->threshold = sample->threshold;
	for (uint32_t slot = 0; slot < sample->slot_count; slot++)
	{
		host_poll_at(slot);
		if (sample->slots[slot].count != 0)
			sampler_add(sampler, sample->slots[slot].hash, sample->slots[slot].count);
	}
	return sampler;
}
