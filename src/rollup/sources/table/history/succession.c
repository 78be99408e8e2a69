/*
 * succession.c
 *		Which partition versions have taken the place of which.
 *
 * TRUNCATE and a rewrite, such as VACUUM FULL, both give a partition a new file and fire no
 * trigger.  The first makes its rows history, and the second changes nothing.  What the table holds
 * by the next refresh does not tell them apart, since any rows may have been inserted or deleted by
 * then.  But the queue has all those changes, so taking them off what the table holds gives the
 * number of rows that the file began with.  That is 0 after a TRUNCATE.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "rollup/tables/state.h"
#include "rollup/sources/table/history/succession.h"

/*
 * A partition that is made anew after retention gets a few late rows, where a corrected load has
 * about as many as before.  The line between them is drawn at a tenth, but three rows are few.
 */
#define LATE_FRACTION 10
#define ALWAYS_FEW_ROWS 3

static bool
is_same_table(const PartitionVersion *a, const PartitionVersion *b)
{
	return a->place.epoch == b->place.epoch && a->place.relation == b->place.relation;
}

bool
succession_is_later(const PartitionVersion *later, const PartitionVersion *earlier)
{
	if (version_is_present(later) || version_is_present(earlier))
		return !version_is_present(earlier);
	if (later->began != earlier->began)
		return later->began > earlier->began;
	if (later->written_at != earlier->written_at)
		return later->written_at > earlier->written_at;
	return later->id > earlier->id;
}

static PartitionVersion *
find_previous(const PartitionVersions *versions, const PartitionVersion *version)
{
	PartitionVersion *previous = NULL;
	const ListCell *item;

	foreach (item, versions_of(versions, version->place.relation))
	{
		PartitionVersion *other = lfirst(item);

		if (succession_is_later(version, other) &&
			(previous == NULL || succession_is_later(other, previous)))
			previous = other;
	}
	return previous;
}

/* Whether the table stayed attached from the previous partition version to this one, and got a new
 * file. */
static bool
is_new_file(const PartitionVersions *versions, const PartitionVersion *version)
{
	return version->previous != NULL && version->previous->ended == versions->refresh &&
		   version->previous->place.link == version->place.link;
}

/* The rows that a partition version began with, or 0 if this refresh has not read it. */
static int64
rows_at_start(const PartitionVersion *version)
{
	return version->is_scanned ? version->scanned - version->growth : 0;
}

/*
 * Goes back through the files that a present table has had since the last refresh, as long as each
 * began with rows.  If the source is a plain table, all were rewrites: a TRUNCATE fires its
 * trigger, which leaves nothing of the earlier files.
 */
static void
follow_rewrites(Succession *succession, PartitionVersion *present)
{
	const bool is_source = present->place.relation == succession->versions->spi->rollup->source;
	int64 first_rows = rows_at_start(present);

	for (PartitionVersion *file = present;
		 is_new_file(succession->versions, file) && (first_rows > 0 || is_source);
		 file = file->previous)
	{
		PartitionVersion *earlier = file->previous;

		first_rows -= earlier->growth;
		earlier->rewritten_as = present;
		present->is_rewritten = earlier->is_stored;
		present->period = periods_joined(
			present->period, earlier->rows + earlier->queued > 0 ? earlier->period : NO_PERIOD);
		present->arrivals = periods_joined(present->arrivals, earlier->arrivals);
	}

	/* A rewrite can change the rows, so any entry that had some or has some is checked. */
	if (present->is_rewritten && (present->is_scanned || present->previous->rows > 0))
		scope_add_period(succession->whole,
						 floors_whole_buckets(succession->versions->spi->rollup, succession->floors,
											  present->period));
}

/* Whether a table has rows that no trigger has seen come since an earlier version of it ended. */
static bool
has_brought_rows(const PartitionVersion *file, const PartitionVersion *earlier)
{
	int64 first_rows = rows_at_start(file);

	for (; first_rows > 0 && file->previous != NULL && file->previous != earlier;
		 file = file->previous)
		first_rows -= file->previous->growth;
	return first_rows > 0;
}

/* A file that lost rows which no refresh has counted in it may have had more, from a rewrite. */
static bool
may_have_had_rows(const PartitionVersion *version)
{
	return version->rows + version->growth > 0 ||
		   (version->previous != NULL && version->has_losses);
}

/*
 * A table that is attached again, for rows like those it had, counts as it is now.  But if it has a
 * new file and brought no rows, it may have been truncated before it left or after it came back,
 * which would have made history.  The catalog does not tell when that was.
 */
static void
judge_return(Succession *succession, PartitionVersion *version)
{
	const PartitionVersion *present =
		versions_present(succession->versions, version->place.relation);

	if (present == NULL || present->began != succession->versions->refresh ||
		bounds_overlap(present->bounds, version->bounds,
					   periods_overlap(present->period, version->period)) == OVERLAP_NONE)
		return;
	if (present->place.storage != version->place.storage && !has_brought_rows(present, version))
	{
		if (version->bounds == NULL)
			return;
		if (may_have_had_rows(version))
			succession->health_flags |= HEALTH_RETURNED;
	}
	version->ending = ENDING_RETURNED;
	version->is_changed = true;
	scope_add_period(succession->whole, floors_whole_buckets(succession->versions->spi->rollup,
															 succession->floors, version->period));
}

