/*
 * matching.c
 *		Recognizing rows that an entry has counted when they come back.
 *
 * An entry keeps its history as one contribution for each partition that has gone, and one for each
 * of the latest DELETE statements.  Rows have come back if they add up to one of those
 * contributions, or to several consecutive ones, as when two partitions are joined or a job deletes
 * in batches.
 *
 * A contribution is only a count and two sums of hashes, so a part of one cannot be recognized, and
 * neither can one that comes back mixed with other rows.  Such rows are counted as new, and apply.c
 * warns that they may not be.  The one exception is a copy of a table that has taken more rows
 * before it was attached, as in a migration: the copied rows are still the first in its file.
 */
#include "postgres.h"

#include "rollup/sources/table/history/matching.h"
#include "rollup/measures/packing.h"
#include "rollup/tables/state.h"

typedef enum Likeness
{
	ROWS_DIFFER,
	ROWS_LOOK_ALIKE, /* in their times and inputs, while their identities cannot be compared */
	ROWS_ARE_SAME,
} Likeness;

/* Deleted rows can turn up in any partition, and those of a partition only in its successors. */
static bool
may_come_back(const Contribution *contribution, const Arrival *arrival)
{
	const ListCell *item;

	if (contribution->sum.rows <= 0)
		return false;
	foreach (item, arrival->versions)
	{
		if (succession_find(lfirst(item), contribution->version) != NULL)
			return true;
	}
	return contribution_is_aged(contribution->version);
}

/* Whether a contribution is from an earlier stay of a table that the rows have arrived in. */
static bool
has_returned(const Contribution *contribution, const Arrival *arrival)
{
	const ListCell *item;

	foreach (item, arrival->versions)
	{
		const Predecessor *earlier = succession_find(lfirst(item), contribution->version);

		if (earlier != NULL && earlier->version->ending == ENDING_RETURNED)
			return true;
	}
	return false;
}

/*
 * The contributions that could be coming back: those of partitions, then those of deletes, oldest
 * first.  A table that is attached again goes before all, as older history may have equal rows.
 */
static List *
list_candidates(const Contributions *contributions, const Arrival *arrival)
{
	List *partitions = NIL;
	List *deletes = NIL;

	for (int i = 0; i < contributions->count; i++)
	{
		Contribution *contribution = &contributions->items[i];

		if (!may_come_back(contribution, arrival))
			continue;
		if (contribution_is_aged(contribution->version))
			deletes = lcons(contribution, deletes);
		else if (has_returned(contribution, arrival))
			partitions = lcons(contribution, partitions);
		else
			partitions = lappend(partitions, contribution);
	}
	return list_concat(partitions, deletes);
}

/* A migration to another source may have changed whatever the measures do not read. */
static bool
is_of_other_source(const EntryChanges *entry, const Contribution *contribution)
{
	const PartitionVersions *versions = entry->collector->versions;
	const PartitionVersion *version = versions_by_id(versions, contribution->version);

	return version != NULL && version->place.epoch == versions->epoch &&
		   version->source != versions->spi->rollup->source;
}

/*
 * History from format 1, or from before a change of the measures, has a digest of 0.  A table that
 * is attached in its place with just as many rows is taken to be the same.
 */
static Likeness
compare(RowSum history, const Arrival *arrival, bool ignores_identity)
{
	const RowIdentity identity = arrival->sum.identity;

	if (history.rows != arrival->sum.rows ||
		(history.digest != arrival->sum.digest && (history.digest != 0 || arrival->is_inserted)))
		return ROWS_DIFFER;
	if (ignores_identity || identity.signature == 0 ||
		identity.signature != history.identity.signature)
		return ROWS_LOOK_ALIKE;
	return identity.hash == history.identity.hash ? ROWS_ARE_SAME : ROWS_DIFFER;
}

/*
 * Whether inserted rows that agree with some history could still be other rows.  Different rows
 * seldom have the very same times, unless those are dates or are rounded to the bucket.
 */
static bool
could_be_other_rows(const Rollup *rollup, const Arrival *arrival, Likeness likeness)
{
	const bool has_dates = rollup->time.type == DATEOID;

	if (!has_dates && arrival->last != entry_start(rollup, 0, arrival->last))
		return false;
	if (likeness == ROWS_LOOK_ALIKE || !OidIsValid(rollup->source))
		return true;

	const IdentityColumns *identity = identity_columns_of_source(rollup->source);

	return !identity->is_key && (has_dates || identity->count <= list_length(rollup->columns));
}

