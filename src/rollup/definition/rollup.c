/*
 * rollup.c
 *		Reading the queries of a rollup's views, and deriving its tiers and measures.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/pg_class.h"
#include "catalog/pg_rewrite.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
#include "rewrite/rewriteSupport.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/rollup.h"
#include "rollup/time/bucket_settings.h"

/* The last committed query of a view, for when another transaction has the view locked. */
static Query *
query_in_catalog(Oid view)
{
	AcceptInvalidationMessages();

	HeapTuple tuple =
		SearchSysCache2(RULERELNAME, ObjectIdGetDatum(view), CStringGetDatum(ViewSelectRuleName));
	bool is_null;

	if (!HeapTupleIsValid(tuple))
		return NULL;

	const Datum actions = SysCacheGetAttr(RULERELNAME, tuple, Anum_pg_rewrite_ev_action, &is_null);
	const List *queries = stringToNode(TextDatumGetCString(actions));

	ReleaseSysCache(tuple);
	return linitial_node(Query, queries);
}

/* The view may be anybody's, and its owner must not be able to hold us up by locking it. */
Query *
rollup_view_query(Oid relid)
{
	if (get_rel_relkind(relid) != RELKIND_VIEW)
		return NULL;
	if (!ConditionalLockRelationOid(relid, AccessShareLock))
		return query_in_catalog(relid);

	Relation view = try_relation_open(relid, NoLock);
	Query *query = NULL;

	if (view != NULL)
	{
		query = copyObjectImpl(get_view_query(view));
		relation_close(view, NoLock);
	}
	UnlockRelationOid(relid, AccessShareLock);
	return query;
}

List *
rollup_view_relations(Oid view)
{
	Query *query = rollup_view_query(view);
	List *relations = NIL;
	List *functions;
	bool has_row_security;

	if (query != NULL)
		extract_query_dependencies((Node *) query, &relations, &functions, &has_row_security);
	return relations;
}

SourceColumn
rollup_source_column(Oid source, AttrNumber number)
{
	SourceColumn column = {.number = number, .name = get_attname(source, number, false)};

	get_atttypetypmodcoll(source, number, &column.type, &column.typmod, &column.collation);
	column.type = getBaseTypeAndTypmod(column.type, &column.typmod);
	return column;
}

static Expr *
column_reference(const Rollup *rollup, const SourceColumn *column)
{
	return (Expr *) makeVar(1, column->number, get_atttype(rollup->source, column->number), -1,
							column->collation, 0);
}

/* Format 1 has no aggregate in its definition, only the columns of one. */
static RollupMeasure *
format1_measure(const Rollup *rollup)
{
	RollupMeasure *measure = palloc(sizeof(RollupMeasure));

	*measure = (RollupMeasure){
		.name = "sketch",
		.kind = rollup_has_weight(rollup) ? &weights_measure : &keys_measure,
		.argument = column_reference(rollup, &rollup->key),
		.second = rollup_has_weight(rollup) ? column_reference(rollup, &rollup->weight) : NULL,
		.type = extension_sketch_type(),
		.input_collation = rollup->key.collation,
	};
	return measure;
}

void
rollup_complete(Rollup *rollup)
{
	Tier finest = {
		.width = *rollup->width,
		.retention = rollup->retention,
		.bucketing = bucketing_create(rollup->time.type, rollup->width, rollup->zone),
	};

	if (rollup->has_origin)
		bucketing_set_origin(&finest.bucketing, rollup->origin);
	rollup->tiers = tiers_parse(&finest, rollup->coarser);
	rollup->nmeasures = rollup->targets != NIL ? list_length(rollup->targets) : 1;
	rollup->measures =
		rollup->targets != NIL ? measures_read(rollup->targets) : format1_measure(rollup);
}
