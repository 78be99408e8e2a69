/*
 * stream.c
 *		A stream as the source of a rollup.
 *
 * A stream only ever gains rows, and none can be read again.  So a refresh has nothing to decide:
 * it adds each delta of the queue to its entry, under one contribution that is history from the
 * start.  No row is hashed, and no batch can be taken for another.
 *
 * The rows come in by access_method.c, intake.c and condenser.c, in that order.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/owner.h"
#include "rollup/measures/packing.h"
#include "rollup/merge/merge.h"
#include "rollup/merge/upkeep.h"
#include "rollup/rows/sorter.h"
#include "rollup/sources/is_stream.h"
#include "rollup/sources/source.h"
#include "rollup/sources/stream/intake.h"
#include "rollup/sources/tie.h"
#include "rollup/tables/waiting.h"

static Oid
open_stream(Oid stream)
{
	const Oid owner = tie_open_source(stream);
	const char *problem = NULL;

	if (!relation_is_stream(stream))
		problem = "Its access method was concurrently changed.";
	else if (get_rel_persistence(stream) == RELPERSISTENCE_TEMP)
		problem = "It is temporary.";
	else if (find_inheritance_children(stream, NoLock) != NIL)
		problem = "It is a stream that has inheritance children.";
	if (problem != NULL)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" cannot be the source of a rollup", get_rel_name(stream)),
						errdetail_internal("%s", problem)));
	return owner;
}

static void
attach(const SpiContext *spi)
{
	tie_create(spi, &(TriggerKind){"hc_stream", "AFTER INSERT", "STATEMENT"}, "hc_stream_flush");
}

static void
list_objects(const Rollup *rollup, ObjectAddresses *objects)
{
	ties_list(rollup, extension_stream_function(), objects);
}

static LOCKMODE
lock_mode(const Rollup *rollup, LOCKMODE wanted)
{
	return tie_lock_mode(rollup, wanted, extension_stream_function());
}

/* Why the rollup gets no rows, or NULL. */
static const char *
find_break(const Rollup *rollup)
{
	if (!relation_is_stream(rollup->source))
		return "its source is no longer a stream";
	if (ties_on(rollup, rollup->source, extension_stream_function()) == NIL)
		return psprintf("a trigger is missing on \"%s\"", get_rel_name(rollup->source));
	return NULL;
}

static const char *
find_problem(const Rollup *rollup, const RollupState *state)
{
	if (!owner_trusts_source(rollup))
		return "its source has another owner";

	const Oid namesake = state_table_with_source_name(rollup, state);

	if (OidIsValid(namesake))
		return psprintf("its source is now %s, and another table is named %s",
						sql_visible_name(rollup->source), sql_visible_name(namesake));
	return find_break(rollup);
}

static int
check_refresh(const Rollup *rollup, RefreshCause cause)
{
	const char *problem = cause == REFRESH_ASKED ? find_break(rollup) : NULL;

	if (problem != NULL)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("rollup \"%s\" gets no rows from its stream: %s", rollup->name, problem),
				 errhint("Repair it with hc_alter_rollup(name, 'source', stream), which keeps its "
						 "history.")));

	/* The rows that are held back were encoded for the definition as it is now. */
	if (cause != REFRESH_ASKED && intake_holds_rows(rollup->source))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_IN_USE),
						errmsg("cannot create or alter rollup \"%s\" from a statement that writes "
							   "to \"%s\"",
							   rollup->name, get_rel_name(rollup->source))));
	return 0;
}

static void
keep_no_state(RefreshContext *refresh)
{
	(void) refresh;
}

typedef struct Waiting
{
	RefreshContext *refresh;
	Sorter *sorter;
	int64 changes;
} Waiting;

/* The queue was drained when the rollup came to the stream, so it has only new rows. */
static bool
take_queued(TupleTableSlot *row, void *context)
{
	Waiting *waiting = context;
	RefreshContext *refresh = waiting->refresh;
	const Delta *delta = delta_of_row(refresh->layout, &refresh->queue->columns, row);

	unpack_require(delta->kind == DELTA_JOINED);
	waiting->changes += delta->changes;
	refresh->queued = periods_joined(refresh->queued, (Period){delta->first, delta->last});
	if (floors_base(&refresh->floors, delta->key.start) >= 0)
		sorter_add(delta, waiting->sorter);
	return true;
}

static void
merge_delta(const RefreshContext *refresh, Merge *merge, const Delta *delta)
{
	const int tier = floors_base(&refresh->floors, delta->key.start);
	const EntryKey key = tier == 0 ? delta->key : entry_in_tier(refresh->rollup, tier, &delta->key);
	const Stored *stored = merge_enter(merge, tier, &key);
	Contributions contributions = {0};

	contributions_add_all(&contributions, &stored->contributions);
	contributions_add(&contributions, CONTRIBUTION_STREAM, (RowSum){.rows = delta->sum.rows});
	(void) merge_change(merge, &contributions, stored->health_flags, false);
	merge_add_delta(merge, delta);
}

static void
merge_sorted(RefreshContext *refresh, Sorter *sorter)
{
	Merge *merge = merge_begin(refresh, NULL);
	MemoryContext scratch =
		AllocSetContextCreate(refresh->memory, "stream delta", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(scratch);

	for (const Delta *delta; (delta = sorter_next(sorter)) != NULL;)
	{
		merge_delta(refresh, merge, delta);
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(outer);
	merge_end(merge);
}

static int64
apply(RefreshContext *refresh, const RefreshRequest *request)
{
	if (periods_overlap(request->rebuilt, ALL_TIME))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("rollup \"%s\" cannot be rebuilt", refresh->rollup->name),
						errdetail("Its source is a stream, which keeps no rows."),
						errhint("Refresh it without \"since\" and \"until\".")));

	/* Entries can have health flags from the time when the source was a table. */
	if (request->cause == REFRESH_SETTLE)
	{
		spi_run(&refresh->spi, "UPDATE {store} SET doubts = 0 WHERE doubts <> 0");
		spi_advance(&refresh->spi);
	}

	Waiting waiting = {refresh, sorter_create(refresh->layout), 0};

	waiting_visit(refresh->queue->relid, refresh->spi.snapshot, take_queued, &waiting);
	sorter_sort(waiting.sorter);
	merge_sorted(refresh, waiting.sorter);
	sorter_end(waiting.sorter);
	upkeep_finish_tiers(refresh);
	return waiting.changes;
}

/* A new measure starts with the next row, and stays NULL in older entries. */
static void
refill(RefreshContext *refresh, const bool *is_new)
{
	(void) refresh;
	(void) is_new;
}

/* There are no rows that an entry could differ from. */
static void
compare(const SpiContext *spi, Period period, DifferenceSink sink, void *context)
{
	(void) spi;
	(void) period;
	(void) sink;
	(void) context;
}

const SourceKind stream_source = {
	.name = "stream",
	.fits = relation_is_stream,
	.open = open_stream,
	.attach = attach,
	.list_objects = list_objects,
	.lock_mode = lock_mode,
	.check_access = owner_check_source,
	.find_problem = find_problem,
	.check_refresh = check_refresh,
	.begin = keep_no_state,
	.end = keep_no_state,
	.apply = apply,
	.refill = refill,
	.compare = compare,
};
