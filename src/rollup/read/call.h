/*
 * call.h
 *		Reading the arguments of the functions that a rollup's SQL calls for each row.
 *
 * Anyone can call those functions, with any values.  All of them take the definition first, and end
 * with a tier, a bucket and the groups.
 */
#ifndef SKETCH_ROLLUP_CALL_H
#define SKETCH_ROLLUP_CALL_H

#include "fmgr.h"

#include "rollup/read/context.h"

#pragma GCC visibility push(hidden)

/* The bucket of a width that a call site found last. */
typedef struct KnownBucket
{
	bool has_width;
	Interval width;
	int tier; /* of that width, or -1 */
	Bucketing bucketing;
	int64 start;
	int64 last;
	NullableDatum end; /* NULL until it is asked for */
} KnownBucket;

/* What a call site keeps.  It is made anew for each reader. */
typedef struct CallSite
{
	uint64 reader_number;
	int checked_measure;   /* whose type is that of the result, or -1 */
	bool has_shown_ticket; /* one of its calls had the ticket of the entry that it asked for */
	KnownBucket bucket;
} CallSite;

typedef struct Call
{
	CallSite *site;
	EntryReader *reader;
	int tier;
	EntryKey key; /* for a row of the queue, its start may be that of a finer bucket */
	Datum groups[ROLLUP_MAX_GROUPS];
	bool nulls[ROLLUP_MAX_GROUPS];
} Call;

extern void call_refuse(void) __attribute__((noreturn));

/* "tier_argument" is the place of the tier.  The groups are read only "with_groups". */
extern void call_read(FunctionCallInfo fcinfo, int tier_argument, bool with_groups, Call *call);

/* The number of a measure, from an argument that is followed by one of that measure's type. */
extern int call_measure(FunctionCallInfo fcinfo, int argument, const Call *call);

/* The span of the call's entry. */
extern EntrySpan call_span(const Call *call);

/* Whether a row of the store has the entry's measure as it is.  "stage" is NULL for a delta. */
extern bool call_has_value(const Call *call, int measure, NullableDatum stage);

/* Computes a measure, and returns it as the call's result. */
extern Datum call_return_measure(FunctionCallInfo fcinfo, const Call *call,
								 const EntryContents *entry, int measure);

#pragma GCC visibility pop

#endif
