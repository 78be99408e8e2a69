/*
 * summary.h
 *		A finished sketch in memory: what is stored, merged and asked.
 *
 * It is the same for every algorithm: some keys by name with their bounds,
 * marks and counters that bound all other keys, and a sample of keys.
 */
#ifndef SKETCH_SUMMARY_H
#define SKETCH_SUMMARY_H

#include "core/summary/sample.h"
#include "core/summary/settings.h"

typedef enum Measure
{
	MEASURE_COUNT,	/* rows, or weight, per key */
	MEASURE_SPREAD, /* distinct other values per key */
	MEASURE_PREFIX	/* rows, or weight, per key and per network or section; see core/prefix */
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

/* The finest unit of a union with factors is 10^-12; see accumulate/scale.h. */
#define DECIMALS_MAX 12

/* A value that counters are rounded up to, and what a key at such a counter probably has. */
typedef struct Level
{
	uint64_t upper;
	Guess guess;
} Level;

/* Invariant: a key without a name has at most the "upper" of its counter's level, plus its mark. */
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

/*
 * A mark is a count at a position of the hash, at a fifth of the bytes of a
 * name.  There are so many positions that one is seldom shared, so a mark
 * estimates a key almost as well as a name would.  But it cannot be listed, and
 * it is no lower bound, since it may be another key's.
 */
typedef struct Marks
{
	uint32_t count;
	uint32_t width;		 /* a multiple of the counters' */
	uint32_t *positions; /* rising */
	uint64_t *values;	 /* at least 1 */
	uint64_t ceiling;	 /* no key without a name has more; 0 if there are no marks */
} Marks;

/* The nodes rise strictly by prefix_compare(), and their weights add up to the total. */
typedef struct Trie
{
	struct Prefix *nodes;
	uint32_t count;
} Trie;

typedef struct Summary
{
	Shape shape;
	uint8_t version;  /* of the format that it was read from; 0 if it was not */
	bool partial;	  /* an aggregate's state on its way, with more names than the capacity */
	bool exact;		  /* the names are the whole stream; there are no counters and no sample */
	uint8_t decimals; /* counts are in units of 10^-decimals; 0 unless it is partial */
	uint64_t total;
	uint32_t name_count;
	NamedKey *names; /* by key_compare() */
	Counters counters;
	Marks marks;
	Sample sample;
	uint64_t estimate_cap; /* of keys without a name; 0 for none, as in format 1 */

	/* The keys that hc_forget has taken the name of, at least, and their weight, at least. */
	uint64_t forgotten_keys;
	uint64_t forgotten_weight;

	/* A prefix sketch is a count sketch that, unless it is exact, has this as well. */
	Trie trie;

	/* Only where a prefix sketch is kept for looking up one prefix after another. */
	const struct PrefixIndex *prefix_index;

	/* A spread sketch that is not exact has this instead of all the above but its shape. */
	struct SpreadImage *spread;
} Summary;

extern void shape_check_comparable(const Shape *a, const Shape *b, Arena *scratch);
extern Shape shape_union(const Shape *a, const Shape *b, Arena *scratch);
extern const NamedKey *summary_find(const Summary *summary, Key key);
extern uint64_t summary_weakest_estimate(const Summary *summary);
extern Count summary_count_unnamed(const Summary *summary, Key key);
extern Count summary_count(const Summary *summary, Key key);

static inline const char *
measure_name(Measure measure)
{
	if (measure == MEASURE_PREFIX)
		return "prefix";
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
	if (summary->exact)
		return 0;
	return max_u64(summary->counters.levels[summary->counters.level_count - 1].upper,
				   summary->marks.ceiling);
}

/* position_span(), without its divisions if both widths are powers of two, as they usually are. */
static ALWAYS_INLINE Span
mark_span(uint32_t position, uint32_t width, uint32_t to_width)
{
	if (UNLIKELY(((width & (width - 1)) | (to_width & (to_width - 1))) != 0))
		return position_span(position, width, to_width);

	const int shift = __builtin_ctz(width);

	return (Span){.first = (uint32_t) ((uint64_t) position * to_width >> shift),
				  .last = (uint32_t) ((((uint64_t) position + 1) * to_width - 1) >> shift)};
}

#endif
