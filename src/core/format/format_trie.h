/*
 * format_trie.h
 *		The stored form of a prefix sketch's trie.
 */
#ifndef SKETCH_FORMAT_TRIE_H
#define SKETCH_FORMAT_TRIE_H

#include "core/format/bytes.h"
#include "core/prefix/trie.h"

extern void write_trie(Writer *writer, const Trie *trie);
extern void read_trie(Reader *reader, Summary *summary);

/* Checks that each prefix that could be listed is a value of the sketch's kind. */
extern void validate_trie(const Summary *summary);

#endif
