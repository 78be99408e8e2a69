/*
 * succession.c
 *		Which tenures have taken the place of which.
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

/* Whether the table had another file after this one, and was attached all the while. */
static bool
was_given_new_file(const Tenures *tenures, const Tenure *tenure)
{
	const Oid storage = relation_storage(tenure->place.relation);
	const ListCell *item;

	foreach (item, tenures_of(tenures, tenure->place.relation))
	{
		const Tenure *other = lfirst(item);

		if (other != tenure && other->place.link == tenure->place.link &&
			(tenure_is_present(other) || other->place.storage == storage ||
			 (other->id > tenure->id && tenure->place.storage != storage)))
			return true;
	}
	return false;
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

		if (tenure_is_present(tenure) || tenure->place.epoch != tenures->epoch)
			continue;
		if (tenure->ended == tenures->refresh && was_given_new_file(tenures, tenure))
			tenure->fate = FATE_NEW_FILE;
		else if (tenure->ended == tenures->refresh &&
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
		if (tenure_is_present(earlier) || earlier->rows + earlier->queued <= 0 ||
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
