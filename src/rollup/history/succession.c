/*
 * succession.c
 *		Which tenures have taken the place of which.
 *
 * TRUNCATE and a rewrite, such as VACUUM FULL, both give a partition a new file and fire no trigger.
 * The first makes its rows history, and the second changes nothing.  What the table holds by the
 * next refresh does not tell them apart, since any rows may have been inserted or deleted by then.
 * But the queue has all those changes, so taking them off what the table holds gives the number of
 * rows that the file began with.  That is 0 after a TRUNCATE.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "rollup/history/survey.h"
#include "rollup/storage/state.h"

/*
 * A partition that is made anew after retention gets a few late rows, where a corrected load has
 * about as many as before.  The line between them is drawn at a tenth, but three rows are few.
 */
#define LATE_FRACTION 10
#define ALWAYS_FEW_ROWS 3

static bool
is_same_table(const Tenure *a, const Tenure *b)
{
	return a->place.epoch == b->place.epoch && a->place.relation == b->place.relation;
}

bool
succession_is_later(const Tenure *later, const Tenure *earlier)
{
	if (tenure_is_present(later) || tenure_is_present(earlier))
		return !tenure_is_present(earlier);
	if (later->began != earlier->began)
		return later->began > earlier->began;
	if (later->written_at != earlier->written_at)
		return later->written_at > earlier->written_at;
	return later->id > earlier->id;
}

static Tenure *
find_previous(const Tenures *tenures, const Tenure *tenure)
{
	Tenure *previous = NULL;
	const ListCell *item;

	foreach (item, tenures_of(tenures, tenure->place.relation))
	{
		Tenure *other = lfirst(item);

		if (succession_is_later(tenure, other) &&
			(previous == NULL || succession_is_later(other, previous)))
			previous = other;
	}
	return previous;
}

/* Whether the table stayed attached from the previous tenure to this one, and got a new file. */
static bool
is_new_file(const Tenures *tenures, const Tenure *tenure)
{
	return tenure->previous != NULL && tenure->previous->ended == tenures->refresh &&
		   tenure->previous->place.link == tenure->place.link;
}

/*
 * Goes back through the files that a present table has had since the last refresh, as long as each
 * began with rows.  If the source is a plain table, all were rewrites: a TRUNCATE fires its trigger,
 * which leaves nothing of the earlier files.
 */
static void
follow_rewrites(Survey *survey, Tenure *present)
{
	const bool is_source = present->place.relation == survey->job->rollup->source;
	int64 first_rows = present->is_scanned ? present->scanned - present->growth : 0;

	for (Tenure *file = present; is_new_file(survey->tenures, file) && (first_rows > 0 || is_source);
		 file = file->previous)
	{
		Tenure *earlier = file->previous;

		first_rows -= earlier->growth;
		earlier->rewritten_as = present;
		present->is_rewritten = earlier->is_stored;
		present->period = periods_joined(present->period, earlier->rows + earlier->queued > 0 ? earlier->period : NO_PERIOD);
		present->arrivals = periods_joined(present->arrivals, earlier->arrivals);
	}

	/* A rewrite can change the rows, so any entry that had some or has some is checked. */
	if (present->is_rewritten && (present->is_scanned || present->previous->rows > 0))
		scope_add_period(survey->whole, survey_whole_buckets(survey, present->period));
}

/*
 * A table that is attached again, for rows like those it had, counts as it is now.  Only if it is
 * empty and has a new file could it also have been truncated first, which would have made history.
 */
static void
judge_return(Survey *survey, Tenure *tenure)
{
	const Tenure *present = tenures_present(survey->tenures, tenure->place.relation);

	if (present == NULL || present->began != survey->tenures->refresh ||
		bounds_kinship(present->bounds, tenure->bounds,
					   periods_overlap(present->period, tenure->period)) == KINSHIP_NONE)
		return;
	if (tenure->bounds == NULL && present->place.storage != tenure->place.storage)
		return;
	if (tenure->fate == FATE_LEFT_NEW_FILE && present->scanned == 0 && tenure->rows > 0)
		survey->doubts |= DOUBT_RETURNED;
	tenure->fate = FATE_RETURNED;
	tenure->is_changed = true;
	scope_add_period(survey->whole, survey_whole_buckets(survey, tenure->period));
}

