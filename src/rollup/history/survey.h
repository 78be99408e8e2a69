/*
 * survey.h
 *		Gathering all that a refresh must look at, as one sorted stream of chunks.
 *
 * That is the queue, and the rows of partitions that are new to the rollup.  Where those could be
 * rows that were counted before, and where rows have changed, it is also the source's rows.
 */
#ifndef SKETCH_ROLLUP_SURVEY_H
#define SKETCH_ROLLUP_SURVEY_H

#include "rollup/history/bounds.h"
#include "rollup/history/tenures.h"
#include "rollup/storage/sorter.h"

#pragma GCC visibility push(hidden)

/* An ended tenure whose rows a later one could be bringing back. */
typedef struct Predecessor
{
	Tenure *tenure;
	Kinship kinship;
	bool is_reload; /* other rows than its own would be ambiguous, and not just late */
} Predecessor;

/* A tenure's rows in one bucket of its base tier, as a key for a hash table. */
typedef struct TenureBucket
{
	int64 tenure;
	int64 start;
} TenureBucket;

typedef struct Survey
{
	/* The caller sets these. */
	const RollupJob *job;
	EntryTable *store;
	EntryTable *queue;
	Tenures *tenures;
	Floors floors;
	Period rebuilt; /* whole buckets that are to equal the source, history or not */
	bool is_strict; /* a row that the rollup cannot take is an error */
	bool saw_crash; /* unlogged partitions have been emptied */
	bool settles;	/* on_reload is to decide the reloads that are in doubt */

	Sorter *sorter;
	int64 changes; /* that were waiting */
	Period queued; /* of the new rows among those */
	int doubts;	   /* those that belong to no entry */
	int64 failed;  /* rows left out */

	/* Times of which the stream has all the source's rows, and a chunk for each stored entry. */
	Scope *whole;

	/* Entries with rows that left.  The stream has all the source's rows of these too. */
	Scope *changed;

	HTAB *arrivals; /* where each tenure has new rows */
	HTAB *replaced; /* history that on_reload says to drop */
} Survey;

/* Fills in the survey, and leaves the chunks sorted. */
extern void survey_run(Survey *survey);

/* The same with all the rows of some whole buckets, for work that changes no history. */
extern void survey_all(Survey *survey, Period period);

/* Widens a period to whole buckets of the base tiers, and cuts off what has expired. */
extern Period survey_whole_buckets(const Survey *survey, Period period);

extern HTAB *tenure_buckets_create(void);
extern void tenure_buckets_add(HTAB *set, int32 tenure, int64 start);
extern bool tenure_buckets_have(HTAB *set, int32 tenure, int64 start);

/* succession.c */

/* Whether one tenure came after another, of two that could not be there at the same time. */
extern bool succession_is_later(const Tenure *later, const Tenure *earlier);

/* Works out how each tenure that has just ended did so, and which have come back. */
extern void succession_judge_fates(Survey *survey);

/* Fills in "predecessors" for the tenures that have new rows. */
extern void succession_find_predecessors(Survey *survey);

/* NULL if the ended tenure is no predecessor of the other. */
extern const Predecessor *succession_find(const Tenure *later, int32 earlier);

#pragma GCC visibility pop

#endif
