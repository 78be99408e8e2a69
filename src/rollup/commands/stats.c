/*
 * stats.c
 *		hc_rollup_stats, which tells what each tier and measure of a rollup holds and costs.
 *
 * It reads the store directly, so it needs no rights but those on the view, and works on a standby.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "funcapi.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
#include "utils/tuplestore.h"

#include "pg/datum/value.h"
#include "rollup/definition/find.h"
#include "rollup/read/reader.h"

typedef enum StatsColumn
{
	STATS_WIDTH,
	STATS_MEASURE,
	STATS_ENTRIES,
	STATS_ROWS,
	STATS_BYTES,
	STATS_EXACT_SHARE,
	STATS_FIRST_BUCKET,
	STATS_LAST_BUCKET,
} StatsColumn;

#define NUM_STATS_COLUMNS (STATS_LAST_BUCKET + 1)

typedef struct MeasureStats
{
	int64 bytes;
	int64 sketches; /* entries in which it is a sketch, and not NULL */
	int64 exact;
} MeasureStats;

typedef struct TierStats
{
	int64 entries;
	int64 rows;
	int64 first;
	int64 last;
	MeasureStats measures[ROLLUP_MAX_MEASURES];
} TierStats;

typedef struct Stats
{
	EntryReader *reader;
	MemoryContext entry_memory;
	bool is_sketch[ROLLUP_MAX_MEASURES];
	TierStats tiers[ROLLUP_MAX_TIERS];
} Stats;

/* As pg_column_size() counts: after compression, and wherever the value is stored. */
static Size
stored_size(const MeasureLayout *laid, NullableDatum value)
{
	if (value.isnull)
		return 0;
	return laid->scalar.ops != NULL && laid->scalar.length > 0 ? (Size) laid->scalar.length
															   : toast_datum_size(value.value);
}

/* An entry in several segments is as exact as what a reader gets, so they are merged for that. */
static void
count_measures(const Stats *stats, const Stored *stored, MeasureStats *measures)
{
	const Layout *layout = stats->reader->layout;
	Builder *builder = builder_create(layout, true, stats->is_sketch);
	const ListCell *item;

	foreach (item, stored->segments)
	{
		const Measured *segment = &((const Segment *) lfirst(item))->measured;

		builder_add_segment(builder, segment);
		for (int m = 0; m < layout->rollup->nmeasures; m++)
			measures[m].bytes += (int64) stored_size(&layout->measures[m], segment->values[m]);
	}

	const Measured entry = builder_finish(builder);

	for (int m = 0; m < layout->rollup->nmeasures; m++)
	{
		if (!stats->is_sketch[m] || entry.values[m].isnull)
			continue;
		measures[m].sketches++;
		measures[m].exact += entry.stage == STAGE_FINALIZED ||
							 value_decode(entry.values[m].value, EXTENT_NAMES).exact;
	}
}

static void
count_entry(Stats *stats, int tier, const EntryKey *key)
{
	const Stored stored = store_read(stats->reader->store, stats->reader->snapshot, tier, key);
	TierStats *counted = &stats->tiers[tier];

	counted->first = counted->entries == 0 ? key->start : Min(counted->first, key->start);
	counted->last = counted->entries == 0 ? key->start : Max(counted->last, key->start);
	counted->entries++;
	counted->rows += stored.rows;
	count_measures(stats, &stored, counted->measures);
}

/* Segment 0 stands for its entry. */
static bool
visit_segment(TupleTableSlot *row, void *context)
{
	Stats *stats = context;
	const EntryReader *reader = stats->reader;
	const Columns *columns = &reader->store->columns;
	const int tier = DatumGetInt16(row_value(row, columns->tier));

	if (DatumGetInt32(row_value(row, columns->part)) != 0)
		return true;
	unpack_require(tier >= 0 && tier < reader->rollup->tiers.count);

	MemoryContext outer = MemoryContextSwitchTo(stats->entry_memory);
	const EntryKey *key = entry_of_row(reader->layout, columns, row);

	if (key->start >= reader->kept_since[tier])
		count_entry(stats, tier, key);
	MemoryContextSwitchTo(outer);
	MemoryContextReset(stats->entry_memory);
	return true;
}

static void
report(const ReturnSetInfo *result, const Rollup *rollup, const TierStats *counted, int tier, int m)
{
	const MeasureStats *measure = &counted->measures[m];
	const AttrNumber column = (AttrNumber) (2 + rollup->ngroups + m);
	Datum values[NUM_STATS_COLUMNS] = {
		[STATS_WIDTH] = IntervalPGetDatum(&rollup->tiers.tier[tier].width),
		[STATS_MEASURE] =
			CStringGetTextDatum(get_attname(rollup->relations[ROLLUP_VIEW], column, false)),
		[STATS_ENTRIES] = Int64GetDatum(counted->entries),
		[STATS_ROWS] = Int64GetDatum(counted->rows),
		[STATS_BYTES] = Int64GetDatum(measure->bytes),
		[STATS_EXACT_SHARE] =
			Float8GetDatum((double) measure->exact / (double) Max(measure->sketches, 1)),
		[STATS_FIRST_BUCKET] = entry_timestamptz(rollup, counted->first),
		[STATS_LAST_BUCKET] = entry_timestamptz(rollup, counted->last),
	};
	bool nulls[NUM_STATS_COLUMNS] = {
		[STATS_EXACT_SHARE] = measure->sketches == 0,
		[STATS_FIRST_BUCKET] = counted->entries == 0,
		[STATS_LAST_BUCKET] = counted->entries == 0,
	};

	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

PG_FUNCTION_INFO_V1(hc_rollup_stats);
Datum
hc_rollup_stats(PG_FUNCTION_ARGS)
{
	const Rollup *found = rollup_find_readable(PG_GETARG_TEXT_PP(0));

	if (found->format != ROLLUP_FORMAT)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("rollup \"%s\" is still as release 1.0.0 made it", found->name),
						errhint("A refresh converts it.")));

	/* Like any reader, this waits for a change of the measures or tiers that is under way. */
	LockRelationOid(found->relations[ROLLUP_VIEW], AccessShareLock);
	InitMaterializedSRF(fcinfo, 0);

	Stats *stats = palloc0(sizeof(Stats));

	stats->reader = reader_for(found->relations[ROLLUP_DEFINITION], fcinfo->flinfo->fn_mcxt);
	stats->entry_memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);

	const Rollup *rollup = stats->reader->rollup;

	for (int m = 0; m < rollup->nmeasures; m++)
		stats->is_sketch[m] = measure_is_sketch(&rollup->measures[m]);
	table_visit_all(rollup->relations[ROLLUP_STORE], stats->reader->snapshot, visit_segment, stats);
	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		for (int m = 0; m < rollup->nmeasures; m++)
			report((const ReturnSetInfo *) fcinfo->resultinfo, rollup, &stats->tiers[tier], tier,
				   m);
	}
	return (Datum) 0;
}
