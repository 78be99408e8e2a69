/*
 * review.c
 *		Deciding what becomes of an entry of its base tier.
 *
 * The measures can add rows but not subtract them.  So the review first works out which rows the
 * entry ought to count: what each partition holds, and the history.  Whatever the measures would
 * count beyond that, even with only the right chunks added, is the stale share.  If there is one,
 * the entry is rebuilt from the source; and if history rules that out, the entry is in doubt.
 */
#include "postgres.h"

#include "rollup/history/replay.h"
#include "rollup/storage/state.h"

/*
 * Compares the shares of the partitions that were read with what they hold.  Rows that one has lost
 * with no trigger firing stay counted, as history; the result is their number.  But a rewrite, which
 * can give a generated column new values, counts as it came out.
 */
static int64
reconcile_with_source(Books *books)
{
	Shares excess = shares_difference(&books->shares, &books->source);
	int64 lost = 0;

	for (int i = 0; i < excess.count; i++)
	{
		const Tenure *tenure = tenures_by_id(books->survey->tenures, excess.items[i].tenure);
		const RowSum missing = excess.items[i].sum;

		if (!tenure_is_present(tenure) || !(books->has_source || tenure->is_scanned))
			continue;

		/* Where the rows agree, this brings their identities up to date. */
		if (tenure->is_rewritten || sum_is_zero(missing))
			shares_set(&books->shares, tenure->id, shares_get(&books->source, tenure->id));
		else if (missing.rows > 0)
		{
			shares_move(&books->shares, tenure->id, SHARE_AGED, missing);
			lost += missing.rows;
		}
	}
	return lost;
}

/* The partition that a restore has made of one that was there at the dump, if it has rows here. */
static const Tenure *
restored_as(const Tenures *tenures, const Tenure *tenure, const Shares *brought)
{
	for (int i = 0; i < brought->count && tenure->ended == tenures->refresh; i++)
	{
		const Tenure *present = tenures_by_id(tenures, brought->items[i].tenure);

		if (brought->items[i].sum.rows > 0 && tenure->bounds != NULL && present->bounds != NULL &&
			strcmp(tenure->bounds, present->bounds) == 0)
			return present;
	}
	return NULL;
}

/* The tenure under which an ended one's table was attached again or restored, or NULL. */
static const Tenure *
heir_of(const Books *books, const Tenure *tenure, const Shares *brought)
{
	const Tenures *tenures = books->survey->tenures;

	if (tenure == NULL || tenure_is_present(tenure))
		return NULL;
	if (tenure->place.epoch != tenures->epoch)
		return restored_as(tenures, tenure, brought);
	return tenure->fate == FATE_RETURNED ? tenures_present(tenures, tenure->place.relation) : NULL;
}

/*
 * While a table is detached, or its rollup has no source, no trigger sees its old rows deleted.
 * Past source_retention they are history all the same.  Returns how many rows were kept that may
 * instead have been corrections: those of an entry that is only partly so old.
 */
static int64
keep_retired(Books *books, const Shares *brought)
{
	const Tenures *tenures = books->survey->tenures;
	const Rollup *rollup = books->survey->job->rollup;
	Shares retired = {0};

	for (int i = 0; i < books->shares.count && rollup->source_retention != NULL; i++)
	{
		const Share *share = &books->shares.items[i];
		const Tenure *tenure = tenures_by_id(tenures, share->tenure);
		const Tenure *heir = heir_of(books, tenure, brought);

		if (heir == NULL || tenure->fate != FATE_RETURNED)
			continue;

		const RowSum missing = sum_minus(share->sum, shares_get(brought, heir->id));

		if (missing.rows > 0)
			shares_add(&retired, share->tenure, missing);
	}
	if (retired.count == 0)
		return 0;

	const int64 until = entry_retired_until(rollup, rollup->source_retention);

	if (books->key->start > until)
		return 0;
	for (int i = 0; i < retired.count; i++)
		shares_move(&books->shares, retired.items[i].tenure, SHARE_AGED, retired.items[i].sum);
	return entry_last(rollup, books->tier, books->key->start) > until ? shares_total(&retired).rows
																	  : 0;
}

/*
 * Drops the shares that are no history after all: those of a table that has returned, and those
 * that on_reload says to replace.  The rows that a returning table brought are mostly counted
 * already, so they are not added; the stale share is then what has changed.
 */
