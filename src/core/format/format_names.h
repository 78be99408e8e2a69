/*
 * format_names.h
 *		The stored form of the named keys and their counts.
 */
#ifndef SKETCH_FORMAT_NAMES_H
#define SKETCH_FORMAT_NAMES_H

#include "core/format/bytes.h"
#include "core/summary/summary.h"

/*
 * A key leaves out at most this many leading bytes that it shares with the one
 * before.  Without a limit, a small value could unpack to a huge one.
 */
#define MAX_SHARED_BYTES 255

/* Keys in rising order, each at the start of a struct of "stride" bytes. */
extern void write_keys(Writer *writer, const void *first, size_t stride, uint32_t count);
extern void *read_keys(Reader *reader, size_t stride, uint32_t limit, uint32_t *count);

extern void write_name_counts(Writer *writer, const Summary *summary);
extern void write_names(Writer *writer, const Summary *summary);
extern void read_names(Reader *reader, Summary *summary);

#endif
