/*
 * sections.h
 *		The sections of the stored form, for format.c and each other.
 *
 * Each reader checks all that later code relies on, and allocates no more than
 * the bytes that it was given can account for.
 */
#ifndef SKETCH_SECTIONS_H
#define SKETCH_SECTIONS_H

#include "core/format/bytes.h"
#include "core/spread/spread.h"

/* Of a key with the one before.  It bounds what keys take in memory by what they take stored. */
#define MAX_SHARED_BYTES 255

/* Keys in rising order, each at the start of a struct of "stride" bytes. */
extern void write_keys(Writer *writer, const void *first, size_t stride, uint32_t count);
extern void *read_keys(Reader *reader, size_t stride, uint32_t limit, uint32_t *count);

extern void write_names(Writer *writer, const Summary *summary);
extern void read_names(Reader *reader, Summary *summary);

extern void write_counters(Writer *writer, const Counters *counters);
extern void read_levels(Reader *reader, Summary *summary);
extern void read_counters(Reader *reader, Counters *counters);

extern void write_marks(Writer *writer, const Marks *marks);
extern void read_marks(Reader *reader, Summary *summary);

/* A count sketch's sample of keys, with their counts. */
extern void write_key_sample(Writer *writer, const Sample *sample);
extern void read_key_sample(Reader *reader, Summary *summary);

/* The full hashes of a sample, and if "with_items" its counts or tags. */
extern void write_sample(Writer *writer, const Sample *sample, bool with_items);
extern Sample read_sample(Reader *reader, uint32_t limit, bool with_items);

extern void write_spread(Writer *writer, const SpreadImage *image);
extern void read_spread(Reader *reader, Summary *summary);
extern void read_spread_v1(Reader *reader, Summary *summary);

#endif