void
succession_judge_fates(Survey *survey)
{
	const Tenures *tenures = survey->tenures;
	const ListCell *item;

	foreach (item, tenures->all)
	{
		Tenure *tenure = lfirst(item);

		if (tenure->is_stored || tenure->place.epoch != tenures->epoch)
			continue;
		tenure->previous = find_previous(tenures, tenure);
		if (is_new_file(tenures, tenure))
			tenure->previous->fate = FATE_NEW_FILE;
	}
	foreach (item, tenures->all)
	{
		Tenure *tenure = lfirst(item);

		if (tenure_is_present(tenure))
			follow_rewrites(survey, tenure);
		if (tenure->place.epoch != tenures->epoch)
			continue;
		if (tenure->fate == FATE_LEFT && tenure->ended == tenures->refresh &&
			relation_storage(tenure->place.relation) != tenure->place.storage)
			tenure->fate = FATE_LEFT_NEW_FILE;
		if (tenure->fate == FATE_LEFT || tenure->fate == FATE_LEFT_NEW_FILE)
			judge_return(survey, tenure);
	}
}

/*
 * Two partitions that were attached at the same time share no rows, except that a default
 * partition takes over from any other.  Bounds say nothing about another source.
 */
static Kinship
kinship_of(const Tenure *later, const Tenure *earlier)
{
	const bool is_beside = later->began < earlier->ended;
	const bool times_overlap =
		periods_overlap(is_beside ? later->arrivals : later->period, earlier->period);

	if (is_beside && (!bounds_have_default(later->bounds) || is_same_table(later, earlier)))
		return KINSHIP_NONE;
	if (later->place.epoch == earlier->place.epoch && later->source != earlier->source)
		return times_overlap ? KINSHIP_SUCCESSOR : KINSHIP_NONE;
	if (is_same_table(later, earlier) && later->place.link == earlier->place.link)
		return KINSHIP_SUCCESSOR;
	return bounds_kinship(later->bounds, earlier->bounds, times_overlap);
}

static bool
has_few_rows(const Tenure *later, const Tenure *earlier)
{
	const int64 arriving = Max(later->queued, later->scanned);
	const int64 rows = arriving + (later->began < earlier->ended ? 0 : later->rows);
	const int64 before = earlier->rows + earlier->queued;

	return !is_same_table(later, earlier) && rows < before &&
		   rows <= Max(ALWAYS_FEW_ROWS, before / LATE_FRACTION);
}

static void
link_predecessor(Tenure *later, Tenure *earlier)
{
	const Kinship kinship = kinship_of(later, earlier);

	if (kinship == KINSHIP_NONE)
		return;

	Predecessor *predecessor = palloc(sizeof(Predecessor));

	*predecessor = (Predecessor){
		.tenure = earlier,
		.kinship = kinship,
		.is_reload = kinship >= KINSHIP_UNSURE && !has_few_rows(later, earlier),
	};
	later->predecessors = lappend(later->predecessors, predecessor);
}

/* Only tenures with rows in the same buckets can meet in an entry. */
void
succession_find_predecessors(Survey *survey)
{
	const List *all = survey->tenures->all;
	List *arriving = NIL;
	Period arrivals = NO_PERIOD;
	const ListCell *item;

	foreach (item, all)
	{
		Tenure *tenure = lfirst(item);

		if (!periods_overlap(tenure->arrivals, ALL_TIME))
			continue;
		arriving = lappend(arriving, tenure);
		arrivals = periods_joined(arrivals, tenure->arrivals);
	}
	arrivals = survey_whole_buckets(survey, arrivals);

	foreach (item, all)
	{
		Tenure *earlier = lfirst(item);
		const ListCell *later;

		CHECK_FOR_INTERRUPTS();
		if (tenure_is_present(earlier) || earlier->rewritten_as != NULL || earlier->rows + earlier->queued <= 0 ||
			!periods_overlap(earlier->period, arrivals))
			continue;

		const Period buckets = survey_whole_buckets(survey, earlier->period);

		foreach (later, arriving)
		{
			if (lfirst(later) != earlier &&
				periods_overlap(((const Tenure *) lfirst(later))->arrivals, buckets))
				link_predecessor(lfirst(later), earlier);
		}
	}
}

const Predecessor *
succession_find(const Tenure *later, int32 earlier)
{
	const ListCell *item;

	foreach (item, later->predecessors)
	{
		if (((const Predecessor *) lfirst(item))->tenure->id == earlier)
			return lfirst(item);
	}
	return NULL;
}
