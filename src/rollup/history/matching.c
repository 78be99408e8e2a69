/*
 * matching.c
 *		Recognizing rows that an entry has counted when they come back.
 */
#include "postgres.h"

#include "rollup/history/matching.h"
#include "rollup/history/subset.h"
#include "rollup/storage/packing.h"

/* Looking for some rows among an entry's takes some 40 bytes for each of those. */
#define MAX_MATCHED_ROWS 8000000

/* Stands for all ended tenures at once, as when a partition was split or several were joined. */
#define ALL_PREDECESSORS PG_INT32_MAX

/* Deleted rows can turn up in any partition, and those of a partition only in its successors. */
static bool
may_bring_back(const Tenure *tenure, int32 share)
{
	if (share == ALL_PREDECESSORS)
		return tenure->predecessors != NIL;
	return share == SHARE_AGED || share == SHARE_STALE || succession_find(tenure, share) != NULL;
}

/* Whether any of some tenures may. */
static bool
is_candidate(const Books *books, const Share *share, const Share *bringers, int count)
{
	for (int i = 0; i < count && share->sum.rows > 0; i++)
	{
		if (bringers[i].sum.rows > 0 &&
			may_bring_back(tenures_by_id(books->survey->tenures, bringers[i].tenure),
						   share->tenure))
			return true;
	}
	return false;
}

/*
 * History from before a change of the measures, or from format 1, has no digest.  A table that is
 * attached in its place with just as many rows is taken to be the same.
 */
static bool
find_without_digest(const RowSum *sums, int count, RowSum target, bool *chosen)
{
	memset(chosen, false, count * sizeof(bool));
	for (int i = 0; i < count; i++)
	{
		if (sums[i].digest == 0 && sums[i].rows == target.rows)
			return chosen[i] = true;
	}
	return false;
}

/* Matches all that some partitions brought, together, with the shares from number "lowest" on. */
static bool
match_from(Books *books, Share *bringers, int nbringers, int32 lowest)
{
	Shares *shares = &books->shares;
	RowSum *sums = palloc(shares->count * sizeof(RowSum));
	int32 *ids = palloc(shares->count * sizeof(int32));
	bool *chosen = palloc(shares->count * sizeof(bool));
	const RowSum target = shares_total(&(Shares){nbringers, nbringers, bringers});
	int count = 0;

	for (int i = 0; i < shares->count; i++)
	{
		if (shares->items[i].tenure < lowest ||
			!is_candidate(books, &shares->items[i], bringers, nbringers))
			continue;
		sums[count] = shares->items[i].sum;
		ids[count++] = shares->items[i].tenure;
	}
	if (!subset_find(sums, count, target, chosen) &&
		!find_without_digest(sums, count, target, chosen))
		return false;

	for (int i = 0; i < count; i++)
	{
		if (!chosen[i])
			continue;
		shares_set(shares, ids[i], NO_ROWS);
		if (sums[i].digest == 0)
			books->learned_digest += target.digest;
	}
	for (int i = 0; i < nbringers; i++)
	{
		shares_add(shares, bringers[i].tenure, bringers[i].sum);
		bringers[i].sum = NO_ROWS;
	}
	return true;
}

/*
 * Rows that came back and were then deleted are both some history and the stale share.  Taking them
 * for the stale one would cancel the DELETE and keep the history, so here and in match_chunks() the
 * history has the first claim.
 */
static void
match_together(Books *books, Share *bringers, int nbringers)
{
	if (!match_from(books, bringers, nbringers, SHARE_AGED))
		(void) match_from(books, bringers, nbringers, SHARE_STALE);
}

void
match_brought(Books *books, Shares *brought)
{
	for (int i = 0; i < brought->count; i++)
	{
		if (brought->items[i].sum.rows > 0)
			match_together(books, &brought->items[i], 1);
	}
	if (brought->count > 1 && shares_total(brought).rows > 0)
		match_together(books, brought->items, brought->count);
}

/* Whether a share is history that some tenure with chunks here could be bringing back. */
static bool
has_successor_here(const Books *books, const Share *share)
{
	const Tenure *last = NULL;

	for (int i = 0; i < books->count && share->sum.rows > 0; i++)
	{
		const Tenure *tenure = books->postings[i].tenure;

		if (tenure != NULL && tenure != last && succession_find(tenure, share->tenure) != NULL)
			return true;
		last = tenure;
	}
	return false;
}

/* Collects such shares, and returns their sum if there are several. */
static RowSum
all_predecessors(const Books *books, Shares *found)
{
	for (int i = 0; i < books->shares.count; i++)
	{
		const Share *share = &books->shares.items[i];

		if (has_successor_here(books, share))
			shares_add(found, share->tenure, share->sum);
	}
	return found->count > 1 ? shares_total(found) : NO_ROWS;
}

/*
 * A tenure's own chunks can be what another's are matched with, as after two loads between two
 * refreshes.  Its share is then gone, and its chunks are the ones that stay.
 */
static bool
can_drop(const Books *books, const Posting *posting, int32 share)
{
	return posting->kind == CHUNK_JOINED && posting->is_taken && posting->tenure->id != share &&
		   may_bring_back(posting->tenure, share) &&
		   (tenure_is_present(posting->tenure) ||
			(share != ALL_PREDECESSORS &&
			 shares_get(&books->shares, posting->tenure->id).rows > 0));
}

