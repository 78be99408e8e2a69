/*
 * settings.c
 *		The algorithm and sizes of a sketch.  docs/choosing.md explains the defaults.
 */
#include <inttypes.h>
#include <stdio.h>

#include "core/summary/settings.h"

#define DEFAULT_CAPACITY 1536
#define DEFAULT_DECAY (DECAY_ONE * 108 / 100)
#define DEFAULT_DEPTH 2
#define LEDGER_COUNTERS_PER_CELL 8

static uint32_t
resolve(const char *name, Requested requested, uint64_t fallback, int64_t least, int64_t most)
{
	if (!requested.given)
		return (uint32_t) clamp_u64(fallback, (uint64_t) least, (uint64_t) most);
	if (requested.value < least)
		host_fail(FAILURE_ARGUMENT, NULL, "%s must be at least %" PRId64 ", not %" PRId64, name,
				  least, requested.value);
	if (requested.value > most)
		host_fail(FAILURE_LIMIT, NULL, "%s %" PRId64 " exceeds the limit of %" PRId64, name,
				  requested.value, most);
	return (uint32_t) requested.value;
}

static uint32_t
resolve_decay(const SettingsRequest *request)
{
	const double units = request->decay * DECAY_ONE;

	if (!request->decay_given)
		return DEFAULT_DECAY;
	if (!(units > DECAY_MIN - 0.5 && units < DECAY_MAX + 0.5))
		host_fail(FAILURE_ARGUMENT, NULL, "decay must be from 1.001 to 16, not %g", request->decay);
	return (uint32_t) (units + 0.5);
}

/* 16 times the capacity, falling to 4 times where the workspace would outgrow CPU caches. */
static uint64_t
default_workspace(uint64_t capacity)
{
	return max_u64(clamp_u64(16 * capacity, 4096, 262144), 4 * capacity);
}

Settings
settings_resolve(const SettingsRequest *request)
{
	const Algorithm *const algorithm = algorithms[request->algorithm];
	const uint32_t room = resolve("workspace", request->workspace, WORKSPACE_MAX, 1, WORKSPACE_MAX);
	const uint64_t capacity =
		resolve("capacity", request->capacity, min_u64(DEFAULT_CAPACITY, room), 1, CAPACITY_MAX);
	Settings settings = {
		.seed = request->seed,
		.algorithm = request->algorithm,
		.capacity = (uint32_t) capacity,
		.workspace = (uint32_t) min_u64(
			request->workspace.given ? room : default_workspace(capacity), WORKSPACE_MAX),
		.sample = resolve("sample", request->sample, clamp_u64(capacity * 8 / 3, 256, 65536), 0,
						  SAMPLE_MAX),
	};

	if (settings.workspace < capacity)
		host_fail(FAILURE_ARGUMENT, "Leave workspace out to have it chosen.",
				  "workspace %" PRIu32 " is less than capacity %" PRIu64, settings.workspace,
				  capacity);

	/* Powers of two, so that sketches of different capacities merge without blurring. */
	if (algorithm->has_counters)
		settings.counters =
			resolve("counters", request->counters,
					clamp_u64(power_of_two_above(16 * capacity), 256, 1 << 20), 0, COUNTERS_MAX);
	if (algorithm->has_decay)
		settings.decay = resolve_decay(request);
	if (algorithm->has_depth)
		settings.depth = resolve("depth", request->depth, DEFAULT_DEPTH, 1, DEPTH_MAX);
	return settings;
}

static bool
within(uint32_t value, bool applies, uint32_t least, uint32_t most)
{
	return applies ? value >= least && value <= most : value == 0;
}

