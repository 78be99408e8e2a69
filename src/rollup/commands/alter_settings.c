/*
 * alter_settings.c
 *		Storing a changed setting without blocking a rollup's writers and readers.
 *
 * The settings are constants in the query of the definition view, which every writer and reader
 * opens for a moment.  CREATE OR REPLACE VIEW would lock that view exclusively until the
 * transaction ends, so that "BEGIN; SELECT hc_alter_rollup('r', 'retention', '1 year');" would stop
 * all of them until its COMMIT.  A table would avoid that, but a schema-only dump would lose it.
 *
 * So the new constants are written straight into the view's row of pg_rewrite.  That is an ordinary
 * transactional update: this transaction sees it at once, others see the old row until it commits,
 * and a rollback undoes it.  The lock of a refresh, which the caller holds, keeps other changes of
 * the view out.  The exclusive lock is still taken, but only for the commit itself, because
 * PostgreSQL assumes that a view's query does not change under a backend that has the view open.
 *
 * To add a setting of this kind, list it in definition_settings(), read it in load.c, and give it a
 * line in alter.c whose function calls settings_store().
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/pg_rewrite.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteSupport.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "rollup/schema/objects.h"
#include "rollup/commands/alter_settings.h"
#include "rollup/schema/definition.h"
#include "rollup/format1/objects.h"

/* The definitions that this transaction has changed, in TopTransactionContext. */
static List *changed = NIL;

static void
on_transaction(XactEvent event, void *unused)
{
	const List *definitions = changed;
	const ListCell *item;

	(void) unused;
	changed = NIL;
	if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PRE_PREPARE)
		return;
	foreach (item, definitions)
		LockRelationOid(lfirst_oid(item), AccessExclusiveLock);
}

static void
lock_at_commit(Oid definition)
{
	static bool is_registered = false;

	if (!is_registered)
	{
		RegisterXactCallback(on_transaction, NULL);
		is_registered = true;
	}

	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);

	changed = list_append_unique_oid(changed, definition);
	MemoryContextSwitchTo(outer);
}

/* In a definition, this is the subquery "settings". */
static RangeTblEntry *
first_from_item(const Query *query)
{
	return rt_fetch(linitial_node(RangeTblRef, query->jointree->fromlist)->rtindex, query->rtable);
}

static const RangeTblEntry *
parse_settings(const Rollup *rollup)
{
	const char *sql = psprintf("SELECT FROM (SELECT %s) AS settings", definition_settings(rollup));
	RawStmt *statement = linitial_node(RawStmt, raw_parser(sql, RAW_PARSE_DEFAULT));

	return first_from_item(parse_analyze_fixedparams(statement, sql, NULL, 0, NULL));
}

/* The new settings name the same objects as the old, so the view's dependencies stay right. */
static void
replace_settings(Oid definition, const RangeTblEntry *settings)
{
	Relation catalog = table_open(RewriteRelationId, RowExclusiveLock);
	HeapTuple old = SearchSysCacheCopy2(RULERELNAME, ObjectIdGetDatum(definition),
										CStringGetDatum(ViewSelectRuleName));
	int column = Anum_pg_rewrite_ev_action;
	bool is_null;

	if (!HeapTupleIsValid(old))
		elog(ERROR, "cache lookup failed for the query of view %u", definition);

	List *queries = stringToNode(
		TextDatumGetCString(heap_getattr(old, column, RelationGetDescr(catalog), &is_null)));
	RangeTblEntry *stored = first_from_item(linitial_node(Query, queries));

	stored->subquery = settings->subquery;
	stored->eref = settings->eref;

	Datum action = CStringGetTextDatum(nodeToString(queries));

	CatalogTupleUpdate(
		catalog, &old->t_self,
		heap_modify_tuple_by_cols(old, RelationGetDescr(catalog), 1, &column, &action, &is_null));
	table_close(catalog, RowExclusiveLock);
	CacheInvalidateRelcacheByRelid(definition);
	CommandCounterIncrement();
}

void
settings_store(const Rollup *rollup)
{
	const SpiContext spi = objects_begin(rollup);

	/* Format 1 has its settings among the view's own columns, and is replaced the usual way. */
	if (rollup->format == 1)
		format1_redefine(&spi);
	else
	{
		lock_at_commit(rollup->relations[ROLLUP_DEFINITION]);
		replace_settings(rollup->relations[ROLLUP_DEFINITION], parse_settings(rollup));
	}
	spi_context_end(&spi);
}
