/*
 * settings.h
 *		The algorithm and sizes of a sketch: defaults, limits, and what may be mixed.
 */
#ifndef SKETCH_SETTINGS_H
#define SKETCH_SETTINGS_H

#include "algorithms/algorithm.h"

#define CAPACITY_MAX (1 << 22)
#define WORKSPACE_MAX (1 << 24)
#define COUNTERS_MAX (1 << 22)
#define SAMPLE_MAX (1 << 22)
#define MARK_WIDTH_MAX (UINT32_C(1) << 31)
#define DEPTH_MAX 8
#define DECAY_MIN (DECAY_ONE + 10)
#define DECAY_MAX (DECAY_ONE * 16)

/* What a stored counter may take.  Format 1's took about as much. */
#define BITS_PER_COUNTER 2

/*
 * The range of a limit on bytes.  The least leaves room for a header with the
 * longest kind of key; the most is the largest sketch that can be stored.
 */
#define MAX_BYTES_MIN 512
#define MAX_BYTES_MAX (500 * 1024 * 1024)

/* What PostgreSQL puts before a value.  A user who sets a limit means these bytes too. */
#define VALUE_HEADER_BYTES 4

/* A setting that the algorithm does not have is 0. */
typedef struct Settings
{
	uint64_t seed;
	AlgorithmId algorithm;
	uint32_t capacity;	/* keys stored by name */
	uint32_t workspace; /* keys tracked while building or merging */
	uint32_t counters;	/* stored counters for the keys without a name */
	uint32_t sample;	/* keys in the sample */
	uint32_t decay;		/* in units of 1 / DECAY_ONE */
	uint32_t depth;
	uint32_t max_bytes; /* of the stored value, from hc_fit; 0 for no limit */
} Settings;

typedef struct Requested
{
	bool given;
	int64_t value;
} Requested;

/* What a user asked for.  All zeros asks for the default sketch. */
typedef struct SettingsRequest
{
	AlgorithmId algorithm;
	Requested capacity;
	Requested workspace;
	Requested counters;
	Requested sample;
	Requested depth;
	bool decay_given;
	double decay;
	uint64_t seed;
} SettingsRequest;

#define SETTINGS_TEXT_BYTES 240

extern Settings settings_resolve(const SettingsRequest *request);
extern Settings settings_fit(const Settings *like, int64_t max_bytes);
extern bool settings_valid(const Settings *settings);
extern bool settings_equal(const Settings *a, const Settings *b);
extern void settings_check_compatible(const Settings *a, const Settings *b);
extern Settings settings_larger(const Settings *a, const Settings *b);
extern uint32_t settings_width(const Settings *settings);
extern uint32_t settings_mark_width(const Settings *settings);
extern uint64_t settings_tail_bytes(const Settings *settings);
extern uint32_t settings_sample_precision(const Settings *settings);
extern void settings_describe(const Settings *settings, char text[SETTINGS_TEXT_BYTES]);

/*
 * The keys that are counted exactly before the algorithm starts, that a partial
 * aggregate hands over, and that an exact sketch may hold if their bytes fit.
 */
static inline uint32_t
settings_working_names(const Settings *settings)
{
	return (uint32_t) max_u64(settings->capacity, settings->workspace / 2);
}

/* The most bytes that the stored form may have. */
static inline size_t
settings_byte_limit(const Settings *settings)
{
	return settings->max_bytes > 0 ? settings->max_bytes - VALUE_HEADER_BYTES : SIZE_MAX;
}

#endif
