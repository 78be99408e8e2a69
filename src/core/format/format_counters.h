/*
 * format_counters.h
 *		The stored form of the counters and of the marks.
 */
#ifndef SKETCH_FORMAT_COUNTERS_H
#define SKETCH_FORMAT_COUNTERS_H

#include "core/format/bytes.h"
#include "core/summary/summary.h"

extern void write_counters(Writer *writer, const Counters *counters);
extern void read_levels(Reader *reader, Summary *summary);
extern void read_counters(Reader *reader, Counters *counters);

extern void write_marks(Writer *writer, const Marks *marks);
extern void read_marks(Reader *reader, Summary *summary);

#endif
