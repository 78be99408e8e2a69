/*
 * survey.c
 *		Gathering all that a refresh must look at, as one sorted stream of chunks.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "utils/lsyscache.h"

#include "rollup/history/survey.h"
#include "rollup/storage/progress.h"
#include "rollup/storage/scan.h"
#include "rollup/storage/state.h"
#include "rollup/storage/waiting.h"

HTAB *
tenure_buckets_create(void)
{
	HASHCTL options = {.keysize = sizeof(TenureBucket),
					   .entrysize = sizeof(TenureBucket),
					   .hcxt = CurrentMemoryContext};

	return hash_create("rollup buckets", 64, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

void
tenure_buckets_add(HTAB *set, int32 tenure, int64 start)
{
	(void) hash_search(set, &(TenureBucket){tenure, start}, HASH_ENTER, NULL);
}

bool
tenure_buckets_have(HTAB *set, int32 tenure, int64 start)
{
	return hash_search(set, &(TenureBucket){tenure, start}, HASH_FIND, NULL) != NULL;
}

Period
survey_whole_buckets(const Survey *survey, Period period)
{
	const Rollup *rollup = survey->job->rollup;
	const Floors *floors = &survey->floors;

	period.first = Max(period.first, floors->start[floors->count - 1]);
	if (period.first > period.last)
		return NO_PERIOD;
	return (Period){entry_start(rollup, floors_base(floors, period.first), period.first),
					entry_last(rollup, floors_base(floors, period.last), period.last)};
}

/* Adds a chunk to the stream unless it has expired.  New rows are also noted as arrivals. */
static void
add_chunk(Survey *survey, const Chunk *chunk, bool is_new)
{
	const int base = floors_base(&survey->floors, chunk->key.start);

	if (base < 0)
		return;

	Tenure *tenure = tenures_at(survey->tenures, &chunk->place);
	const EntryKey key =
		base == 0 ? chunk->key : entry_in_tier(survey->job->rollup, base, &chunk->key);

	tenure_note_rows(tenure, chunk);
	tenure->written_at = Max(tenure->written_at, chunk->written_at);
	if (chunk->kind == CHUNK_LEFT || chunk->kind == CHUNK_AGED)
	{
		tenure->growth -= chunk->sum.rows;
		tenure->has_losses = true;
	}
	else if (chunk->kind != CHUNK_SCANNED && chunk->kind != CHUNK_AMENDED)
		tenure->growth += chunk->sum.rows;
	if (is_new)
	{
		*(chunk->kind == CHUNK_JOINED ? &tenure->queued : &tenure->scanned) += chunk->sum.rows;
		tenure_buckets_add(survey->arrivals, tenure->id, key.start);
	}

	/* Rows that have left a new tenure must have arrived in it first. */
	if (is_new || !tenure->is_stored)
		tenure->arrivals = periods_joined(tenure->arrivals, (Period){chunk->first, chunk->last});
	if (chunk->kind == CHUNK_LEFT)
		scope_add_entry(survey->changed, base, &key);
	sorter_add(chunk, survey->sorter);
}

static bool
take_queued(TupleTableSlot *row, void *context)
{
	Survey *survey = context;
	const Chunk *chunk = chunk_of_row(survey->queue->layout, &survey->queue->columns, row);

	survey->changes += chunk->changes;
	if (chunk->kind == CHUNK_JOINED)
		survey->queued = periods_joined(survey->queued, (Period){chunk->first, chunk->last});
	if (chunk_is_queued(chunk->kind))
		add_chunk(survey, chunk, chunk->kind == CHUNK_JOINED);
	return true;
}

static void
take_new(const Chunk *chunk, void *survey)
{
	add_chunk(survey, chunk, true);
}

static void
take_known(const Chunk *chunk, void *survey)
{
	add_chunk(survey, chunk, false);
}

/* Passes over partitions that are read already, or were attached since the snapshot. */
static const Place *
find_unread_place(Oid relation, void *context)
{
	const Tenure *tenure = tenures_present(((const Survey *) context)->tenures, relation);

	return tenure != NULL && !tenure->is_scanned ? &tenure->place : NULL;
}

