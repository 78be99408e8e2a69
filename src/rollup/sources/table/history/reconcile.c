/*
 * reconcile.c
 *		Deciding what becomes of an entry of its base tier.
 *
 * A sketch can add rows but not subtract them.  So this file first works out which rows the entry
 * ought to count: what each partition holds now, and the history.  Whatever the measures would
 * count beyond that, even with only the right deltas added, is the stale contribution.
 *
 * Take an entry that has counted 10 rows of a partition, 2 of which are then deleted.  The
 * partition contributes 8, and 2 are stale, so the entry is rebuilt from those 8.  Had it also
 * counted 5 rows of a partition that was since dropped, a rebuild would lose those.  The entry then
 * stays at 15, and gets a health flag that tells the user so.
 */
#include "postgres.h"

#include "rollup/sources/table/history/replay.h"
#include "rollup/tables/state.h"
#include "rollup/sources/table/history/reconcile.h"

/*
 * Compares the contributions of the partitions that were read with what they hold.  Rows that one
 * has lost with no trigger firing stay counted, as history; the result is their number.  But a
 * rewrite, which can give a generated column new values, counts as it came out.
 */
static int64
reconcile_with_source(EntryChanges *entry)
{
	Contributions excess = contributions_difference(&entry->contributions, &entry->source);
	int64 lost = 0;

	for (int i = 0; i < excess.count; i++)
	{
		const PartitionVersion *version =
			versions_by_id(entry->collector->versions, excess.items[i].version);
		const RowSum missing = excess.items[i].sum;

		if (!version_is_present(version) || !(entry->has_source || version->is_scanned))
			continue;

		/* Where the rows agree, this brings their identities up to date. */
		if (version->is_rewritten || sum_is_zero(missing))
			contributions_set(&entry->contributions, version->id,
							  contributions_get(&entry->source, version->id));
		else if (missing.rows > 0)
		{
			contributions_move(&entry->contributions, version->id, CONTRIBUTION_AGED, missing);
			lost += missing.rows;
		}
	}
	return lost;
}

/* The partition that a restore has made of one that was there at the dump, if it has rows here. */
static const PartitionVersion *
restored_as(const PartitionVersions *versions, const PartitionVersion *version,
			const Contributions *brought)
{
	for (int i = 0; i < brought->count && version->ended == versions->refresh; i++)
	{
		const PartitionVersion *present = versions_by_id(versions, brought->items[i].version);

		if (brought->items[i].sum.rows > 0 && version->bounds != NULL && present->bounds != NULL &&
			strcmp(version->bounds, present->bounds) == 0)
			return present;
	}
	return NULL;
}

/* The partition version under which an ended one's table was attached again or restored, or NULL.
 */
static const PartitionVersion *
reattached_as(const EntryChanges *entry, const PartitionVersion *version,
			  const Contributions *brought)
{
	const PartitionVersions *versions = entry->collector->versions;

	if (version == NULL || version_is_present(version))
		return NULL;
	if (version->place.epoch != versions->epoch)
		return restored_as(versions, version, brought);
	return version->ending == ENDING_RETURNED ? versions_present(versions, version->place.relation)
											  : NULL;
}

/*
 * While a table is detached, or its rollup has no source, no trigger sees its old rows deleted.
 * Past source_retention they are history all the same.  Returns how many rows were kept that may
 * instead have been corrections: those of an entry that is only partly so old.
 */
static int64
keep_retired(EntryChanges *entry, const Contributions *brought)
{
	const PartitionVersions *versions = entry->collector->versions;
	const Rollup *rollup = entry->collector->spi->rollup;
	Contributions retired = {0};

	for (int i = 0; i < entry->contributions.count && rollup->source_retention != NULL; i++)
	{
		const Contribution *contribution = &entry->contributions.items[i];
		const PartitionVersion *version = versions_by_id(versions, contribution->version);
		const PartitionVersion *reattached = reattached_as(entry, version, brought);

		if (reattached == NULL || version->ending != ENDING_RETURNED)
			continue;

		const RowSum missing =
			sum_minus(contribution->sum, contributions_get(brought, reattached->id));

		if (missing.rows > 0)
			contributions_add(&retired, contribution->version, missing);
	}
	if (retired.count == 0)
		return 0;

	const int64 until = entry_retired_until(rollup, rollup->source_retention);

	if (entry->key->start > until)
		return 0;
	for (int i = 0; i < retired.count; i++)
		contributions_move(&entry->contributions, retired.items[i].version, CONTRIBUTION_AGED,
						   retired.items[i].sum);
	return entry_last(rollup, entry->tier, entry->key->start) > until
			   ? contributions_total(&retired).rows
			   : 0;
}

/*
 * Drops the contributions that are no history after all: those of a table that has returned, and
 * those that on_reload says to replace.  The rows that a returning table brought are mostly counted
 * already, so they are not added; the stale contribution is then what has changed.
 */
