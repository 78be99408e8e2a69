/*
 * owner.h
 *		Whose rights a rollup works with.
 *
 * A table's owner can attach code to it, in a trigger or an index expression, and that code runs
 * with the rights of whoever uses the table.  So a rollup's relations and its source have one
 * owner, and all SQL on them runs as that role, whoever asked for it.
 */
#ifndef SKETCH_ROLLUP_OWNER_H
#define SKETCH_ROLLUP_OWNER_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* InvalidOid if the relation is gone. */
extern Oid owner_of_relation(Oid relid);

/* Whether the tables that the definition names are really its owner's. */
extern bool owner_has_parts(const Rollup *rollup);
extern void owner_check_parts(const Rollup *rollup);

/* Whether the source's owner would gain nothing by running code as the rollup's. */
extern bool owner_trusts_source(const Rollup *rollup);
extern void owner_check_source(const Rollup *rollup);

#pragma GCC visibility pop

#endif
