/*
 * format_spread.h
 *		The stored form of a spread sketch that is not exact.
 */
#ifndef SKETCH_FORMAT_SPREAD_H
#define SKETCH_FORMAT_SPREAD_H

#include "core/format/bytes.h"
#include "core/spread/image.h"

/* The oldest version, from 2 on, that holds all of the image.  write_spread() writes that. */
extern uint8_t spread_version_needed(const SpreadImage *image);
extern void write_spread(Writer *writer, const SpreadImage *image);
extern void read_spread(Reader *reader, Summary *summary);

#endif
