/*
 * format_spread_v1.h
 *		Reads a spread sketch of format 1.
 */
#ifndef SKETCH_FORMAT_SPREAD_V1_H
#define SKETCH_FORMAT_SPREAD_V1_H

#include "core/format/bytes.h"
#include "core/spread/image.h"

extern void read_spread_v1(Reader *reader, Summary *summary);

#endif
