/*
 * column.h
 *		Columns of integers in the stored form.
 */
#ifndef SKETCH_COLUMN_H
#define SKETCH_COLUMN_H

#include "core/format/bytes.h"

extern void write_column(Writer *writer, const uint64_t *values, size_t count);
extern uint64_t *read_column(Reader *reader, size_t count);
extern uint32_t *read_rising(Reader *reader, uint32_t count, uint32_t among, const char *problem);

#endif
