/*
 * versions.h
 *		What the batch scan does differently from one version of PostgreSQL to the next.
 */
#ifndef SKETCH_PG_SCAN_VERSIONS_H
#define SKETCH_PG_SCAN_VERSIONS_H

#include "commands/explain.h"
#include "executor/execExpr.h"
#include "pgstat.h"
#include "utils/rel.h"

#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

/*
 * The scan relies on how heapgettup_pagemode() keeps its place in a page, and on what an Agg node
 * has done by the time that it asks for its second row.  Neither is a promised interface, so a
 * version against which they have not been checked gets the ordinary plan.
 */
#define BATCH_SCAN_IS_SUPPORTED (PG_VERSION_NUM < 190000)

#if PG_VERSION_NUM < 160000
#define ExecAggCopyTransValue ExecAggTransReparent
#endif

/* pgstat_count_heap_getnext() for several rows. */
static inline void
count_rows_read(Relation relation, int rows)
{
	if (!pgstat_should_count_relation(relation))
		return;
#if PG_VERSION_NUM >= 160000
	relation->pgstat_info->counts.tuples_returned += rows;
#else
	relation->pgstat_info->t_counts.t_tuples_returned += rows;
#endif
}

#endif
