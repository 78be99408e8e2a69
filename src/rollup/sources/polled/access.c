/*
 * access.c
 *		Reading a relation that may be another role's, without running that role's code as ours.
 *
 * A query runs the functions of every view, policy, index and type that it meets, with the rights
 * of whoever runs it.  Say that Ann's rollup polls Bob's view.  Bob can replace the view at any
 * time by one that calls a function of his, and the next refresh would run that as Ann.  A
 * materialized view has the same weakness, but Ann at least chooses when to refresh it.  A rollup
 * refreshes itself.
 *
 * So a poll first walks through the source's views and policies, and notes the other owners.  An
 * owner who has Ann's rights anyway, such as a superuser, does not count.  If none is left, the
 * query just runs.  Otherwise:
 *
 * - No function runs as Ann unless its owner has her rights.  Bob's SECURITY DEFINER functions run
 * as Bob, but must have no arguments, through which he could receive what was computed as Ann.
 *
 * - If Bob wrote a part of the query, as a view, a policy or a foreign table, he could also call
 *   other people's functions in it, such as pg_read_file() or query_to_xml().  Then a function must
 *   be one that Bob may call himself, and be immutable, or stable and a superuser's.
 *
 * - A policy or a security_invoker view reads its tables as Ann.  Bob's may name only tables of
 * which he may read every row.
 *
 * The functions are checked by hooks as they come to be called.  Looking for them in advance would
 * miss some: the planner folds the constants in index expressions, and an input function checks the
 * constraints of a domain.
 *
 * This is not complete isolation.  Bob's view still runs with Ann as the current user, so pg_stats
 * shows it her statistics, and what it makes of them decides her counts, her errors and how long
 * her refresh takes.  The rules, and the read-only transaction of fetch.c, only take away the
 * direct ways for him to act as her or to keep what he saw.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/objectaccess.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteHandler.h"
#include "rewrite/rowsecurity.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "rollup/definition/owner.h"
#include "rollup/definition/spi_context.h"
#include "rollup/sources/is_stream.h"
#include "rollup/sources/polled/access.h"

/* What the walk has found out about a source. */
typedef struct Owners
{
	const Rollup *rollup;
	bool has_others; /* some relation is of a role that lacks the rights of the rollup's owner */
	List *authors;	 /* those of them who wrote a part of the query */
} Owners;

/* A relation on the way from the source down to its tables. */
typedef struct Step
{
	Owners *owners;
	const struct Step *above;
	Oid relation;
	Oid author; /* who chose what this step reads with the rollup's rights, if another role did */
} Step;

/* Those of the poll that is running, if it needs the hooks. */
static const Owners *guarded = NULL;

static object_access_hook_type next_object_access_hook = NULL;
static needs_fmgr_hook_type next_needs_fmgr_hook = NULL;
static fmgr_hook_type next_fmgr_hook = NULL;

void
access_check_select(Oid relation, Oid role)
{
	if (!role_may_select(relation, role))
		aclcheck_error(ACLCHECK_NO_PRIV, get_relkind_objtype(get_rel_relkind(relation)),
					   get_rel_name(relation));
}

/* Returns the relation's owner if that role lacks the rights of the rollup's, or InvalidOid. */
static Oid
note_owner(Owners *owners, Oid relation, bool is_written)
{
	const Oid owner = owner_of_relation(relation);

	if (!OidIsValid(owner) || has_privs_of_role(owner, owners->rollup->owner))
		return InvalidOid;
	owners->has_others = true;
	if (is_written || get_rel_relkind(relation) == RELKIND_FOREIGN_TABLE)
		owners->authors = list_append_unique_oid(owners->authors, owner);
	return owner;
}

static void
check_author_reads(const Step *step, Oid relation)
{
	if (pg_class_aclcheck(relation, step->author, ACL_SELECT) != ACLCHECK_OK ||
		check_enable_rls(relation, step->author, true) == RLS_ENABLED)
		ereport(
			ERROR,
			(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			 errmsg("rollup \"%s\" cannot read \"%s\" through \"%s\"", step->owners->rollup->name,
					get_rel_name(relation), get_rel_name(step->relation)),
			 errdetail("Role \"%s\" decides what is read there, and may not read all of \"%s\".",
					   GetUserNameFromId(step->author, false), get_rel_name(relation))));
}

