/*
 * summary.h
 *		A finished sketch in memory: what is stored, merged and asked.
 *
 * It is the same for every algorithm: some keys by name with their bounds,
 * counters that bound all other keys, and a sample of keys.
 */
#ifndef SKETCH_SUMMARY_H
#define SKETCH_SUMMARY_H

#include "core/summary/sample.h"
#include "core/summary/settings.h"

typedef enum Measure
{
	MEASURE_COUNT, /* rows, or weight, per key */
	MEASURE_SPREAD /* distinct other values per key */
} Measure;

/* What a sketch is, apart from its contents.  The kinds are "" while it is empty. */
typedef struct Shape
{
	Settings settings;
	Measure measure;
	const char *kind;		/* of the keys; see kind.h */
	const char *other_kind; /* of a spread sketch's other values */
} Shape;

typedef struct Count
{
	uint64_t lower;
	uint64_t estimate;
	uint64_t upper;
} Count;

typedef struct NamedKey
{
	Key key;
	Count count;
} NamedKey;

/* How the keys that share a counter made its value.  These numbers are stored. */
typedef enum CounterModel
{
	COUNTERS_MAXIMA = 0, /* about the largest of them */
	COUNTERS_SUMS = 1,	 /* about their sum */
	COUNTERS_BLURRED = 2 /* a key may have marked several counters: good for bounds only */
} CounterModel;

#define MAX_LEVELS 256

/* A value that counters are rounded up to, and what a key at such a counter probably has. */
typedef struct Level
{
	uint64_t upper;
	Guess guess;
} Level;

/* Invariant: a key without a name has at most the "upper" of its counter's level. */
typedef struct Counters
{
	uint32_t width; /* 0 if the sketch is exact */
	CounterModel model;
	uint32_t level_count;
	Level *levels;		   /* by rising "upper" */
	uint8_t *level_of;	   /* for each counter */
	uint32_t raised_count; /* the counters above the lowest level, in order */
	uint32_t *raised;
} Counters;

typedef struct Summary
{
	Shape shape;
	bool partial; /* an aggregate's state on its way, with more names than the capacity */
	bool exact;	  /* the names are the whole stream; there are no counters and no sample */
	uint64_t total;
	uint32_t name_count;
	NamedKey *names; /* by key_compare() */
	Counters counters;
	Sample sample;

	/* A spread sketch that is not exact has this instead of all the above but its shape. */
	struct SpreadImage *spread;
} Summary;

extern void shape_check_comparable(const Shape *a, const Shape *b, Arena *scratch);
extern Shape shape_union(const Shape *a, const Shape *b, Arena *scratch);
extern const NamedKey *summary_find(const Summary *summary, Key key);
extern Count summary_count_unnamed(const Summary *summary, Key key);
extern Count summary_count(const Summary *summary, Key key);

static inline const char *
measure_name(Measure measure)
{
	return measure == MEASURE_SPREAD ? "spread" : "count";
}

static inline bool
shape_is_empty(const Shape *shape)
{
	return shape->kind[0] == '\0';
}

static inline Summary
summary_empty(const Settings *settings)
{
	return (Summary){.shape = {.settings = *settings, .kind = "", .other_kind = ""}, .exact = true};
}

/* The most that a key without a name can have. */
static inline uint64_t
summary_unlisted_max(const Summary *summary)
{
	return summary->exact ? 0 : summary->counters.levels[summary->counters.level_count - 1].upper;
}

#endif
