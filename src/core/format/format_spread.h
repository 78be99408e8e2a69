/*
 * format_spread.h
 *		The stored form of a spread sketch that is not exact.
 */
#ifndef SKETCH_FORMAT_SPREAD_H
#define SKETCH_FORMAT_SPREAD_H

#include "core/format/bytes.h"
#include "core/spread/image.h"

extern void write_spread(Writer *writer, const SpreadImage *image);
extern void read_spread(Reader *reader, Summary *summary);

#endif
