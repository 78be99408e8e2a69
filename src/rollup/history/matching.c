/*
 * matching.c
 *		Recognizing rows that an entry has counted when they come back.
 *
 * An entry keeps its history as one share for each partition that has gone, and one for each of the
 * latest DELETE statements.  Rows have come back if they add up to one of those shares, or to
 * several consecutive ones, as when two partitions are joined or a job deletes in batches.
 *
 * A share is only a count and two sums of hashes, so a part of one cannot be recognized, and
 * neither can one that comes back mixed with other rows.  Such rows are counted as new, and apply.c
 * warns that they may not be.  The one exception is a copy of a table that has taken more rows
 * before it was attached, as in a migration: the copied rows are still the first in its file.
 */
#include "postgres.h"

#include "rollup/history/matching.h"
#include "rollup/storage/packing.h"
#include "rollup/storage/state.h"

typedef enum Likeness
{
	ROWS_DIFFER,
	ROWS_LOOK_ALIKE, /* in their times and inputs, while their identities cannot be compared */
	ROWS_ARE_SAME,
} Likeness;

/* Deleted rows can turn up in any partition, and those of a partition only in its successors. */
static bool
may_come_back(const Share *share, const Arrival *arrival)
{
	const ListCell *item;

	if (share->sum.rows <= 0)
		return false;
	foreach (item, arrival->tenures)
	{
		if (succession_find(lfirst(item), share->tenure) != NULL)
			return true;
	}
	return share_is_aged(share->tenure);
}

/* The shares that could be coming back: those of partitions, then those of deletes, oldest first.
 */
static List *
list_candidates(const Shares *shares, const Arrival *arrival)
{
	List *partitions = NIL;
	List *deletes = NIL;

	for (int i = 0; i < shares->count; i++)
	{
		Share *share = &shares->items[i];

		if (!may_come_back(share, arrival))
			continue;
		if (share_is_aged(share->tenure))
			deletes = lcons(share, deletes);
		else
			partitions = lappend(partitions, share);
	}
	return list_concat(partitions, deletes);
}

/* A migration to another source may have changed whatever the measures do not read. */
static bool
is_of_other_source(const Books *books, const Share *share)
{
	const Tenures *tenures = books->survey->tenures;
	const Tenure *tenure = tenures_by_id(tenures, share->tenure);

	return tenure != NULL && tenure->place.epoch == tenures->epoch &&
		   tenure->source != tenures->job->rollup->source;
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
is_match(Books *books, RowSum history, const Arrival *arrival, const Share *first)
{
	const Likeness likeness =
		compare(history, arrival, !arrival->is_inserted && is_of_other_source(books, first));

	if (likeness == ROWS_DIFFER)
		return false;
	if (arrival->is_inserted && could_be_other_rows(books->survey->job->rollup, arrival, likeness))
		books->survey->doubts |= DOUBT_ASSUMED;
	books->learned_digest += arrival->sum.digest - history.digest;
	return true;
}

/* Looks for consecutive candidates that, with the rows of "extra", are the arrival's rows. */
static bool
match_consecutive(Books *books, const List *candidates, RowSum extra, const Arrival *arrival)
{
	for (int first = 0; first < list_length(candidates); first++)
	{
		RowSum sum = extra;
		int end = first;

		while (end < list_length(candidates) && sum.rows < arrival->sum.rows)
			sum = sum_plus(sum, ((const Share *) list_nth(candidates, end++))->sum);
		if (end == first || !is_match(books, sum, arrival, list_nth(candidates, first)))
			continue;
		for (int i = first; i < end; i++)
			((Share *) list_nth(candidates, i))->sum = NO_ROWS;
		return true;
	}
	return false;
}

/*
 * One DELETE can take rows on both sides of source_retention.  The older ones are then history and
 * the younger ones are stale, and they come back together.
 */
bool
match_history(Books *books, const Arrival *arrival)
{
	const List *candidates = list_candidates(&books->shares, arrival);
	const RowSum stale = shares_get(&books->shares, SHARE_STALE);

	if (match_consecutive(books, candidates, NO_ROWS, arrival))
		return true;
	if (stale.rows <= 0 || !match_consecutive(books, candidates, stale, arrival))
		return false;
	shares_set(&books->shares, SHARE_STALE, NO_ROWS);
	return true;
}

/* Adds up the rows of one table from number "first" up to, but not including, "end". */
typedef struct RowRange
{
	const Tenure *table;
	int64 first;
	int64 end;
	uint32 signature; /* of each row's identity */
	int64 seen;
	RowSum sum;
} RowRange;

static void
add_rows_in_range(const Posting *posting, const Chunk *chunk, void *context)
{
	RowRange *range = context;

	if (posting->tenure != range->table || chunk->row_hashes == NULL)
		return;

	Unpacker hashes = {chunk->row_hashes, chunk->row_hashes + chunk->sum.rows * ROW_HASH_BYTES};

	for (int64 row = 0; row < chunk->sum.rows; row++, range->seen++)
	{
		const uint64 digest = unpack_word(&hashes);
		const uint64 identity = unpack_word(&hashes);

		if (range->seen >= range->first && range->seen < range->end)
			range->sum = sum_plus(range->sum, (RowSum){1, digest, {identity, range->signature}});
	}
}

static bool
range_is(Books *books, const Tenure *table, int64 first, const Share *share)
{
	RowRange range = {.table = table,
					  .first = first,
					  .end = first + share->sum.rows,
					  .signature = identity_columns_of_source(table->source)->signature};

	books_replay(books, add_rows_in_range, &range);
	return share->sum.digest != 0 && compare(share->sum, &(Arrival){.sum = range.sum},
											 is_of_other_source(books, share)) != ROWS_DIFFER;
}

void
match_ends_of_table(Books *books, Tenure *table)
{
	const int64 rows = shares_get(&books->source, table->id).rows;
	const List *candidates =
		list_candidates(&books->shares, &(Arrival){.tenures = list_make1(table)});
	RowSum found = NO_ROWS;
	const ListCell *item;

	foreach (item, candidates)
	{
		Share *share = lfirst(item);

		if (found.rows + share->sum.rows > rows ||
			!(range_is(books, table, found.rows, share) ||
			  range_is(books, table, rows - share->sum.rows, share)))
			continue;
		found = sum_plus(found, share->sum);
		share->sum = NO_ROWS;
	}
	shares_add(&books->shares, SHARE_STALE, found);
}