/* TRUNCATE and DROP ignore snapshots, so an older one cannot read what they took. */
static SourceScan
begin_scan(Survey *survey, ChunkSink sink)
{
	if (survey->tenures->is_outdated)
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("a partition of the source of rollup \"%s\" was concurrently "
							   "truncated or removed",
							   survey->job->rollup->name)));
	return (SourceScan){
		.job = survey->job,
		.layout = survey->store->layout,
		.sink = sink,
		.find_place = find_unread_place,
		.context = survey,
		.is_strict = survey->is_strict,
		.reports_progress = true,
	};
}

static bool
count_row(TupleTableSlot *row, void *left)
{
	(void) row;
	return --*(int64 *) left >= 0;
}

/* Whether a new partition has just the rows that the queue has for it, as most do. */
static bool
came_empty(const Survey *survey, const Tenure *tenure)
{
	int64 left = tenure->queued;

	if (tenure->has_losses || survey->tenures->is_outdated ||
		get_rel_relkind(tenure->place.relation) == RELKIND_FOREIGN_TABLE)
		return false;
	table_visit_all(tenure->place.relation, survey->job->snapshot, count_row, &left);
	return left == 0;
}

static void
scan_new_partitions(Survey *survey)
{
	const Tenures *tenures = survey->tenures;
	bool has_history = false;
	const ListCell *item;

	foreach (item, tenures->all)
		has_history |= !tenure_is_present(lfirst(item));
	foreach (item, tenures->all)
	{
		Tenure *tenure = lfirst(item);

		if (!tenure_is_present(tenure) || tenure->began != tenures->refresh ||
			came_empty(survey, tenure))
			continue;

		SourceScan scan = begin_scan(survey, take_new);

		scan.keeps_hashes = has_history;
		scan_partition(&scan, tenure->place.relation);
		tenure->is_scanned = true;
		survey->failed += scan.failed;
	}
}

static void
suspect_unlogged(Survey *survey)
{
	const ListCell *item;

	foreach (item, survey->tenures->all)
	{
		const Tenure *tenure = lfirst(item);

		if (tenure_is_present(tenure) && OidIsValid(relation_storage(tenure->place.relation)) &&
			get_rel_persistence(tenure->place.relation) == RELPERSISTENCE_UNLOGGED)
			scope_add_period(survey->whole, survey_whole_buckets(survey, tenure->period));
	}
}

/* Where rows arrive in place of others, the whole bucket is compared with the source. */
static void
widen_to_reloads(Survey *survey)
{
	const bool replaces = survey->job->rollup->on_reload == ON_RELOAD_REPLACE;
	HASH_SEQ_STATUS scan;
	const TenureBucket *arrival;

	hash_seq_init(&scan, survey->arrivals);
	while ((arrival = hash_seq_search(&scan)) != NULL)
	{
		const Tenure *tenure = tenures_by_id(survey->tenures, (int32) arrival->tenure);
		const ListCell *item;

		if (tenure->predecessors == NIL)
			continue;

		const Period bucket =
			survey_whole_buckets(survey, (Period){arrival->start, arrival->start});

		foreach (item, tenure->predecessors)
		{
			const Predecessor *earlier = lfirst(item);

			if (!earlier->is_reload || !periods_overlap(earlier->tenure->period, bucket))
				continue;
			scope_add_period(survey->whole, bucket);
			if (replaces && earlier->kinship == KINSHIP_SUCCESSOR &&
				succession_is_later(tenure, earlier->tenure))
				tenure_buckets_add(survey->replaced, earlier->tenure->id, arrival->start);
		}
	}
}

static bool
has_successor(const Tenures *tenures, const Tenure *earlier)
{
	const ListCell *item;

	foreach (item, tenures->all)
	{
		const Tenure *later = lfirst(item);

		if (later != earlier &&
			(later->began >= earlier->ended || bounds_have_default(later->bounds)) &&
			bounds_kinship(later->bounds, earlier->bounds,
						   periods_overlap(later->period, earlier->period)) >= KINSHIP_UNSURE)
			return true;
	}
	return false;
}