static void visit_relation(Owners *owners, const Step *above, Oid relid);

static bool
visit_node(Node *node, void *context)
{
	const Step *step = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, visit_node, context, QTW_EXAMINE_RTES_BEFORE);
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, visit_node, context);

	const RangeTblEntry *item = (const RangeTblEntry *) node;

	/* Before PostgreSQL 16 a view lists itself, as OLD and NEW. */
	if (item->rtekind != RTE_RELATION || item->relid == step->relation)
		return false;
	if (OidIsValid(step->author))
		check_author_reads(step, item->relid);
	visit_relation(step->owners, step, item->relid);
	return false;
}

/* The server checks the tables of an ordinary view against the rights of the view's owner. */
static void
visit_view(Step *step, Relation view)
{
	const Oid owner = note_owner(step->owners, step->relation, true);

	if (RelationHasSecurityInvoker(view))
	{
		step->author = owner;
		for (const Step *above = step->above; above != NULL && !OidIsValid(step->author);
			 above = above->above)
			step->author = note_owner(step->owners, above->relation, true);
	}
	(void) visit_node(copyObjectImpl(get_view_query(view)), step);
}

/* A poll would find no rows in a stream, and take that for the truth. */
static void
check_not_stream(const Rollup *rollup, Oid table)
{
	if (relation_is_stream(table))
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("rollup \"%s\" cannot poll stream \"%s\"", rollup->name,
							   get_rel_name(table)),
						errdetail("Its source reads the stream, which keeps no rows."),
						errhint("Make the stream itself the source of a rollup.")));
}

static void
visit_table(Step *step, Relation table)
{
	List *conditions = NIL;
	const ListCell *item;

	foreach (item, find_all_inheritors(step->relation, NoLock, NULL))
	{
		check_not_stream(step->owners->rollup, lfirst_oid(item));
		(void) note_owner(step->owners, lfirst_oid(item), false);
	}
	if (!table->rd_rel->relrowsecurity || table->rd_rsdesc == NULL)
		return;
	foreach (item, table->rd_rsdesc->policies)
	{
		const RowSecurityPolicy *policy = lfirst(item);

		if (policy->polcmd == ACL_SELECT_CHR || policy->polcmd == '*')
			conditions = lappend(conditions, copyObjectImpl(policy->qual));
	}
	step->author = note_owner(step->owners, step->relation, conditions != NIL);
	(void) visit_node((Node *) conditions, step);
}

/* The lock, which the query would take anyway, keeps the relation as it was found. */
static void
visit_relation(Owners *owners, const Step *above, Oid relid)
{
	Step step = {.owners = owners, .above = above, .relation = relid};

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	for (; above != NULL; above = above->above)
	{
		if (above->relation == relid)
			return;
	}

	Relation relation = relation_open(relid, AccessShareLock);

	if (relation->rd_rel->relkind == RELKIND_VIEW)
		visit_view(&step, relation);
	else
		visit_table(&step, relation);
	relation_close(relation, NoLock);
}

/* These are stable, and yet read any table that they are told to. */
static bool
reads_any_table(Oid function)
{
	return function == F_TABLE_TO_XML || function == F_TABLE_TO_XML_AND_XMLSCHEMA ||
		   function == F_SCHEMA_TO_XML || function == F_SCHEMA_TO_XML_AND_XMLSCHEMA ||
		   function == F_DATABASE_TO_XML || function == F_DATABASE_TO_XML_AND_XMLSCHEMA;
}

/* No query can name a function that takes a value of type internal, such as an aggregate's step. */
static bool
is_internal(const FormData_pg_proc *function)
{
	for (int i = 0; i < function->pronargs; i++)
	{
		if (function->proargtypes.values[i] == INTERNALOID)
			return true;
	}
	return false;
}

