/*
 * stream_sample.h
 *		The key sample of a stream, while its rows come in.
 *
 * It takes the same sample as a Sampler (summary/sample.h) in half the memory,
 * and with one cache miss for a sampled row, because its entries are no more
 * than a hash and a count, and lie in the hash table itself.
 */
#ifndef SKETCH_STREAM_SAMPLE_H
#define SKETCH_STREAM_SAMPLE_H

#include "core/summary/sample.h"

typedef struct SampledKey
{
	uint64_t hash;	/* a sample hash */
	uint64_t count; /* 0 for a free slot */
} SampledKey;

typedef struct StreamSample
{
	uint64_t threshold; /* every key whose sample hash is below this is in a slot */
	SampledKey *slots;
	uint32_t slot_count;
	uint32_t size;
	uint32_t wanted;
	Arena *arena;
} StreamSample;

extern void stream_sample_init(StreamSample *sample, uint32_t wanted, uint64_t *hashes,
							   uint32_t count, Arena *arena);
extern void stream_sample_add(StreamSample *sample, uint64_t hash, uint64_t weight);
extern uint64_t stream_sample_count(const StreamSample *sample, uint64_t hash);
extern Sampler *stream_sample_copy(const StreamSample *sample, Arena *arena);

#endif
