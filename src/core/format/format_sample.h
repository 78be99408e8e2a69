/*
 * format_sample.h
 *		The stored form of samples.
 */
#ifndef SKETCH_FORMAT_SAMPLE_H
#define SKETCH_FORMAT_SAMPLE_H

#include "core/format/bytes.h"
#include "core/summary/summary.h"

/* A count sketch's sample of keys, with their counts. */
extern void write_key_sample(Writer *writer, const Sample *sample);
extern void read_key_sample(Reader *reader, Summary *summary);

/* The full hashes of a sample, and if "with_items" its counts or tags. */
extern void write_sample(Writer *writer, const Sample *sample, bool with_items);
extern Sample read_sample(Reader *reader, uint32_t limit, bool with_items);

#endif
