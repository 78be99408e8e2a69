/*
 * objects.h
 *		The DDL of a rollup.  docs/rollup-internals.md shows each object whole.
 */
#ifndef SKETCH_ROLLUP_OBJECTS_H
#define SKETCH_ROLLUP_OBJECTS_H

#include "catalog/objectaddress.h"

#include "rollup/definition/job.h"

#pragma GCC visibility push(hidden)

/* objects.c */

/* Creates all of a new rollup, as the caller, who needs the usual rights; fills in its OIDs. */
extern void objects_create(Rollup *rollup, Oid schema);

/* Whether the owner or the caller may create what objects_upgrade() adds. */
extern bool objects_can_upgrade(const Rollup *rollup);

/* Turns the relations of a locked rollup of format 1, with an empty queue, into those of 2. */
extern void objects_upgrade(Rollup *rollup);

/* Stores changed settings. */
extern void objects_redefine(const Rollup *rollup);

/* Hands every part to a role, as the caller. */
extern void objects_give(const Rollup *rollup, Oid new_owner);

/*
 * A job for DDL on a rollup that exists.  Parsing and altering can run the owner's code, so it
 * works as the owner, unless only the caller may create objects in the rollup's schema.
 */
extern RollupJob objects_begin(const Rollup *rollup);

/* A qualified name for a new part, free among the relations and types of the schema. */
extern char *objects_choose_name(const char *rollup_name, const char *suffix, Oid schema);

/* The relation or the composite type that has such a name. */
extern Oid objects_find(const char *qualified_name);

/* The objects of a catalog that depend on a relation, or on one of its columns unless that is 0. */
extern List *objects_depending_on(Oid catalog, Oid relid, AttrNumber column);

/* The function of the rollup's name, whatever it is called today; or InvalidOid. */
extern Oid objects_function(const Rollup *rollup);

/* The owner of any function, or InvalidOid if it is gone. */
extern Oid objects_function_owner(Oid function);

/* tables.c */

extern void tables_create(const RollupJob *job, Rollup *rollup, Oid schema);

/* Give the tables of format 1 what they lack, and then, once no view uses them, drop the rest. */
extern void tables_extend(const RollupJob *job, Rollup *rollup, Oid schema);
extern void tables_trim(const RollupJob *job);

/*
 * Brings the columns of the store and the queue from one definition to the job's.  Measure m keeps
 * the values of the earlier measure origins[m], or starts as NULL if that is NO_ORIGIN.
 */
#define NO_ORIGIN (-1)
extern void tables_reshape(const RollupJob *job, const Rollup *before, const int *origins);

/* definition.c */

/* Creates the definition in that schema, or replaces its query. */
extern void definition_write(const RollupJob *job, Rollup *rollup, Oid schema);

/* The select list of the definition's subquery "settings".  It is to be parsed within a job. */
extern char *definition_settings(const Rollup *rollup);

/* A NULL for each column of a view from number "first" on, to continue or to be a select list. */
extern char *definition_null_columns(Oid view, int first);

/* A COLLATE clause if the type's own collation is another, and a NULL with that clause. */
extern char *sql_collate(Oid type, Oid collation);
extern char *sql_null(Oid type, int32 typmod, Oid collation);

/* names.c */

/* What users call a rollup and its columns, which ALTER can have changed since it was made. */
typedef struct ViewNames
{
	Oid schema;
	const char *view;
	List *columns;	  /* of the view: the bucket, the groups and the measures */
	Oid function_oid; /* if it exists already */
	Oid function_schema;
	const char *function; /* NULL for none */
} ViewNames;

/* The names for a new rollup.  Raises an error for one that is taken, or does without the function.
 */
extern ViewNames views_choose_names(const Rollup *rollup, Oid schema);

/* The names in use, but with those of the measures from "first_new" on taken from the rollup. */
extern ViewNames views_current_names(const Rollup *rollup, int first_new);

/* Gives a rollup that lacks it the function of its name, if that can be done. */
extern void views_name_function(const Rollup *rollup, ViewNames *names);

/* views.c */

/*
 * Creates those of the view, the view of the tiers, the row type and the function that the rollup
 * lacks, and replaces the others; a view can only gain columns at its end.  Then writes the
 * definition, which names them.
 */
extern void views_write(const RollupJob *job, Rollup *rollup, const ViewNames *names);

/* A view's options as a WITH clause, which CREATE OR REPLACE VIEW would otherwise reset. */
extern const char *views_options(const RollupJob *job, Oid view);

/* function.c */

/* The part of views_write() that follows the two views. */
extern void function_write(const RollupJob *job, Rollup *rollup, const ViewNames *names);

/* reshape.c */

/* Brings the tables and views from one definition to the job's, with "origins" as above. */
extern void reshape_rollup(const RollupJob *job, Rollup *rollup, const Rollup *before,
						   const int *origins);

/* privileges.c */

/* A rollup bypasses row-level security, so ALTER DEFAULT PRIVILEGES must not open it to anyone. */
extern void privileges_revoke_defaults(const RollupJob *job, Oid relid);

/* Gives a new view the grants and comments of the one that it replaces. */
extern void privileges_copy_view(const RollupJob *job, Oid old_view, Oid new_view);

#pragma GCC visibility pop

#endif
