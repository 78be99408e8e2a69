/*
 * pairs.c
 *		Going through the entries of a period, with what the store and the source have of each.
 *
 * The source returns its entries in no order, and perhaps in pieces from several shards.  These are
 * sorted together with the keys of the stored entries, so that one pass finds the entries that are
 * new, those that are in both, and those that have lost all their rows.
 *
 * Where the finest tier has expired, as for most of a backfill, the source is asked for the buckets
 * of the finest tier that is still kept there.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"
#include "utils/typcache.h"

#include "pg/datum/value.h"
#include "rollup/sources/polled/access.h"
#include "rollup/sources/polled/fetch.h"
#include "rollup/sources/polled/pairs.h"
#include "rollup/sources/polled/query.h"

/* The rows that are sorted have the groups, and then these columns. */
typedef enum PieceColumn
{
	PIECE_BUCKET,
	PIECE_ROWS, /* NULL for the key of a stored entry */
	PIECE_MEASURES,
} PieceColumn;

/* The work on one tier's part of the period. */
typedef struct Pairing
{
	Poll *poll;
	const Rollup *rollup;
	int tier;
	Period period;
	Tuplesortstate *sort;
	TupleTableSlot *in;
	TupleTableSlot *out;
	bool has_row; /* in "out" */
	int64 first_found;
} Pairing;

static void
describe_column(TupleDesc descriptor, int position, Oid type, Oid collation)
{
	TupleDescInitEntry(descriptor, (AttrNumber) (position + 1), NULL, type, -1, 0);
	TupleDescInitEntryCollation(descriptor, (AttrNumber) (position + 1), collation);
}

static void
begin_sort(Pairing *pairing)
{
	const Rollup *rollup = pairing->rollup;
	const int ngroups = rollup->ngroups;
	TupleDesc descriptor = CreateTemplateTupleDesc(ngroups + PIECE_MEASURES + rollup->nmeasures);
	AttrNumber numbers[ROLLUP_MAX_GROUPS + 1];
	Oid operators[lengthof(numbers)];
	Oid collations[lengthof(numbers)];
	bool nulls_first[lengthof(numbers)] = {0};

	for (int i = 0; i <= ngroups; i++)
	{
		const SourceColumn *column = i < ngroups ? &rollup->groups[i] : &rollup->time;

		describe_column(descriptor, i, column->type, column->collation);
		numbers[i] = (AttrNumber) (i + 1);
		operators[i] = lookup_type_cache(column->type, TYPECACHE_LT_OPR)->lt_opr;
		collations[i] = column->collation;
	}
	describe_column(descriptor, ngroups + PIECE_ROWS, INT8OID, InvalidOid);
	for (int m = 0; m < rollup->nmeasures; m++)
		describe_column(descriptor, ngroups + PIECE_MEASURES + m, rollup->measures[m].type,
						rollup->measures[m].collation);

	pairing->sort = tuplesort_begin_heap(
		descriptor, ngroups + 1, numbers, operators, collations, nulls_first, maintenance_work_mem,
		NULL, pairing->poll->survey != NULL ? TUPLESORT_RANDOMACCESS : TUPLESORT_NONE);
	pairing->in = MakeSingleTupleTableSlot(descriptor, &TTSOpsVirtual);
	pairing->out = MakeSingleTupleTableSlot(descriptor, &TTSOpsMinimalTuple);
}

/* A row of the source's query has all columns, and one of the store's only the key. */
static void
add_piece(TupleTableSlot *row, void *context)
{
	Pairing *pairing = context;
	TupleTableSlot *piece = ExecClearTuple(pairing->in);
	const int count = row->tts_tupleDescriptor->natts;

	for (int i = 0; i < piece->tts_tupleDescriptor->natts; i++)
	{
		piece->tts_isnull[i] = i >= count || row->tts_isnull[i];
		piece->tts_values[i] = piece->tts_isnull[i] ? (Datum) 0 : row->tts_values[i];
	}
	tuplesort_puttupleslot(pairing->sort, ExecStoreVirtualTuple(piece));
}

static EntryKey
key_of(const Rollup *rollup, const TupleTableSlot *row)
{
	return (EntryKey){entry_seconds(rollup, row_value(row, rollup->ngroups + PIECE_BUCKET)),
					  row->tts_values, row->tts_isnull};
}

/* A shard cuts the buckets by its own copy of the zone's rules, which may be older or newer. */
static void
add_found_piece(TupleTableSlot *row, void *context)
{
	Pairing *pairing = context;
	const int64 start = key_of(pairing->rollup, row).start;

	if (start < pairing->period.first || start > pairing->period.last ||
		start != entry_start(pairing->rollup, pairing->tier, start))
		ereport(ERROR,
				(errcode(ERRCODE_DATA_EXCEPTION),
				 errmsg("the source of rollup \"%s\" returned a bucket that was not asked for",
						pairing->rollup->name),
				 errhint("All servers must have the same rules for the time zone \"%s\".",
						 pairing->rollup->zone)));
	pairing->first_found = Min(pairing->first_found, start);
	add_piece(row, context);
}