void
succession_find_endings(Succession *succession)
{
	const PartitionVersions *versions = succession->versions;
	const ListCell *item;

	foreach (item, versions->all)
	{
		PartitionVersion *version = lfirst(item);

		if (version->is_stored || version->place.epoch != versions->epoch)
			continue;
		version->previous = find_previous(versions, version);
		if (is_new_file(versions, version))
			version->previous->ending = ENDING_NEW_FILE;
	}
	foreach (item, versions->all)
	{
		PartitionVersion *version = lfirst(item);

		if (version_is_present(version))
			follow_rewrites(succession, version);
		if (version->place.epoch != versions->epoch)
			continue;
		if (version->ending == ENDING_LEFT && version->ended == versions->refresh &&
			relation_storage(version->place.relation) != version->place.storage)
			version->ending = ENDING_LEFT_NEW_FILE;
		if (version->ending == ENDING_LEFT || version->ending == ENDING_LEFT_NEW_FILE)
			judge_return(succession, version);
	}
}

/*
 * Two partitions that were attached at the same time share no rows, except that a default
 * partition takes over from any other.  Bounds say nothing about another source.
 */
static Overlap
overlap_of(const PartitionVersion *later, const PartitionVersion *earlier)
{
	const bool is_beside = later->began < earlier->ended;
	const bool times_overlap =
		periods_overlap(is_beside ? later->arrivals : later->period, earlier->period);

	if (is_beside && (!bounds_have_default(later->bounds) || is_same_table(later, earlier)))
		return OVERLAP_NONE;
	if (later->place.epoch == earlier->place.epoch && later->source != earlier->source)
		return times_overlap ? OVERLAP_SUCCESSOR : OVERLAP_NONE;
	if (is_same_table(later, earlier) && later->place.link == earlier->place.link)
		return OVERLAP_SUCCESSOR;
	return bounds_overlap(later->bounds, earlier->bounds, times_overlap);
}

/* Both sides are counted as a refresh would have seen them before any rows left the later one. */
static bool
has_few_rows(const PartitionVersion *later, const PartitionVersion *earlier)
{
	const int64 arriving = later->queued + Max(rows_at_start(later), 0);
	const int64 rows = arriving + (later->began < earlier->ended ? 0 : later->rows);
	const int64 before = earlier->rows + earlier->growth;

	return !is_same_table(later, earlier) && rows < before &&
		   rows <= Max(ALWAYS_FEW_ROWS, before / LATE_FRACTION);
}

static void
link_predecessor(PartitionVersion *later, PartitionVersion *earlier)
{
	const Overlap overlap = overlap_of(later, earlier);

	if (overlap == OVERLAP_NONE)
		return;

	Predecessor *predecessor = palloc(sizeof(Predecessor));

	*predecessor = (Predecessor){
		.version = earlier,
		.overlap = overlap,
		.is_reload = overlap >= OVERLAP_UNSURE && !has_few_rows(later, earlier),
	};
	later->predecessors = lappend(later->predecessors, predecessor);
}

/* Only partition versions with rows in the same buckets can meet in an entry. */
void
succession_find_predecessors(Succession *succession)
{
	const List *all = succession->versions->all;
	List *arriving = NIL;
	Period arrivals = NO_PERIOD;
	const ListCell *item;

	foreach (item, all)
	{
		PartitionVersion *version = lfirst(item);

		if (!periods_overlap(version->arrivals, ALL_TIME))
			continue;
		arriving = lappend(arriving, version);
		arrivals = periods_joined(arrivals, version->arrivals);
	}
	arrivals =
		floors_whole_buckets(succession->versions->spi->rollup, succession->floors, arrivals);

	foreach (item, all)
	{
		PartitionVersion *earlier = lfirst(item);
		const ListCell *later;

		CHECK_FOR_INTERRUPTS();
		if (version_is_present(earlier) || earlier->rewritten_as != NULL ||
			earlier->rows + earlier->queued <= 0 || !periods_overlap(earlier->period, arrivals))
			continue;

		const Period buckets = floors_whole_buckets(succession->versions->spi->rollup,
													succession->floors, earlier->period);

		foreach (later, arriving)
		{
			if (lfirst(later) != earlier &&
				periods_overlap(((const PartitionVersion *) lfirst(later))->arrivals, buckets))
				link_predecessor(lfirst(later), earlier);
		}
	}
}

const Predecessor *
succession_find(const PartitionVersion *later, int32 earlier)
{
	const ListCell *item;

	foreach (item, later->predecessors)
	{
		if (((const Predecessor *) lfirst(item))->version->id == earlier)
			return lfirst(item);
	}
	return NULL;
}
