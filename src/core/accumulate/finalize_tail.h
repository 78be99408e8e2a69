/*
 * finalize_tail.h
 *		Chooses the marks and counters that stand for the keys without a name.
 */
#ifndef SKETCH_FINALIZE_TAIL_H
#define SKETCH_FINALIZE_TAIL_H

#include "core/summary/draft.h"

/*
 * Gives the summary marks and counters, in "room" bytes, for the candidates that
 * are left in the draft after the names were chosen.  "salt" breaks ties.
 */
extern void finalize_tail(Draft *draft, Summary *summary, uint64_t room, uint64_t salt,
						  Arena *arena);

/* What a summary's marks and counters take of such room. */
extern size_t tail_bytes(const Summary *summary, Arena *arena);

#endif
