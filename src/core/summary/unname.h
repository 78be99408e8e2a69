/*
 * unname.h
 *		Moves one name of a count summary into its counters.
 */
#ifndef SKETCH_UNNAME_H
#define SKETCH_UNNAME_H

#include "core/summary/summary.h"

/* The summary without names[index].  It is not exact, and the other names are as they were. */
extern Summary summary_unname(const Summary *summary, uint32_t index, Arena *arena);

/* Gives an exact summary the counters and the sample that it needs once a count is in doubt. */
extern Summary summary_as_inexact(const Summary *summary, Arena *arena);

#endif