/* Drops the history that a reload in doubt may have been meant to replace. */
static void
take_doubted(TupleTableSlot *row, void *context)
{
	Survey *survey = context;
	const int64 start = entry_seconds(survey->job->rollup, row_value(row, 1));
	const Period bucket = survey_whole_buckets(survey, (Period){start, start});
	const ListCell *item;

	if (floors_base(&survey->floors, start) != DatumGetInt16(row_value(row, 0)))
		return;
	scope_add_period(survey->whole, bucket);
	foreach (item, survey->tenures->all)
	{
		const Tenure *tenure = lfirst(item);

		if (!tenure_is_present(tenure) && periods_overlap(tenure->period, bucket) &&
			has_successor(survey->tenures, tenure))
			tenure_buckets_add(survey->replaced, tenure->id, start);
	}
}

static void
take_stored(TupleTableSlot *row, void *context)
{
	Survey *survey = context;
	const Rollup *rollup = survey->job->rollup;
	const Chunk visit = {
		.kind = CHUNK_VISIT,
		.key = {entry_seconds(rollup, row_value(row, 1)), &row->tts_values[2], &row->tts_isnull[2]},
	};

	if (floors_base(&survey->floors, visit.key.start) == DatumGetInt16(row_value(row, 0)) &&
		scope_has_time(survey->whole, visit.key.start))
		sorter_add(&visit, survey->sorter);
}

static void
begin_survey(Survey *survey)
{
	const Layout *layout = survey->store->layout;

	survey->queued = NO_PERIOD;
	survey->sorter = sorter_create(layout);
	survey->whole = scope_create(layout);
	survey->changed = scope_create(layout);
	survey->arrivals = tenure_buckets_create();
	survey->replaced = tenure_buckets_create();
	progress_begin(layout->rollup);
	waiting_visit(survey->queue->relid, survey->job->snapshot, take_queued, survey);
}

static void
finish_survey(Survey *survey)
{
	const RollupJob *job = survey->job;

	if (OidIsValid(job->rollup->source) &&
		!(scope_is_empty(survey->whole) && scope_is_empty(survey->changed)))
	{
		SourceScan scan = begin_scan(survey, take_known);

		scan_source(&scan, psprintf("(%s) OR (%s)", scope_in_source(survey->whole),
									scope_in_source(survey->changed)));
		survey->failed += scan.failed;
	}
	for (int tier = 0; tier < survey->floors.count && !scope_is_empty(survey->whole); tier++)
	{
		if (tier == 0 || survey->floors.start[tier] < survey->floors.start[tier - 1])
			job_stream(
				job, take_stored, survey,
				"SELECT tier, {entry} FROM {store} WHERE tier = {tier} AND part = 0 AND {scope}",
				BIND("tier", sql_integer(tier)), BIND("scope", scope_in_store(survey->whole)));
	}
	sorter_sort(survey->sorter);
}

void
survey_run(Survey *survey)
{
	begin_survey(survey);
	scan_new_partitions(survey);
	succession_judge_fates(survey);
	succession_find_predecessors(survey);
	widen_to_reloads(survey);
	if (survey->saw_crash)
		suspect_unlogged(survey);
	if (survey->settles && survey->job->rollup->on_reload == ON_RELOAD_REPLACE)
		job_stream(survey->job, take_doubted, survey,
				   "SELECT DISTINCT tier, bucket FROM {store}"
				   " WHERE doubts <> 0 AND doubts & {reload} <> 0",
				   BIND("reload", psprintf("%d", DOUBT_RELOAD)));
	scope_add_period(survey->whole, survey->rebuilt);
	finish_survey(survey);
}

void
survey_all(Survey *survey, Period period)
{
	begin_survey(survey);
	scope_add_period(survey->whole, period);
	finish_survey(survey);
}