static bool
is_match(EntryChanges *entry, RowSum history, const Arrival *arrival, const Contribution *first)
{
	const Likeness likeness =
		compare(history, arrival, !arrival->is_inserted && is_of_other_source(entry, first));

	if (likeness == ROWS_DIFFER)
		return false;
	if (arrival->is_inserted &&
		could_be_other_rows(entry->collector->spi->rollup, arrival, likeness))
		entry->collector->health_flags |= HEALTH_ASSUMED;
	entry->learned_digest += arrival->sum.digest - history.digest;
	return true;
}

/* Looks for consecutive candidates that, with the rows of "extra", are the arrival's rows. */
static bool
match_consecutive(EntryChanges *entry, const List *candidates, RowSum extra, const Arrival *arrival)
{
	for (int first = 0; first < list_length(candidates); first++)
	{
		RowSum sum = extra;
		int end = first;

		while (end < list_length(candidates) && sum.rows < arrival->sum.rows)
			sum = sum_plus(sum, ((const Contribution *) list_nth(candidates, end++))->sum);
		if (end == first || !is_match(entry, sum, arrival, list_nth(candidates, first)))
			continue;
		for (int i = first; i < end; i++)
			((Contribution *) list_nth(candidates, i))->sum = NO_ROWS;
		return true;
	}
	return false;
}

/*
 * One DELETE can take rows on both sides of source_retention.  The older ones are then history and
 * the younger ones are stale, and they come back together.
 */
bool
match_history(EntryChanges *entry, const Arrival *arrival)
{
	const List *candidates = list_candidates(&entry->contributions, arrival);
	const RowSum stale = contributions_get(&entry->contributions, CONTRIBUTION_STALE);

	if (match_consecutive(entry, candidates, NO_ROWS, arrival))
		return true;
	if (stale.rows <= 0 || !match_consecutive(entry, candidates, stale, arrival))
		return false;
	contributions_set(&entry->contributions, CONTRIBUTION_STALE, NO_ROWS);
	return true;
}

/* Adds up the rows of one table from number "first" up to, but not including, "end". */
typedef struct RowRange
{
	const PartitionVersion *table;
	int64 first;
	int64 end;
	uint32 signature; /* of each row's identity */
	int64 seen;
	RowSum sum;
} RowRange;

static void
add_rows_in_range(const DeltaHeader *header, const Delta *delta, void *context)
{
	RowRange *range = context;

	if (header->version != range->table || delta->row_hashes == NULL)
		return;

	Unpacker hashes = {delta->row_hashes, delta->row_hashes + delta->sum.rows * ROW_HASH_BYTES};

	for (int64 row = 0; row < delta->sum.rows; row++, range->seen++)
	{
		const uint64 digest = unpack_word(&hashes);
		const uint64 identity = unpack_word(&hashes);

		if (range->seen >= range->first && range->seen < range->end)
			range->sum = sum_plus(range->sum, (RowSum){1, digest, {identity, range->signature}});
	}
}

static bool
range_is(EntryChanges *entry, const PartitionVersion *table, int64 first,
		 const Contribution *contribution)
{
	RowRange range = {.table = table,
					  .first = first,
					  .end = first + contribution->sum.rows,
					  .signature = identity_columns_of_source(table->source)->signature};

	entry_changes_replay(entry, add_rows_in_range, &range);
	return contribution->sum.digest != 0 &&
		   compare(contribution->sum, &(Arrival){.sum = range.sum},
				   is_of_other_source(entry, contribution)) != ROWS_DIFFER;
}

void
match_ends_of_table(EntryChanges *entry, PartitionVersion *table)
{
	const List *candidates =
		list_candidates(&entry->contributions, &(Arrival){.versions = list_make1(table)});
	RowSum found = NO_ROWS;
	const ListCell *item;

	/* No row may be taken for two contributions, so those from "first" up to "end" are left. */
	int64 first = 0;
	int64 end = contributions_get(&entry->source, table->id).rows;

	foreach (item, candidates)
	{
		Contribution *contribution = lfirst(item);
		const int64 count = contribution->sum.rows;

		if (count > end - first)
			continue;
		if (range_is(entry, table, first, contribution))
			first += count;
		else if (range_is(entry, table, end - count, contribution))
			end -= count;
		else
			continue;
		found = sum_plus(found, contribution->sum);
		contribution->sum = NO_ROWS;
	}
	contributions_add(&entry->contributions, CONTRIBUTION_STALE, found);
}
