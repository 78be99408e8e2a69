/*
 * versions.c
 *		Loading the partition versions, comparing them with the catalog, and storing them.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "lib/stringinfo.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "rollup/sources/table/capture/triggers.h"
#include "rollup/sources/table/history/bounds.h"
#include "rollup/sources/table/history/versions.h"
#include "rollup/sources/table/capture/truncation.h"
#include "rollup/tables/state.h"

/* The columns of the table, as the queries here list them and cast them. */
#define VERSION_COLUMNS                                                                            \
	"id, epoch, source, relation, link, storage, fate, began, ended, first, last, row_count, "     \
	"bounds"

/* A statement with very many rows takes more memory to parse than it saves time. */
#define ROWS_PER_INSERT 500

typedef struct PlaceSlot
{
	PartitionFile place; /* hash key */
	PartitionVersion *version;
} PlaceSlot;

typedef struct RelationSlot
{
	Oid relation; /* hash key */
	List *versions;
} RelationSlot;

static HTAB *
create_table(Size key_size, Size entry_size)
{
	HASHCTL options = {.keysize = key_size, .entrysize = entry_size, .hcxt = CurrentMemoryContext};

	return hash_create("rollup partition versions", 64, &options,
					   HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

static PartitionVersion *
add_version(PartitionVersions *versions, const PartitionVersion *model)
{
	MemoryContext outer = MemoryContextSwitchTo(versions->memory);
	PartitionVersion *version = palloc(sizeof(PartitionVersion));
	bool found;

	*version = *model;
	version->arrivals = NO_PERIOD;
	version->bounds = model->bounds ? pstrdup(model->bounds) : NULL;
	versions->all = lappend(versions->all, version);
	((PlaceSlot *) hash_search(versions->by_place, &version->place, HASH_ENTER, NULL))->version =
		version;
	if (version->place.epoch == versions->epoch)
	{
		RelationSlot *slot =
			hash_search(versions->by_relation, &version->place.relation, HASH_ENTER, &found);

		slot->versions = lappend(found ? slot->versions : NIL, version);
	}
	MemoryContextSwitchTo(outer);
	return version;
}

static PartitionVersion *
begin_version(PartitionVersions *versions, const PartitionFile *place, const char *bounds)
{
	const PartitionVersion version = {
		.id = versions->all != NIL ? ((PartitionVersion *) llast(versions->all))->id + 1
								   : CONTRIBUTION_FORMAT1 + 1,
		.place = *place,
		.source = versions->spi->rollup->source,
		.bounds = bounds,
		.began = versions->refresh,
		.period = NO_PERIOD,
		.is_changed = true,
	};

	return add_version(versions, &version);
}

static void
end_version(const PartitionVersions *versions, PartitionVersion *version)
{
	version->ending = ENDING_LEFT;
	version->ended = versions->refresh;
	version->is_changed = true;
}

static void
take_stored(TupleTableSlot *row, void *versions)
{
	const PartitionVersion version = {
		.id = DatumGetInt32(row_value(row, 0)),
		.place = {(uint32) DatumGetInt64(row_value(row, 1)), DatumGetObjectId(row_value(row, 3)),
				  DatumGetObjectId(row_value(row, 4)), DatumGetObjectId(row_value(row, 5))},
		.source = DatumGetObjectId(row_value(row, 2)),
		.ending = (Ending) DatumGetInt16(row_value(row, 6)),
		.began = DatumGetInt64(row_value(row, 7)),
		.ended = DatumGetInt64(row_value(row, 8)),
		.period = {DatumGetInt64(row_value(row, 9)), DatumGetInt64(row_value(row, 10))},
		.rows = DatumGetInt64(row_value(row, 11)),
		.bounds = row->tts_isnull[12] ? NULL : TextDatumGetCString(row->tts_values[12]),
		.is_stored = true,
	};

	(void) add_version(versions, &version);
}

static PartitionVersion *
find_place(const PartitionVersions *versions, const PartitionFile *place)
{
	const PlaceSlot *slot = hash_search(versions->by_place, place, HASH_FIND, NULL);

	return slot ? slot->version : NULL;
}

/*
 * Reads the catalog with SQL, so as to see it by the same snapshot as the rows.  A partition whose
 * DETACH CONCURRENTLY has begun is hidden from queries, so it has left.
 */
static uint64
list_partitions(const SpiContext *spi, Oid row_trigger)
{
	const char *trigger = psprintf("'%u'::oid", row_trigger);

	if (get_rel_relkind(spi->rollup->source) != RELKIND_PARTITIONED_TABLE)
		return spi_run(spi, "SELECT oid, {trigger}, relfilenode FROM pg_class WHERE oid = {table}",
					   BIND("trigger", trigger),
					   BIND("table", psprintf("'%u'::oid", spi->rollup->source)));
	return spi_run(
		spi,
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
follow_catalog(PartitionVersions *versions)
{
	const SpiContext *spi = versions->spi;
	const Oid row_trigger =
		OidIsValid(spi->rollup->source) ? triggers_row_trigger(spi->rollup) : InvalidOid;
	const uint64 count = OidIsValid(row_trigger) ? list_partitions(spi, row_trigger) : 0;
	Bitmapset *present = NULL;
	const ListCell *item;

	for (uint64 row = 0; row < count; row++)
	{
		const PartitionFile place = {versions->epoch, DatumGetObjectId(spi_value(row, 0, NULL)),
									 DatumGetObjectId(spi_value(row, 1, NULL)),
									 DatumGetObjectId(spi_value(row, 2, NULL))};
		const PartitionVersion *version = find_place(versions, &place);

		/* The refresh has this lock already, unless the partition was attached a moment ago. */
		LockRelationOid(place.relation, AccessShareLock);

		const bool is_current = bounds_is_current(spi->rollup, place.relation, place.storage);

		versions->is_outdated |= !is_current;
		if (!version_is_present(version))
		{
			version = begin_version(versions, &place,
									is_current ? bounds_of(spi->rollup, place.relation) : NULL);
			truncation_watch(spi->rollup, &place);
		}
		present = bms_add_member(present, version->id);
	}
	foreach (item, versions->all)
	{
		PartitionVersion *version = lfirst(item);

		if (version_is_present(version) && !bms_is_member(version->id, present))
			end_version(versions, version);
	}
}

PartitionVersions *
versions_load(const SpiContext *spi, int64 refresh)
{
	PartitionVersions *versions = palloc(sizeof(PartitionVersions));

	*versions = (PartitionVersions){
		.spi = spi,
		.memory = CurrentMemoryContext,
		.refresh = refresh,
		.epoch = (uint32) state_epoch(spi->rollup),
		.by_place = create_table(sizeof(PartitionFile), sizeof(PlaceSlot)),
		.by_relation = create_table(sizeof(Oid), sizeof(RelationSlot)),
	};
	spi_stream(spi, take_stored, versions,
			   "SELECT id::integer, epoch::bigint, source::oid, relation::oid, link::oid,"
			   " storage::oid, fate::smallint, began::bigint, ended::bigint, first::bigint,"
			   " last::bigint, row_count::bigint, bounds::text FROM {tenures} ORDER BY id");
	follow_catalog(versions);
	return versions;
}

PartitionVersion *
versions_at(PartitionVersions *versions, const PartitionFile *place)
{
	PartitionVersion *version = find_place(versions, place);
	const char *bounds = NULL;
	const ListCell *item;

	if (version != NULL)
		return version;
	foreach (item, versions_of(versions, place->relation))
	{
		const PartitionVersion *other = lfirst(item);

		if (place->epoch == versions->epoch && other->place.link == place->link && bounds == NULL)
			bounds = other->bounds;
	}
	version = begin_version(versions, place, bounds);
	end_version(versions, version);
	return version;
}

PartitionVersion *
versions_by_id(const PartitionVersions *versions, int32 id)
{
	int low = 0;
	int high = list_length(versions->all);

	while (low < high)
	{
		const int middle = low + (high - low) / 2;
		PartitionVersion *version = list_nth(versions->all, middle);

		if (version->id == id)
			return version;
		if (version->id < id)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

const List *
versions_of(const PartitionVersions *versions, Oid relation)
{
	const RelationSlot *slot = hash_search(versions->by_relation, &relation, HASH_FIND, NULL);

	return slot ? slot->versions : NIL;
}

PartitionVersion *
versions_present(const PartitionVersions *versions, Oid relation)
{
	const List *all = versions_of(versions, relation);

	for (int i = list_length(all) - 1; i >= 0; i--)
	{
		if (version_is_present(list_nth(all, i)))
			return list_nth(all, i);
	}
	return NULL;
}

void
versions_add_format1(const SpiContext *spi)
{
	spi_run(spi,
			"INSERT INTO {tenures} (" VERSION_COLUMNS ")"
			" SELECT {id}, 0, 0, 0, 0, 0, {fate}, 0, 1, {first}, {last},"
			"  coalesce(sum(row_count), 0), NULL FROM {store}",
			BIND("id", sql_integer(CONTRIBUTION_FORMAT1)), BIND("fate", sql_integer(ENDING_LEFT)),
			BIND("first", sql_integer(PG_INT64_MIN)), BIND("last", sql_integer(PG_INT64_MAX)));
}

void
versions_forget_tables(const SpiContext *spi)
{
	spi_run(spi,
			"UPDATE {tenures} SET fate = {left}, ended = (SELECT refreshes + 1 FROM {state})"
			" WHERE fate = {present}",
			BIND("left", sql_integer(ENDING_LEFT)), BIND("present", sql_integer(ENDING_NONE)));
	spi_run(spi, "UPDATE {tenures} SET relation = 0");
}

void
version_note_rows(PartitionVersion *version, const Delta *delta)
{
	if (delta->first >= version->period.first && delta->last <= version->period.last)
		return;
	version->period = periods_joined(version->period, (Period){delta->first, delta->last});
	version->is_changed = true;
}

void
versions_count(const PartitionVersions *versions, const Contributions *change)
{
	for (int i = 0; i < change->count; i++)
	{
		PartitionVersion *version = versions_by_id(versions, change->items[i].version);

		if (version == NULL || change->items[i].sum.rows == 0)
			continue;
		version->rows += change->items[i].sum.rows;
		version->is_changed = true;
	}
}

/*
 * A frozen row that was moved to another bucket leaves an aged contribution of less than nothing
 * there.  One that was updated in place leaves one of no rows, but with a digest: the entry still
 * counts the old values, and a rebuild would put the new ones in their place.
 */
bool
versions_is_history(const PartitionVersions *versions, const Contribution *contribution)
{
	if (contribution_is_aged(contribution->version))
		return !sum_is_zero(contribution->sum);
	return contribution->version != CONTRIBUTION_STALE && contribution->sum.rows > 0 &&
		   !version_is_present(versions_by_id(versions, contribution->version));
}

bool
versions_have_history(const PartitionVersions *versions, const Contributions *contributions)
{
	for (int i = 0; i < contributions->count; i++)
	{
		if (versions_is_history(versions, &contributions->items[i]))
			return true;
	}
	return false;
}

static void
append_row(StringInfo sql, const PartitionVersion *version)
{
	appendStringInfo(sql, "%s(%d, %u, '%u', '%u', '%u', '%u', %d, %s, %s, %s, %s, %s, %s)",
					 sql->len > 0 ? ", " : "", version->id, version->place.epoch, version->source,
					 version->place.relation, version->place.link, version->place.storage,
					 (int) version->ending, sql_integer(version->began),
					 sql_integer(version->ended), sql_integer(version->period.first),
					 sql_integer(version->period.last), sql_integer(version->rows),
					 version->bounds ? quote_literal_cstr(version->bounds) : "NULL");
}

static void
write_rows(const SpiContext *spi, StringInfo rows)
{
	if (rows->len > 0)
		spi_run(spi,
				"INSERT INTO {tenures} (" VERSION_COLUMNS
				") VALUES {rows} ON CONFLICT (id) DO UPDATE"
				" SET (fate, ended, first, last, row_count) = (excluded.fate, excluded.ended,"
				"  excluded.first, excluded.last, excluded.row_count)",
				BIND("rows", rows->data));
	resetStringInfo(rows);
}

/* The last partition version is always kept, so that no number is used twice. */
void
versions_save(const PartitionVersions *versions, int64 oldest)
{
	StringInfoData rows;
	StringInfoData forgotten;
	int count = 0;
	const ListCell *item;

	initStringInfo(&rows);
	initStringInfo(&forgotten);
	foreach (item, versions->all)
	{
		const PartitionVersion *version = lfirst(item);

		if (!version_is_present(version) && version != llast(versions->all) &&
			(version->rows <= 0 || version->period.last < oldest))
		{
			if (version->is_stored)
				appendStringInfo(&forgotten, "%s%d", forgotten.len > 0 ? "," : "", version->id);
		}
		else if (version->is_changed)
		{
			append_row(&rows, version);
			if (++count % ROWS_PER_INSERT == 0)
				write_rows(versions->spi, &rows);
		}
	}
	write_rows(versions->spi, &rows);
	if (forgotten.len > 0)
		spi_run(versions->spi, "DELETE FROM {tenures} WHERE id = ANY ({ids})",
				BIND("ids", psprintf("'{%s}'::integer[]", forgotten.data)));
}
