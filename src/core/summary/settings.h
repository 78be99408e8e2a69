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
#define DEPTH_MAX 8
#define DECAY_MIN (DECAY_ONE + 10)
#define DECAY_MAX (DECAY_ONE * 16)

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

#define SETTINGS_TEXT_BYTES 200

extern Settings settings_resolve(const SettingsRequest *request);
extern bool settings_valid(const Settings *settings);
extern bool settings_equal(const Settings *a, const Settings *b);
extern void settings_check_compatible(const Settings *a, const Settings *b);
extern Settings settings_larger(const Settings *a, const Settings *b);
extern Geometry settings_geometry(const Settings *settings);
extern void settings_describe(const Settings *settings, char text[SETTINGS_TEXT_BYTES]);

/*
 * The keys that are counted exactly before the algorithm starts, that a union
 * keeps when it prunes, and that a partial aggregate hands over.
 */
static inline uint32_t
settings_working_names(const Settings *settings)
{
	return (uint32_t) max_u64(settings->capacity, settings->workspace / 2);
}

/* With "counters" at 0 a single counter remains: the most that an unnamed key can have. */
static inline uint32_t
settings_width(const Settings *settings)
{
	return (uint32_t) max_u64(settings->counters, 1);
}

#endif