static bool
drop_chunks(Books *books, int32 share, RowSum target)
{
	if (target.rows <= 0)
		return false;

	RowSum *sums = palloc(books->count * sizeof(RowSum));
	Posting **postings = palloc(books->count * sizeof(Posting *));
	bool *chosen = palloc(books->count * sizeof(bool));
	int count = 0;

	for (int i = 0; i < books->count; i++)
	{
		if (!can_drop(books, &books->postings[i], share))
			continue;
		sums[count] = books->postings[i].sum;
		postings[count++] = &books->postings[i];
	}

	const bool found = subset_find(sums, count, target, chosen);

	for (int i = 0; found && i < count; i++)
		postings[i]->is_taken = !chosen[i];
	pfree(sums);
	pfree(postings);
	pfree(chosen);
	return found;
}

void
match_chunks(Books *books)
{
	Shares together = {0};

	for (int i = 0; i < books->shares.count; i++)
	{
		Share *share = &books->shares.items[i];

		if ((share->tenure == SHARE_AGED || has_successor_here(books, share)) &&
			drop_chunks(books, share->tenure, share->sum))
			share->sum = NO_ROWS;
	}
	if (drop_chunks(books, ALL_PREDECESSORS, all_predecessors(books, &together)))
		books->shares = shares_difference(&books->shares, &together);
	if (drop_chunks(books, SHARE_STALE, shares_get(&books->shares, SHARE_STALE)))
		shares_set(&books->shares, SHARE_STALE, NO_ROWS);
}

typedef struct RowHashes
{
	int32 share;
	int count;
	RowSum *rows;
	HTAB *writers; /* of WriterRows */
} RowHashes;

typedef struct WriterRows
{
	uint64 writer; /* hash key */
	RowSum sum;
} WriterRows;

/* A default partition that was there all along may have rows of its own that are just the same. */
static bool
may_hold(const Posting *posting, int32 share)
{
	const ListCell *item;

	if (posting->kind != CHUNK_SCANNED)
		return false;
	foreach (item, posting->tenure->predecessors)
	{
		const Tenure *earlier = ((const Predecessor *) lfirst(item))->tenure;

		if ((share == ALL_PREDECESSORS || share == earlier->id) &&
			posting->tenure->began >= earlier->ended)
			return true;
	}
	return false;
}

static void
note_hashes(const Posting *posting, const Chunk *chunk, void *context)
{
	RowHashes *hashes = context;

	if (!may_hold(posting, hashes->share))
		return;
	for (int64 row = 0; row < chunk->sum.rows; row++)
	{
		const uint8 *words = chunk->hashes + row * SCANNED_ROW_BYTES;
		const uint64 writer = load_le64(words + sizeof(uint64));
		const RowSum one = {1, load_le64(words)};
		bool found;
		WriterRows *written = hash_search(hashes->writers, &writer, HASH_ENTER, &found);

		hashes->rows[hashes->count++] = one;
		written->sum = found ? sum_plus(written->sum, one) : one;
	}
}

/* However its rows lie among others, a reload is mostly all that a few transactions wrote. */
static bool
find_by_writers(RowHashes *hashes, RowSum target, bool *chosen)
{
	HASH_SEQ_STATUS scan;
	const WriterRows *written;
	int count = 0;

	hash_seq_init(&scan, hashes->writers);
	while ((written = hash_seq_search(&scan)) != NULL)
		hashes->rows[count++] = written->sum;
	return subset_find(hashes->rows, count, target, chosen);
}

static bool
find_rows(const Books *books, int32 share, RowSum target)
{
	int64 count = 0;

	for (int i = 0; i < books->count; i++)
		count += may_hold(&books->postings[i], share) ? books->postings[i].sum.rows : 0;
	if (target.rows <= 0 || count < target.rows || count > MAX_MATCHED_ROWS)
		return false;

	HASHCTL options = {
		.keysize = sizeof(uint64), .entrysize = sizeof(WriterRows), .hcxt = CurrentMemoryContext};
	RowHashes hashes = {
		.share = share,
		.rows = palloc(count * sizeof(RowSum)),
		.writers =
			hash_create("rollup writers", 16, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT),
	};
	bool *chosen = palloc(count * sizeof(bool));

	books_replay(books, note_hashes, &hashes);

	const bool found = subset_find(hashes.rows, hashes.count, target, chosen) ||
					   find_by_writers(&hashes, target, chosen);

	hash_destroy(hashes.writers);
	pfree(hashes.rows);
	pfree(chosen);
	return found;
}

bool
match_rows(Books *books)
{
	Shares found = {0};
	Shares together = {0};

	for (int i = 0; i < books->shares.count; i++)
	{
		const Share *share = &books->shares.items[i];

		if (has_successor_here(books, share) && find_rows(books, share->tenure, share->sum))
			shares_add(&found, share->tenure, share->sum);
	}
	if (found.count == 0 && find_rows(books, ALL_PREDECESSORS, all_predecessors(books, &together)))
		found = together;

	for (int i = 0; i < found.count; i++)
		shares_move(&books->shares, found.items[i].tenure, SHARE_STALE, found.items[i].sum);
	return found.count > 0;
}
