/*
 * specimens.h
 *		Small sketches that between them use every part of the stored format.
 */
#ifndef SKETCH_TEST_SPECIMENS_H
#define SKETCH_TEST_SPECIMENS_H

#include "sketches.h"

extern void specimens_visit(void (*visit)(Stored specimen));

/* An exact sketch of one key, which need not be valid for its kind. */
extern Stored specimen_of_key(const char *kind, const void *data, size_t length);

#endif
