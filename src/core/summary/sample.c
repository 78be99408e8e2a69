/*
 * sample.c
 *		A uniform sample of the distinct keys, with exact counts.
 */
#include "core/summary/sample.h"

/* How many entries ahead memory is fetched. */
#define LOOKAHEAD 8

static uint64_t
entry_hash(const Sampler *sampler, uint32_t number)
{
	return load_le64(((const TallyEntry *) tally_at(&sampler->tally, number))->key.bytes);
}

void
sampler_init(Sampler *sampler, uint32_t wanted, size_t entry_size, Arena *arena)
{
	*sampler = (Sampler){.threshold = wanted > 0 ? SAMPLE_ALL : 0, .wanted = wanted};
	tally_init(&sampler->tally, entry_size, arena);
}

/* The threshold that leaves at most "wanted" entries. */
static uint64_t
threshold_for(const Sampler *sampler, uint32_t wanted, Arena *arena)
{
	const uint32_t size = sampler->tally.size;

	if (wanted == 0)
		return 0;
	if (size <= wanted)
		return sampler->threshold;

	uint64_t *const hashes = ARENA_ARRAY(arena, uint64_t, size);

	for (uint32_t i = 0; i < size; i++)
		hashes[i] = entry_hash(sampler, i);

	const uint64_t threshold = select_nth(hashes, size, wanted);

	arena_free(hashes);
	return min_u64(threshold, sampler->threshold);
}

static void
prune(Sampler *sampler)
{
	Tally *const tally = &sampler->tally;
	bool *const keep = ARENA_ARRAY(tally->store.arena, bool, tally->size);

	sampler->threshold = threshold_for(sampler, sampler->wanted, tally->store.arena);
	for (uint32_t i = 0; i < tally->size; i++)
	{
		keep[i] = entry_hash(sampler, i) < sampler->threshold;
		if (sampler->release != NULL && !keep[i])
			sampler->release(tally_at(tally, i));
	}
	tally_retain(tally, keep);
	arena_free(keep);
}

/* The entry for a sample hash, or NULL if that hash is not sampled. */
void *
sampler_enter(Sampler *sampler, uint64_t hash)
{
	if (hash >= sampler->threshold)
		return NULL;
	if (sampler->tally.size > sampler->wanted + (sampler->wanted - 1) / 4)
	{
		prune(sampler);
		if (hash >= sampler->threshold)
			return NULL;
	}
	return tally_enter(&sampler->tally, key_of_word(hash, sizeof(hash)));
}

void
sampler_add(Sampler *sampler, uint64_t hash, uint64_t weight)
{
	TallyEntry *const entry = sampler_enter(sampler, hash);

	if (entry != NULL)
		entry->count += weight;
}

void
sampler_merge(Sampler *sampler, const Sample *sample)
{
	sampler->threshold = min_u64(sampler->threshold, sample->threshold);
	for (uint32_t i = 0; i < sample->size && sample->entries[i].rank < sampler->threshold; i++)
	{
		const uint64_t ahead = sample->entries[min_u64(i + LOOKAHEAD, sample->size - 1)].rank;

		host_poll_at(i);
		tally_prefetch_index(&sampler->tally, tally_hash(key_of_word(ahead, sizeof(ahead))));
		sampler_add(sampler, sample->entries[i].rank, sample->entries[i].item);
	}
}

/* Like sampler_finish(), but each item is the number of an entry in the tally. */
Sample
sampler_order(const Sampler *sampler, uint32_t wanted, Arena *arena)
{
	Sample sample = {.threshold = threshold_for(sampler, wanted, arena),
					 .entries = ARENA_ARRAY(arena, Ranked, sampler->tally.size)};

	for (uint32_t i = 0; i < sampler->tally.size; i++)
	{
		sample.entries[sample.size] = (Ranked){.rank = entry_hash(sampler, i), .item = i};
		sample.size += entry_hash(sampler, i) < sample.threshold;
	}
	sort_ranked(sample.entries, sample.size, arena);
	return sample;
}

/* The sample of at most "wanted" keys.  Leaves the sampler as it is. */
Sample
sampler_finish(const Sampler *sampler, uint32_t wanted, Arena *arena)
{
	const Sample sample = sampler_order(sampler, wanted, arena);

	for (Ranked *entry = sample.entries; entry < sample.entries + sample.size; entry++)
		entry->item = ((TallyEntry *) tally_at(&sampler->tally, (uint32_t) entry->item))->count;
	return sample;
}

/* The same sample with at most "precision" significant bits of each hash. */
Sample
sample_coarsen(const Sample *sample, uint32_t precision, Arena *arena)
{
	Sample coarse = {.precision = (uint32_t) min_u64(precision, sample_precision(sample)),
					 .entries = ARENA_ARRAY(arena, Ranked, sample->size)};

	coarse.threshold = sample_shorten(sample->threshold, coarse.precision);
	for (uint32_t i = 0; i < sample->size; i++)
	{
		const uint64_t hash = sample_shorten(sample->entries[i].rank, coarse.precision);

		if (coarse.size > 0 && coarse.entries[coarse.size - 1].rank == hash)
			coarse.entries[coarse.size - 1].item += sample->entries[i].item;
		else if (hash < coarse.threshold)
			coarse.entries[coarse.size++] = (Ranked){hash, sample->entries[i].item};
	}
	return coarse;
}

/* The entry that counts the key with this sample hash, or NULL. */
const Ranked *
sample_find(const Sample *sample, uint64_t hash)
{
	hash = sample_shorten(hash, sample_precision(sample));

	uint32_t low = 0;
	uint32_t high = hash < sample->threshold ? sample->size : 0;

	while (low < high)
	{
		const uint32_t middle = (low + high) / 2;

		if (sample->entries[middle].rank == hash)
			return &sample->entries[middle];
		if (sample->entries[middle].rank < hash)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}