static void
drop_superseded(Books *books, Shares *brought)
{
	const Survey *survey = books->survey;
	Shares inherited = {0};

	for (int i = 0; i < books->shares.count; i++)
	{
		Share *share = &books->shares.items[i];

		if (share->tenure <= SHARE_AGED || sum_is_zero(share->sum))
			continue;

		const Tenure *tenure = tenures_by_id(survey->tenures, share->tenure);
		const Tenure *heir = heir_of(books, tenure, brought);

		if (heir != NULL)
			shares_set(&inherited, heir->id, shares_get(brought, heir->id));
		if (heir != NULL ||
			(!tenure_is_present(tenure) &&
			 tenure_buckets_have(survey->replaced, share->tenure, books->key->start)))
			share->sum = NO_ROWS;
	}
	*brought = shares_difference(brought, &inherited);
}

static bool
is_rebuilt_on_request(const Books *books)
{
	return periods_overlap(books->survey->rebuilt, (Period){books->key->start, books->key->start});
}

/*
 * A partition that brought new rows is counted from its scan, in place of its chunks.  If some of
 * its rows have aged meanwhile, nothing is left of them to count.
 */
static void
take_brought(Books *books, const Shares *brought)
{
	for (int i = 0; i < books->count; i++)
	{
		Posting *posting = &books->postings[i];

		if (posting->tenure == NULL || sum_is_zero(shares_get(brought, posting->tenure->id)))
			continue;
		posting->is_taken = posting->kind == CHUNK_SCANNED;
		if (posting->kind == CHUNK_AGED && !is_rebuilt_on_request(books))
			books->survey->doubts |= DOUBT_UNCOUNTED;
	}
}

/* Sets the stale share to whatever makes the shares add up to what the measures will count. */
static RowSum
balance(Books *books, const Stored *stored)
{
	RowSum counted = sum_plus(shares_total(&stored->shares), (RowSum){.digest = books->learned_digest});

	for (int i = 0; i < books->count; i++)
	{
		if (books->postings[i].is_taken)
			counted = sum_plus(counted, books->postings[i].sum);
	}

	const RowSum excess = sum_minus(counted, shares_total(&books->shares));

	shares_add(&books->shares, SHARE_STALE, (RowSum){.rows = excess.rows, .digest = excess.digest});

	/* Rows that came under one signature and went under another leave an identity of no rows. */
	for (int i = 0; i < books->shares.count; i++)
	{
		if (sum_is_zero(books->shares.items[i].sum))
			books->shares.items[i].sum = NO_ROWS;
	}
	return shares_get(&books->shares, SHARE_STALE);
}

static Verdict
rebuild(Books *books)
{
	Verdict verdict = {.rebuilds = true, .shares = books->source};

	for (int i = 0; i < books->shares.count; i++)
	{
		if (tenures_is_history(books->survey->tenures, &books->shares.items[i]))
			verdict.discarded += Max(books->shares.items[i].sum.rows, 0);
	}
	for (int i = 0; i < books->count; i++)
		books->postings[i].is_taken = books->postings[i].kind == CHUNK_SCANNED;
	return verdict;
}

Verdict
review_entry(Books *books, const Stored *stored)
{
	const Survey *survey = books->survey;
	const RowSum stale_before = shares_get(&stored->shares, SHARE_STALE);
	Shares brought = replay_changes(books, &stored->shares);
	int64 lost = reconcile_with_source(books);

	lost += keep_retired(books, &brought);
	drop_superseded(books, &brought);
	take_brought(books, &brought);

	const RowSum stale = balance(books, stored);
	const bool has_history = tenures_have_history(survey->tenures, &books->shares);

	if (is_rebuilt_on_request(books) ||
		(books->has_source && !has_history && (!sum_is_zero(stale) || books->learned_digest != 0)))
		return rebuild(books);

	Verdict verdict = {.shares = books->shares};

	if (!has_history && sum_is_zero(stale))
		return verdict;
	verdict.lost = shares_get(&books->shares, SHARE_AGED).rows > 0 ? lost : 0;
	verdict.doubts = stored->doubts | (verdict.lost > 0 ? DOUBT_LOST : 0);
	if (sum_is_zero(stale))
		verdict.doubts &= ~DOUBT_UNAPPLIED;
	else if (!sum_equal(stale, stale_before))
	{
		verdict.doubts |= DOUBT_UNAPPLIED;
		verdict.unapplied = books->changes > 0 ? books->changes : Max(stale.rows, 1);
	}
	return verdict;
}
