/*
 * owner.h
 *		Which objects are a rollup's own, and whose rights it works with.
 *
 * owner.c explains the rules.  None of these functions takes a lock.
 */
#ifndef SKETCH_ROLLUP_OWNER_H
#define SKETCH_ROLLUP_OWNER_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* Whether a role may select from a relation, or from some of its columns. */
extern bool role_may_select(Oid relation, Oid role);

/* InvalidOid if the relation is gone. */
extern Oid owner_of_relation(Oid relid);

/* Whether the tables that the definition names belong to the rollup.  Needed to touch them. */
extern bool owner_has_relations(const Rollup *rollup);
extern void owner_check_relations(const Rollup *rollup);

/* Checks that the tables have the definition's owner.  Needed to run SQL on them as that role. */
extern void owner_check_tables(const Rollup *rollup);

/*
 * Checks that every object that the definition names belongs to the rollup, and that the current
 * user owns all of its relations.  Needed to lock, drop or hand them over.
 */
extern void owner_check_caller(const Rollup *rollup);

/* Checks that the current user has the rights of the owner of one more object of the rollup. */
extern void owner_check_object(const Rollup *rollup, Oid owner, const char *object_name);

/* Whether all relations and the row type have the definition's owner. */
extern bool owner_is_uniform(const Rollup *rollup);

/*
 * Whether the rollup's owner may read the source, and the source's owner would gain nothing by
 * having code run as the rollup's.
 */
extern bool owner_trusts_source(const Rollup *rollup);
extern void owner_check_source(const Rollup *rollup);

/*
 * Records that the tables and the row type belong to the definition, so that they are dropped with
 * it and stay its own under another owner.  A dump loses this, so each refresh calls it.
 */
extern void rollup_bind_relations(const Rollup *rollup);

#pragma GCC visibility pop

#endif