static void
drop_superseded(EntryChanges *entry, Contributions *brought)
{
	const Collector *collector = entry->collector;
	Contributions inherited = {0};

	for (int i = 0; i < entry->contributions.count; i++)
	{
		Contribution *contribution = &entry->contributions.items[i];

		if (contribution->version <= CONTRIBUTION_AGED || sum_is_zero(contribution->sum))
			continue;

		const PartitionVersion *version =
			versions_by_id(collector->versions, contribution->version);
		const PartitionVersion *reattached = reattached_as(entry, version, brought);

		if (reattached != NULL)
			contributions_set(&inherited, reattached->id,
							  contributions_get(brought, reattached->id));
		if (reattached != NULL ||
			(!version_is_present(version) &&
			 version_buckets_have(collector->replaced, contribution->version, entry->key->start)))
			contribution->sum = NO_ROWS;
	}
	*brought = contributions_difference(brought, &inherited);
}

static bool
is_rebuilt_on_request(const EntryChanges *entry)
{
	return periods_overlap(entry->collector->rebuilt,
						   (Period){entry->key->start, entry->key->start});
}

/*
 * A partition that brought new rows is counted from its scan, in place of its deltas.  If some of
 * its rows have aged meanwhile, nothing is left of them to count.
 */
static void
take_brought(EntryChanges *entry, const Contributions *brought)
{
	for (int i = 0; i < entry->count; i++)
	{
		DeltaHeader *header = &entry->headers[i];

		if (header->version == NULL || sum_is_zero(contributions_get(brought, header->version->id)))
			continue;
		header->is_taken = header->kind == DELTA_SCANNED;
		entry->lost_unread |= header->kind == DELTA_LEFT;
		if (header->kind == DELTA_AGED && !is_rebuilt_on_request(entry))
			entry->collector->health_flags |= HEALTH_UNCOUNTED;
	}
}

/* Sets the stale contribution to whatever makes the contributions add up to what the measures will
 * count. */
static RowSum
balance(EntryChanges *entry, const Stored *stored)
{
	RowSum counted = sum_plus(contributions_total(&stored->contributions),
							  (RowSum){.digest = entry->learned_digest});

	for (int i = 0; i < entry->count; i++)
	{
		if (entry->headers[i].is_taken)
			counted = sum_plus(counted, entry->headers[i].sum);
	}

	const RowSum excess = sum_minus(counted, contributions_total(&entry->contributions));

	contributions_add(&entry->contributions, CONTRIBUTION_STALE,
					  (RowSum){.rows = excess.rows, .digest = excess.digest});

	/* Rows that came under one signature and went under another leave an identity of no rows. */
	for (int i = 0; i < entry->contributions.count; i++)
	{
		if (sum_is_zero(entry->contributions.items[i].sum))
			entry->contributions.items[i].sum = NO_ROWS;
	}
	return contributions_get(&entry->contributions, CONTRIBUTION_STALE);
}

static Reconciled
rebuild(EntryChanges *entry)
{
	Reconciled reconciled = {.rebuilds = true, .contributions = entry->source};

	for (int i = 0; i < entry->contributions.count; i++)
	{
		if (versions_is_history(entry->collector->versions, &entry->contributions.items[i]))
			reconciled.discarded += Max(entry->contributions.items[i].sum.rows, 0);
	}
	for (int i = 0; i < entry->count; i++)
		entry->headers[i].is_taken = entry->headers[i].kind == DELTA_SCANNED;
	return reconciled;
}

Reconciled
reconcile_entry(EntryChanges *entry, const Stored *stored)
{
	const Collector *collector = entry->collector;
	const RowSum stale_before = contributions_get(&stored->contributions, CONTRIBUTION_STALE);
	Contributions brought = replay_changes(entry, &stored->contributions);
	int64 lost = reconcile_with_source(entry);

	lost += keep_retired(entry, &brought);
	drop_superseded(entry, &brought);
	take_brought(entry, &brought);

	const RowSum stale = balance(entry, stored);
	const bool has_history = versions_have_history(collector->versions, &entry->contributions);

	if (is_rebuilt_on_request(entry) ||
		(entry->has_source && !has_history && (!sum_is_zero(stale) || entry->learned_digest != 0)))
		return rebuild(entry);

	Reconciled reconciled = {.contributions = entry->contributions};

	if (!has_history && sum_is_zero(stale))
		return reconciled;
	reconciled.lost =
		contributions_get(&entry->contributions, CONTRIBUTION_AGED).rows > 0 ? lost : 0;
	reconciled.health_flags = stored->health_flags | (reconciled.lost > 0 ? HEALTH_LOST : 0);
	if (sum_is_zero(stale))
		reconciled.health_flags &= ~HEALTH_UNAPPLIED;
	else if (!sum_equal(stale, stale_before))
	{
		reconciled.health_flags |= HEALTH_UNAPPLIED;
		reconciled.unapplied = entry->changes > 0 ? entry->changes : Max(stale.rows, 1);
	}
	return reconciled;
}
