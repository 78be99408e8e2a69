/*
 * sample.h
 *		A uniform sample of the distinct keys, with exact counts.
 *
 * Invariant: it holds every key whose sample hash is below the threshold, with
 * all of its occurrences, and no other.  The threshold only falls, so samples
 * merge without loss: take the lower threshold and add the counts.
 *
 * A stored sample need only tell its own keys apart, so it may keep just the
 * leading significant bits of each hash, as a floating-point number does.  The
 * small hashes, which are all that a large union keeps, then lose the least.
 * Keys whose shortened hashes are the same count as one.
 */
#ifndef SKETCH_SAMPLE_H
#define SKETCH_SAMPLE_H

#include "base/sort.h"
#include "core/summary/tally.h"

/* Sample hashes are below this.  As a threshold it means that every key is there. */
#define SAMPLE_HASH_BITS 48
#define SAMPLE_ALL (UINT64_C(1) << SAMPLE_HASH_BITS)

/* A finished sample.  Each entry's rank is a sample hash, rising, and its item a count. */
typedef struct Sample
{
	uint64_t threshold;
	uint32_t size;
	uint32_t precision; /* the significant bits kept of each hash, or 0 for all */
	Ranked *entries;
} Sample;

/* A sample being taken.  It may hold more than "wanted" entries, and stale ones. */
typedef struct Sampler
{
	Tally tally;
	uint64_t threshold;
	uint32_t wanted;
	void (*release)(void *entry); /* frees what a dropped entry's payload holds, or NULL */
} Sampler;

extern void sampler_init(Sampler *sampler, uint32_t wanted, size_t entry_size, Arena *arena);
extern void *sampler_enter(Sampler *sampler, uint64_t hash);
extern void sampler_add(Sampler *sampler, uint64_t hash, uint64_t weight);
extern void sampler_merge(Sampler *sampler, const Sample *sample);
extern Sample sampler_order(const Sampler *sampler, uint32_t wanted, Arena *arena);
extern Sample sampler_finish(const Sampler *sampler, uint32_t wanted, Arena *arena);
extern const Ranked *sample_find(const Sample *sample, uint64_t hash);
extern Sample sample_coarsen(const Sample *sample, uint32_t precision, Arena *arena);

static inline uint32_t
sample_precision(const Sample *sample)
{
	return sample->precision > 0 ? sample->precision : SAMPLE_HASH_BITS;
}

/* The precision at which the entries of two samples can be compared. */
static inline uint32_t
sample_common_precision(const Sample *a, const Sample *b)
{
	return (uint32_t) min_u64(sample_precision(a), sample_precision(b));
}

/* The hash with all but its first "precision" significant bits cleared. */
static inline uint64_t
sample_shorten(uint64_t hash, uint32_t precision)
{
	const uint64_t dropped = less_u64(bit_length(hash), precision);

	return hash >> dropped << dropped;
}

/* Mixed again, so that being sampled says nothing of a key's bucket or rank among ties. */
static inline uint64_t
sample_hash(uint64_t key_hash)
{
	return key_hash * UINT64_C(0xD6E8FEB86659FD93) >> 16;
}

/* The chance that a key is sampled. */
static inline double
sample_rate(uint64_t threshold)
{
	return (double) threshold / (double) SAMPLE_ALL;
}

#endif