static bool
authors_may_call(const FormData_pg_proc *function)
{
	const ListCell *item;

	if (guarded->authors == NIL || is_internal(function))
		return true;
	foreach (item, guarded->authors)
	{
		if (!DatumGetBool(DirectFunctionCall3(
				has_function_privilege_id_id, ObjectIdGetDatum(lfirst_oid(item)),
				ObjectIdGetDatum(function->oid), CStringGetTextDatum("EXECUTE"))))
			return false;
	}
	return function->prosecdef || function->provolatile == PROVOLATILE_IMMUTABLE ||
		   (function->provolatile == PROVOLATILE_STABLE && superuser_arg(function->proowner) &&
			!reads_any_table(function->oid));
}

/* "is_named" is false for a call that the server makes by itself, as of an output function. */
static bool
is_refused(Oid oid, bool is_named)
{
	if (guarded == NULL || GetUserId() != guarded->rollup->owner)
		return false;

	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(oid));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", oid);

	const FormData_pg_proc *function = (Form_pg_proc) GETSTRUCT(tuple);
	const bool is_allowed = ((function->prosecdef && function->pronargs == 0) ||
							 has_privs_of_role(function->proowner, guarded->rollup->owner)) &&
							(!is_named || authors_may_call(function));

	ReleaseSysCache(tuple);
	return !is_allowed;
}

static void
refuse(Oid function)
{
	ereport(
		ERROR,
		(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
		 errmsg("rollup \"%s\" cannot run function %s", guarded->rollup->name,
				format_procedure(function)),
		 errdetail("Its source depends on another role, which must not be able to act with the "
				   "rights of the rollup's owner."),
		 errhint("Give the rollup to that role, or have that role call it in a SECURITY DEFINER "
				 "function without arguments.")));
}

/* The executor reports each function of an expression, also while the planner folds constants. */
static void
on_object_access(ObjectAccessType access, Oid catalog, Oid object, int part, void *argument)
{
	if (next_object_access_hook != NULL)
		next_object_access_hook(access, catalog, object, part, argument);
	if (access == OAT_FUNCTION_EXECUTE && is_refused(object, true))
		refuse(object);
}

/* This also keeps an SQL function from being inlined, after which no hook would see it. */
static bool
needs_call_hook(Oid function)
{
	return (next_needs_fmgr_hook != NULL && next_needs_fmgr_hook(function)) ||
		   is_refused(function, true);
}

/* The planner calls some functions outside any expression, as to try an operator on statistics. */
static void
on_call(FmgrHookEventType event, FmgrInfo *function, Datum *private)
{
	if (event == FHET_START && is_refused(function->fn_oid, false))
		refuse(function->fn_oid);
	if (next_fmgr_hook != NULL)
		next_fmgr_hook(event, function, private);
}

static void
install_hooks(void)
{
	static bool is_installed = false;

	if (is_installed)
		return;
	next_object_access_hook = object_access_hook;
	object_access_hook = on_object_access;
	next_needs_fmgr_hook = needs_fmgr_hook;
	needs_fmgr_hook = needs_call_hook;
	next_fmgr_hook = fmgr_hook;
	fmgr_hook = on_call;
	is_installed = true;
}

void
access_run(const Rollup *rollup, void (*work)(void *context), void *context)
{
	Owners owners = {.rollup = rollup};
	const Owners *outer = guarded;

	access_check_select(rollup->source, rollup->owner);
	visit_relation(&owners, NULL, rollup->source);
	if (!owners.has_others)
	{
		work(context);
		return;
	}

	const int guc_level = NewGUCNestLevel();

	/* A parallel worker would not have the hooks. */
	spi_set_until_popped("max_parallel_workers", "0");
	spi_set_until_popped("max_parallel_workers_per_gather", "0");
	install_hooks();
	guarded = &owners;
	PG_TRY();
	{
		work(context);
	}
	PG_FINALLY();
	{
		guarded = outer;
	}
	PG_END_TRY();
	AtEOXact_GUC(false, guc_level);
}