/* Could settings_resolve() have returned these? */
bool
settings_valid(const Settings *settings)
{
	const Algorithm *const algorithm = algorithms[settings->algorithm];

	return within(settings->capacity, true, 1, CAPACITY_MAX) &&
		   within(settings->workspace, true, settings->capacity, WORKSPACE_MAX) &&
		   within(settings->sample, true, 0, SAMPLE_MAX) &&
		   within(settings->counters, algorithm->has_counters, 0, COUNTERS_MAX) &&
		   within(settings->decay, algorithm->has_decay, DECAY_MIN, DECAY_MAX) &&
		   within(settings->depth, algorithm->has_depth, 1, DEPTH_MAX);
}

bool
settings_equal(const Settings *a, const Settings *b)
{
	return a->seed == b->seed && a->algorithm == b->algorithm && a->capacity == b->capacity &&
		   a->workspace == b->workspace && a->counters == b->counters && a->sample == b->sample &&
		   a->decay == b->decay && a->depth == b->depth;
}

void
settings_check_compatible(const Settings *a, const Settings *b)
{
	static const char hint[] = "Build both from templates with the same algorithm and seed.";

	if (a->algorithm != b->algorithm)
		host_fail(FAILURE_MISMATCH, hint, "cannot combine a %s sketch with a %s sketch",
				  algorithms[a->algorithm]->name, algorithms[b->algorithm]->name);
	if (a->seed != b->seed)
		host_fail(FAILURE_MISMATCH, hint,
				  "cannot combine a sketch with seed %" PRId64 " with one with seed %" PRId64,
				  (int64_t) a->seed, (int64_t) b->seed);
}

/* The settings of a union. */
Settings
settings_larger(const Settings *a, const Settings *b)
{
	settings_check_compatible(a, b);
	return (Settings){.seed = a->seed,
					  .algorithm = a->algorithm,
					  .capacity = (uint32_t) max_u64(a->capacity, b->capacity),
					  .workspace = (uint32_t) max_u64(a->workspace, b->workspace),
					  .counters = (uint32_t) max_u64(a->counters, b->counters),
					  .sample = (uint32_t) max_u64(a->sample, b->sample),
					  .decay = (uint32_t) max_u64(a->decay, b->decay),
					  .depth = (uint32_t) max_u64(a->depth, b->depth)};
}

/*
 * The working ledger is a multiple of the stored counters, so that it folds
 * into them evenly.  Without a larger workspace it is the stored counters.
 */
Geometry
settings_geometry(const Settings *settings)
{
	const uint32_t stored = settings->counters;
	uint32_t counters = LEDGER_COUNTERS_PER_CELL * settings->workspace;

	if (stored > 0 && settings->workspace == settings->capacity)
		counters = stored;
	else if (stored > 0)
		counters = stored * (uint32_t) max_u64((counters + stored / 2) / stored, 1);
	return (Geometry){.cells = settings->workspace,
					  .counters = counters,
					  .decay = settings->decay,
					  .depth = settings->depth,
					  .seed = settings->seed};
}

/* Writes the call of the constructor that gives these settings. */
void
settings_describe(const Settings *settings, char text[SETTINGS_TEXT_BYTES])
{
	const Algorithm *const algorithm = algorithms[settings->algorithm];
	char counters[32] = "";
	char decay[32] = "";
	char depth[32] = "";

	if (algorithm->has_counters)
		(void) snprintf(counters, sizeof(counters), ", counters => %" PRIu32, settings->counters);
	if (algorithm->has_decay)
		(void) snprintf(decay, sizeof(decay), ", decay => %g",
						(double) settings->decay / DECAY_ONE);
	if (algorithm->has_depth)
		(void) snprintf(depth, sizeof(depth), ", depth => %" PRIu32, settings->depth);
	(void) snprintf(text, SETTINGS_TEXT_BYTES,
					"%s(%" PRIu32 ", workspace => %" PRIu32 "%s, sample => %" PRIu32
					", seed => %" PRId64 "%s%s)",
					algorithm->name, settings->capacity, settings->workspace, counters,
					settings->sample, (int64_t) settings->seed, decay, depth);
}
