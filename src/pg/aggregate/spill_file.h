/*
 * spill_file.h
 *		Many lists of bytes that share one buffer and one temporary file.
 *
 * Thousands of groups of a hash aggregate may spill their input at once (see spill.h).  A file for
 * each would use up file descriptors, and take a page of buffer each.  So the aggregate has one
 * spill file, and each group that spills has a list in it.
 *
 * Bytes are appended to the lists in any order, and each list is later read from its start, any
 * number of times.  The file and its lists go when the hash table is emptied.
 */
#ifndef SKETCH_PG_SPILL_FILE_H
#define SKETCH_PG_SPILL_FILE_H

#include "nodes/execnodes.h"

typedef struct SpillList SpillList;

/* Gets a stretch of a list.  What was appended at once is never divided. */
typedef void (*SpillReader)(const uint8 *data, size_t size, void *argument);

#pragma GCC visibility push(hidden)

/* "hash_context" is the aggregate's context for its hash table. */
extern SpillList *spill_list_create(ExprContext *hash_context);

/* Returns room for "size" bytes.  Call spill_list_commit() with the end of those that were used. */
extern uint8 *spill_list_reserve(SpillList *list, size_t size);
extern void spill_list_commit(SpillList *list, const uint8 *end);

extern void spill_list_read(const SpillList *list, SpillReader reader, void *argument);

#pragma GCC visibility pop

#endif
