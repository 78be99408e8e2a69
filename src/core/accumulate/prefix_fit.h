/*
 * prefix_fit.h
 *		How a prefix sketch shares its bytes between whole keys and its trie.
 *
 * A prefix sketch is a count sketch of the whole keys and, unless that is exact, a
 * trie.  Without a limit from hc_fit it has a budget of its own, since both parts
 * grow with the length of the keys.  By default that is just under 100,000 bytes.
 */
#ifndef SKETCH_PREFIX_FIT_H
#define SKETCH_PREFIX_FIT_H

#include "core/prefix/trie.h"

/*
 * Takes a summary whose keys are finalized.  If they take too much, returns the
 * "max_bytes" to finalize them under instead, and otherwise 0.
 */
extern uint32_t prefix_fit_keys(const Summary *summary, Arena *scratch);

/* Gives a summary that is not exact as much of the trie as it has room for. */
extern void prefix_fit_trie(Summary *summary, Trie trie, Arena *scratch);

#endif
