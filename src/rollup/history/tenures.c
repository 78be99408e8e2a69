/*
 * tenures.c
 *		The stays of partitions in the source.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "lib/stringinfo.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "rollup/definition/triggers.h"
#include "rollup/history/bounds.h"
#include "rollup/history/tenures.h"
#include "rollup/history/truncation.h"
#include "rollup/storage/state.h"

/* The columns of the table, as the queries here list them and cast them. */
#define TENURE_COLUMNS                                                                             \
	"id, epoch, source, relation, link, storage, fate, began, ended, first, last, row_count, "     \
	"bounds"

/* A statement with very many rows takes more memory to parse than it saves time. */
#define ROWS_PER_INSERT 500

typedef struct PlaceSlot
{
	Place place; /* hash key */
	Tenure *tenure;
} PlaceSlot;

typedef struct RelationSlot
{
	Oid relation; /* hash key */
	List *tenures;
} RelationSlot;

static HTAB *
create_table(Size key_size, Size entry_size)
{
	HASHCTL options = {.keysize = key_size, .entrysize = entry_size, .hcxt = CurrentMemoryContext};

	return hash_create("rollup tenures", 64, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

static Tenure *
add_tenure(Tenures *tenures, const Tenure *model)
{
	MemoryContext outer = MemoryContextSwitchTo(tenures->memory);
	Tenure *tenure = palloc(sizeof(Tenure));
	bool found;

	*tenure = *model;
	tenure->arrivals = NO_PERIOD;
	tenure->bounds = model->bounds ? pstrdup(model->bounds) : NULL;
	tenures->all = lappend(tenures->all, tenure);
	((PlaceSlot *) hash_search(tenures->by_place, &tenure->place, HASH_ENTER, NULL))->tenure =
		tenure;
	if (tenure->place.epoch == tenures->epoch)
	{
		RelationSlot *slot =
			hash_search(tenures->by_relation, &tenure->place.relation, HASH_ENTER, &found);

		slot->tenures = lappend(found ? slot->tenures : NIL, tenure);
	}
	MemoryContextSwitchTo(outer);
	return tenure;
}

static Tenure *
begin_tenure(Tenures *tenures, const Place *place, const char *bounds)
{
	const Tenure tenure = {
		.id = tenures->all != NIL ? ((Tenure *) llast(tenures->all))->id + 1 : SHARE_FORMAT1 + 1,
		.place = *place,
		.source = tenures->job->rollup->source,
		.bounds = bounds,
		.began = tenures->refresh,
		.period = NO_PERIOD,
		.is_changed = true,
	};

	return add_tenure(tenures, &tenure);
}

static void
end_tenure(const Tenures *tenures, Tenure *tenure)
{
	tenure->fate = FATE_LEFT;
	tenure->ended = tenures->refresh;
	tenure->is_changed = true;
}

static void
take_stored(TupleTableSlot *row, void *tenures)
{
	const Tenure tenure = {
		.id = DatumGetInt32(row_value(row, 0)),
		.place = {(uint32) DatumGetInt64(row_value(row, 1)), DatumGetObjectId(row_value(row, 3)),
				  DatumGetObjectId(row_value(row, 4)), DatumGetObjectId(row_value(row, 5))},
		.source = DatumGetObjectId(row_value(row, 2)),
		.fate = (Fate) DatumGetInt16(row_value(row, 6)),
		.began = DatumGetInt64(row_value(row, 7)),
		.ended = DatumGetInt64(row_value(row, 8)),
		.period = {DatumGetInt64(row_value(row, 9)), DatumGetInt64(row_value(row, 10))},
		.rows = DatumGetInt64(row_value(row, 11)),
		.bounds = row->tts_isnull[12] ? NULL : TextDatumGetCString(row->tts_values[12]),
		.is_stored = true,
	};

	(void) add_tenure(tenures, &tenure);
}

static Tenure *
find_place(const Tenures *tenures, const Place *place)
{
	const PlaceSlot *slot = hash_search(tenures->by_place, place, HASH_FIND, NULL);

	return slot ? slot->tenure : NULL;
}

/*
 * Reads the catalog with SQL, so as to see it by the same snapshot as the rows.  A partition whose
 * DETACH CONCURRENTLY has begun is hidden from queries, so it has left.
 */
static uint64
list_partitions(const RollupJob *job, Oid row_trigger)
{
	const char *trigger = psprintf("'%u'::oid", row_trigger);

	if (get_rel_relkind(job->rollup->source) != RELKIND_PARTITIONED_TABLE)
		return job_run(job, "SELECT oid, {trigger}, relfilenode FROM pg_class WHERE oid = {table}",
					   BIND("trigger", trigger),
					   BIND("table", psprintf("'%u'::oid", job->rollup->source)));
	return job_run(
		job,
		"WITH RECURSIVE tree (relation, link) AS ("
		"  SELECT tgrelid, oid FROM pg_trigger WHERE oid = {trigger}"
		"  UNION ALL"
		"  SELECT tgrelid, oid FROM pg_trigger JOIN tree ON tgparentid = link"
		"  WHERE tgrelid NOT IN (SELECT inhrelid FROM pg_inherits WHERE inhdetachpending))"
		" SELECT relation, link, (SELECT relfilenode FROM pg_class WHERE oid = relation)"
		" FROM tree WHERE (SELECT relkind <> 'p' FROM pg_class WHERE oid = relation)"
		" ORDER BY relation",
		BIND("trigger", trigger));
}

static void
follow_catalog(Tenures *tenures)
{
	const RollupJob *job = tenures->job;
	const Oid row_trigger =
		OidIsValid(job->rollup->source) ? triggers_row_trigger(job->rollup) : InvalidOid;
	const uint64 count = OidIsValid(row_trigger) ? list_partitions(job, row_trigger) : 0;
	Bitmapset *present = NULL;
	const ListCell *item;

	for (uint64 row = 0; row < count; row++)
	{
		const Place place = {tenures->epoch, DatumGetObjectId(job_value(row, 0, NULL)),
							 DatumGetObjectId(job_value(row, 1, NULL)),
							 DatumGetObjectId(job_value(row, 2, NULL))};
		const Tenure *tenure = find_place(tenures, &place);

		/* The refresh has this lock already, unless the partition was attached a moment ago. */
		LockRelationOid(place.relation, AccessShareLock);

		const bool is_current = bounds_is_current(job->rollup, place.relation, place.storage);

		tenures->is_outdated |= !is_current;
		if (!tenure_is_present(tenure))
		{
			tenure = begin_tenure(tenures, &place,
								  is_current ? bounds_of(job->rollup, place.relation) : NULL);
			truncation_watch(job->rollup, &place);
		}
		present = bms_add_member(present, tenure->id);
	}
	foreach (item, tenures->all)
	{
		Tenure *tenure = lfirst(item);

		if (tenure_is_present(tenure) && !bms_is_member(tenure->id, present))
			end_tenure(tenures, tenure);
	}
}

Tenures *
tenures_load(const RollupJob *job, int64 refresh)
{
	Tenures *tenures = palloc(sizeof(Tenures));

	*tenures = (Tenures){
		.job = job,
		.memory = CurrentMemoryContext,
		.refresh = refresh,
		.epoch = (uint32) state_epoch(job->rollup),
		.by_place = create_table(sizeof(Place), sizeof(PlaceSlot)),
		.by_relation = create_table(sizeof(Oid), sizeof(RelationSlot)),
	};
	job_stream(job, take_stored, tenures,
			   "SELECT id::integer, epoch::bigint, source::oid, relation::oid, link::oid,"
			   " storage::oid, fate::smallint, began::bigint, ended::bigint, first::bigint,"
			   " last::bigint, row_count::bigint, bounds::text FROM {tenures} ORDER BY id");
	follow_catalog(tenures);
	return tenures;
}

Tenure *
tenures_at(Tenures *tenures, const Place *place)
{
	Tenure *tenure = find_place(tenures, place);
	const char *bounds = NULL;
	const ListCell *item;

	if (tenure != NULL)
		return tenure;
	foreach (item, tenures_of(tenures, place->relation))
	{
		const Tenure *other = lfirst(item);

		if (place->epoch == tenures->epoch && other->place.link == place->link && bounds == NULL)
			bounds = other->bounds;
	}
	tenure = begin_tenure(tenures, place, bounds);
	end_tenure(tenures, tenure);
	return tenure;
}

Tenure *
tenures_by_id(const Tenures *tenures, int32 id)
{
	int low = 0;
	int high = list_length(tenures->all);

	while (low < high)
	{
		const int middle = low + (high - low) / 2;
		Tenure *tenure = list_nth(tenures->all, middle);

		if (tenure->id == id)
			return tenure;
		if (tenure->id < id)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

const List *
tenures_of(const Tenures *tenures, Oid relation)
{
	const RelationSlot *slot = hash_search(tenures->by_relation, &relation, HASH_FIND, NULL);

	return slot ? slot->tenures : NIL;
}

Tenure *
tenures_present(const Tenures *tenures, Oid relation)
{
	const List *all = tenures_of(tenures, relation);

	for (int i = list_length(all) - 1; i >= 0; i--)
	{
		if (tenure_is_present(list_nth(all, i)))
			return list_nth(all, i);
	}
	return NULL;
}

void
tenures_add_format1(const RollupJob *job)
{
	job_run(job,
			"INSERT INTO {tenures} (" TENURE_COLUMNS ")"
			" SELECT {id}, 0, 0, 0, 0, 0, {fate}, 0, 1, {first}, {last},"
			"  coalesce(sum(row_count), 0), NULL FROM {store}",
			BIND("id", sql_integer(SHARE_FORMAT1)), BIND("fate", sql_integer(FATE_LEFT)),
			BIND("first", sql_integer(PG_INT64_MIN)), BIND("last", sql_integer(PG_INT64_MAX)));
}

void
tenure_note_rows(Tenure *tenure, const Chunk *chunk)
{
	if (chunk->first >= tenure->period.first && chunk->last <= tenure->period.last)
		return;
	tenure->period = periods_joined(tenure->period, (Period){chunk->first, chunk->last});
	tenure->is_changed = true;
}

void
tenures_count(const Tenures *tenures, const Shares *change)
{
	for (int i = 0; i < change->count; i++)
	{
		Tenure *tenure = tenures_by_id(tenures, change->items[i].tenure);

		if (tenure == NULL || change->items[i].sum.rows == 0)
			continue;
		tenure->rows += change->items[i].sum.rows;
		tenure->is_changed = true;
	}
}

/* A frozen row that was moved to another bucket leaves an aged share of less than nothing there. */
bool
tenures_is_history(const Tenures *tenures, const Share *share)
{
	if (share_is_aged(share->tenure))
		return share->sum.rows != 0;
	return share->tenure != SHARE_STALE && share->sum.rows > 0 &&
		   !tenure_is_present(tenures_by_id(tenures, share->tenure));
}

bool
tenures_have_history(const Tenures *tenures, const Shares *shares)
{
	for (int i = 0; i < shares->count; i++)
	{
		if (tenures_is_history(tenures, &shares->items[i]))
			return true;
	}
	return false;
}

static void
append_row(StringInfo sql, const Tenure *tenure)
{
	appendStringInfo(sql, "%s(%d, %u, '%u', '%u', '%u', '%u', %d, %s, %s, %s, %s, %s, %s)",
					 sql->len > 0 ? ", " : "", tenure->id, tenure->place.epoch, tenure->source,
					 tenure->place.relation, tenure->place.link, tenure->place.storage,
					 (int) tenure->fate, sql_integer(tenure->began), sql_integer(tenure->ended),
					 sql_integer(tenure->period.first), sql_integer(tenure->period.last),
					 sql_integer(tenure->rows),
					 tenure->bounds ? quote_literal_cstr(tenure->bounds) : "NULL");
}

static void
write_rows(const RollupJob *job, StringInfo rows)
{
	if (rows->len > 0)
		job_run(job,
				"INSERT INTO {tenures} (" TENURE_COLUMNS
				") VALUES {rows} ON CONFLICT (id) DO UPDATE"
				" SET (fate, ended, first, last, row_count) = (excluded.fate, excluded.ended,"
				"  excluded.first, excluded.last, excluded.row_count)",
				BIND("rows", rows->data));
	resetStringInfo(rows);
}

/* The last tenure is always kept, so that no number is used twice. */
void
tenures_save(const Tenures *tenures, int64 oldest)
{
	StringInfoData rows;
	StringInfoData forgotten;
	int count = 0;
	const ListCell *item;

	initStringInfo(&rows);
	initStringInfo(&forgotten);
	foreach (item, tenures->all)
	{
		const Tenure *tenure = lfirst(item);

		if (!tenure_is_present(tenure) && tenure != llast(tenures->all) &&
			(tenure->rows <= 0 || tenure->period.last < oldest))
		{
			if (tenure->is_stored)
				appendStringInfo(&forgotten, "%s%d", forgotten.len > 0 ? "," : "", tenure->id);
		}
		else if (tenure->is_changed)
		{
			append_row(&rows, tenure);
			if (++count % ROWS_PER_INSERT == 0)
				write_rows(tenures->job, &rows);
		}
	}
	write_rows(tenures->job, &rows);
	if (forgotten.len > 0)
		job_run(tenures->job, "DELETE FROM {tenures} WHERE id = ANY ({ids})",
				BIND("ids", psprintf("'{%s}'::integer[]", forgotten.data)));
}
