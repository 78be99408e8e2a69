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

/*
 * What each sampled key adds to a sketch's bytes.  It is what one takes in
 * format 1, so that a template makes sketches of one size in either format.
 * Format 2 needs less than half of it, and the rest goes to marks.
 */
#define BUDGET_BITS_PER_SAMPLED_KEY 34

/* A mark's position and count take about this much, and one position in MARK_SPARSITY has one. */
#define TYPICAL_MARK_BITS 16
#define MARK_SPARSITY 256

/*
 * A sampled hash keeps this many bits more than it takes to number the sample.
 * Then about one sampled key in a thousand is mistaken for another, which is far
 * below the sample's own error.  Small samples keep more, as a union may join
 * them into a larger one.
 */
#define SAMPLE_SPARE_BITS 9
#define SAMPLE_LEAST_PRECISION 20

/*
 * How hc_fit shares out its bytes.  A name with a short key takes about 8, so
 * names get half, or a third beside a sample.  A sampled key takes about 2, and
 * the sample gets a fifth.  Those are the shares in a default sketch.
 */
#define FIT_BYTES_PER_NAME 16
#define FIT_BYTES_PER_NAME_BESIDE_SAMPLE 24
#define FIT_BYTES_PER_SAMPLED_KEY 10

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

/* The largest sizes that suit "max_bytes", with the algorithm and seed of "like". */
Settings
settings_fit(const Settings *like, int64_t max_bytes)
{
	const uint32_t bytes =
		resolve("max_bytes", (Requested){true, max_bytes}, 0, MAX_BYTES_MIN, MAX_BYTES_MAX);
	const uint32_t per_name =
		like->sample > 0 ? FIT_BYTES_PER_NAME_BESIDE_SAMPLE : FIT_BYTES_PER_NAME;
	Settings settings = *like;

	settings.max_bytes = bytes;
	settings.capacity = (uint32_t) min_u64(bytes / per_name, CAPACITY_MAX);
	settings.workspace = (uint32_t) min_u64(default_workspace(settings.capacity), WORKSPACE_MAX);
	if (like->sample > 0)
		settings.sample = (uint32_t) min_u64(bytes / FIT_BYTES_PER_SAMPLED_KEY, SAMPLE_MAX);

	/* Up to one counter a byte, which takes up to a quarter of the bytes. */
	if (algorithms[like->algorithm]->has_counters)
		settings.counters = (uint32_t) min_u64(power_of_two_above(bytes + 1) / 2, COUNTERS_MAX);
	return settings;
}

/*
 * The number of counters that a sketch stores.  Without "counters" it still
 * spends a few of the sample's bytes on some: a key that comes a row at a time
 * has nowhere else to gather.  With neither, one counter bounds all keys.
 */
uint32_t
settings_width(const Settings *settings)
{
	if (settings->counters > 0)
		return settings->counters;
	return (uint32_t) min_u64(power_of_two_above(settings->sample + 1), COUNTERS_MAX);
}

/* The bytes that a sketch may take beyond its header and its "capacity" names. */
uint64_t
settings_tail_bytes(const Settings *settings)
{
	return ((uint64_t) settings->counters * BITS_PER_COUNTER +
			(uint64_t) settings->sample * BUDGET_BITS_PER_SAMPLED_KEY) /
		   8;
}

/* The positions that marks have when only the heavier keys get one: the counters, times 2^n. */
uint32_t
settings_mark_width(const Settings *settings)
{
	const uint64_t bytes =
		settings->max_bytes > 0 ? settings->max_bytes : settings_tail_bytes(settings);
	const uint64_t wanted = 8 * bytes / TYPICAL_MARK_BITS * MARK_SPARSITY;
	uint64_t width = settings_width(settings);

	while (width < wanted && 2 * width <= MARK_WIDTH_MAX)
		width *= 2;
	return (uint32_t) width;
}

/* The significant bits that a count sketch keeps of a sampled hash. */
uint32_t
settings_sample_precision(const Settings *settings)
{
	return (uint32_t) max_u64(bit_length(less_u64(settings->sample, 1)) + SAMPLE_SPARE_BITS,
							  SAMPLE_LEAST_PRECISION);
}

static bool
within(uint32_t value, bool applies, uint32_t least, uint32_t most)
{
	return applies ? value >= least && value <= most : value == 0;
}

/* Could settings_resolve() or settings_fit() have returned these? */
bool
settings_valid(const Settings *settings)
{
	const Algorithm *const algorithm = algorithms[settings->algorithm];

	return within(settings->capacity, true, 1, CAPACITY_MAX) &&
		   within(settings->workspace, true, settings->capacity, WORKSPACE_MAX) &&
		   within(settings->sample, true, 0, SAMPLE_MAX) &&
		   within(settings->counters, algorithm->has_counters, 0, COUNTERS_MAX) &&
		   within(settings->decay, algorithm->has_decay, DECAY_MIN, DECAY_MAX) &&
		   within(settings->depth, algorithm->has_depth, 1, DEPTH_MAX) &&
		   within(settings->max_bytes, settings->max_bytes > 0, MAX_BYTES_MIN, MAX_BYTES_MAX) &&
		   (settings->max_bytes == 0 ||
			max_u64(settings->counters, settings->sample) <= settings->max_bytes);
}

bool
settings_equal(const Settings *a, const Settings *b)
{
	return a->seed == b->seed && a->algorithm == b->algorithm && a->capacity == b->capacity &&
		   a->workspace == b->workspace && a->counters == b->counters && a->sample == b->sample &&
		   a->decay == b->decay && a->depth == b->depth && a->max_bytes == b->max_bytes;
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

/* The settings of a union.  No limit on bytes is larger than any. */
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
					  .depth = (uint32_t) max_u64(a->depth, b->depth),
					  .max_bytes = a->max_bytes > 0 && b->max_bytes > 0
									   ? (uint32_t) max_u64(a->max_bytes, b->max_bytes)
									   : 0};
}

/* Writes the call of the constructor that gives these settings. */
void
settings_describe(const Settings *settings, char text[SETTINGS_TEXT_BYTES])
{
	const Algorithm *const algorithm = algorithms[settings->algorithm];
	char counters[32] = "";
	char decay[32] = "";
	char depth[32] = "";
	char fit[32] = "";

	if (settings->max_bytes > 0)
		(void) snprintf(fit, sizeof(fit), "hc_fit(%" PRIu32 ", ", settings->max_bytes);
	if (algorithm->has_counters)
		(void) snprintf(counters, sizeof(counters), ", counters => %" PRIu32, settings->counters);
	if (algorithm->has_decay)
		(void) snprintf(decay, sizeof(decay), ", decay => %g",
						(double) settings->decay / DECAY_ONE);
	if (algorithm->has_depth)
		(void) snprintf(depth, sizeof(depth), ", depth => %" PRIu32, settings->depth);
	(void) snprintf(text, SETTINGS_TEXT_BYTES,
					"%s%s(%" PRIu32 ", workspace => %" PRIu32 "%s, sample => %" PRIu32
					", seed => %" PRId64 "%s%s)%s",
					fit, algorithm->name, settings->capacity, settings->workspace, counters,
					settings->sample, (int64_t) settings->seed, decay, depth,
					settings->max_bytes > 0 ? ")" : "");
}
