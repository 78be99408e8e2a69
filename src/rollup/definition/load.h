/*
 * load.h
 *		Reading a rollup's definition from the query of its definition view.
 */
#ifndef SKETCH_ROLLUP_LOAD_H
#define SKETCH_ROLLUP_LOAD_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* A cheap test that rules out most relations: a definition's first column is hc_rollup_format. */
extern bool rollup_may_be_definition(Oid relid);

/*
 * Reads a definition view, or returns NULL if the relation is not one that the extension could have
 * written.  It leaves out rollup_complete(), so that it raises no error whatever the view holds,
 * and it waits for no lock.
 */
extern Rollup *rollup_try_load(Oid definition);

#pragma GCC visibility pop

#endif