static void
advance(Pairing *pairing)
{
	CHECK_FOR_INTERRUPTS();
	pairing->has_row = tuplesort_gettupleslot(pairing->sort, true, false, pairing->out, NULL);
	if (pairing->has_row)
		slot_getallattrs(pairing->out);
}

/* The sketches have their templates' sizes, so one that meets no other is passed on as it is. */
static Measured
measures_of(const Rollup *rollup, const TupleTableSlot *row)
{
	Measured measured = {palloc(rollup->nmeasures * sizeof(NullableDatum)), STAGE_FINALIZED};

	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const int column = rollup->ngroups + PIECE_MEASURES + m;

		measured.values[m] = (NullableDatum){row->tts_values[column], row->tts_isnull[column]};
		if (measure_is_sketch(&rollup->measures[m]) && !row->tts_isnull[column] &&
			measured.stage != STAGE_LOSSY &&
			!value_decode(row->tts_values[column], EXTENT_NAMES).exact)
			measured.stage = STAGE_LOSSY;
	}
	return measured;
}

/* Takes the rows of the entry that comes next. */
static EntryPair
read_pair(Pairing *pairing, bool with_measures)
{
	const Rollup *rollup = pairing->rollup;
	const Layout *layout = pairing->poll->store->layout;
	const int rows = rollup->ngroups + PIECE_ROWS;
	EntryKey next = key_of(rollup, pairing->out);
	EntryPair pair = {.tier = pairing->tier,
					  .key = entry_copy(layout->grouping, &next),
					  .first_found = pairing->first_found};
	Builder *builder = builder_create(layout, true, NULL);

	for (; pairing->has_row; advance(pairing))
	{
		next = key_of(rollup, pairing->out);
		if (entry_compare(layout->grouping, &next, pair.key) != 0)
			break;
		if (pairing->out->tts_isnull[rows])
		{
			pair.stored =
				store_read(pairing->poll->store, pairing->poll->spi->snapshot, pair.tier, pair.key);
			continue;
		}
		pair.rows += DatumGetInt64(pairing->out->tts_values[rows]);
		if (!with_measures)
			continue;

		const Measured piece = measures_of(rollup, pairing->out);

		builder_add_segment(builder, &piece);
	}
	pair.measured = builder_finish(builder);
	return pair;
}

static void
visit_sorted(Pairing *pairing, PairVisitor visit, bool with_measures)
{
	advance(pairing);

	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);

	while (pairing->has_row)
	{
		const EntryPair pair = read_pair(pairing, with_measures);

		visit(&pair, pairing->poll->context);
		MemoryContextSwitchTo(memory);
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
}

static void
visit_tier(void *context)
{
	Pairing *pairing = context;
	Poll *poll = pairing->poll;

	begin_sort(pairing);
	fetch_entries(pairing->rollup, pairing->tier, pairing->period, poll->advises, add_found_piece,
				  pairing);
	poll->advises = false;
	spi_stream(poll->spi, add_piece, pairing,
			   "SELECT {groups}bucket FROM {store} WHERE tier = {tier} AND part = 0 AND {within}",
			   BIND("tier", sql_integer(pairing->tier)),
			   BIND("within", query_time_condition(pairing->rollup, "bucket", pairing->period)));
	tuplesort_performsort(pairing->sort);
	if (poll->survey != NULL)
	{
		visit_sorted(pairing, poll->survey, false);
		tuplesort_rescan(pairing->sort);
	}
	visit_sorted(pairing, poll->visit, true);
	ExecDropSingleTupleTableSlot(pairing->in);
	ExecDropSingleTupleTableSlot(pairing->out);
	tuplesort_end(pairing->sort);
}

void
pairs_visit(Poll *poll, Period period)
{
	const Rollup *rollup = poll->spi->rollup;
	const Floors *floors = poll->floors;

	period = floors_whole_buckets(rollup, floors, period);
	for (int tier = floors->count - 1; tier >= 0; tier--)
	{
		if (tier > 0 && floors->start[tier - 1] == PG_INT64_MIN)
			continue;

		Pairing pairing = {
			.poll = poll,
			.rollup = rollup,
			.tier = tier,
			.period = {Max(period.first, floors->start[tier]),
					   tier > 0 ? Min(period.last, floors->start[tier - 1] - 1) : period.last},
			.first_found = PG_INT64_MAX,
		};

		if (pairing.period.first <= pairing.period.last)
			access_run(rollup, visit_tier, &pairing);
	}
}

bool
pairs_are_identical(const Layout *layout, const Measured *a, const Measured *b)
{
	for (int m = 0; m < layout->rollup->nmeasures; m++)
	{
		int16 length;
		bool by_value;

		if (a->values[m].isnull != b->values[m].isnull)
			return false;
		get_typlenbyval(layout->rollup->measures[m].type, &length, &by_value);
		if (!a->values[m].isnull &&
			!datum_image_eq(a->values[m].value, b->values[m].value, by_value, length))
			return false;
	}
	return true;
}
