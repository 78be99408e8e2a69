/*
 * input.c
 *		Seeded streams and settings, and the exact answers for a stream.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "algorithms/random.h"
#include "core/summary/kind.h"
#include "input.h"

#define PADDINGS 24
#define COLLIDING_BYTES 32

static Random generator;

void
dice_seed(uint64_t seed)
{
	generator.state = seed;
}

uint64_t
dice_bits(void)
{
	return random_next(&generator);
}

uint32_t
dice(uint32_t sides)
{
	CHECK(sides > 0);
	return (uint32_t) (dice_bits() % sides);
}

uint32_t
dice_skewed(uint32_t sides)
{
	for (;;)
	{
		const uint32_t low = UINT32_C(1) << dice(bit_length(sides));
		const uint32_t value = low + dice(low) - 1;

		if (value < sides)
			return value;
	}
}

/*
 * XXH3 hashes 32 bytes as the sum of two products.  A factor is 0 where the
 * input repeats the hash's public secret, and the other factor is then lost.
 */
static Key
colliding_key(uint32_t id)
{
	uint8_t *const bytes = arena_zero(test_arena, COLLIDING_BYTES);

	memcpy(bytes, XXH3_kSecret, sizeof(uint64_t));
	store_le64(bytes + sizeof(uint64_t), id);
	return key_of_bytes(bytes, COLLIDING_BYTES);
}

static Key
make_key(KeyStyle style, uint32_t id)
{
	if (style == KEYS_INTEGER)
		return key_of_signed((int64_t) id * 1000003 - 5000000, sizeof(int64_t));
	if (style == KEYS_COLLIDING)
		return colliding_key(id);

	char digits[16];
	const uint32_t number = style == KEYS_PADDED ? id / PADDINGS : id;
	const size_t count = (size_t) snprintf(digits, sizeof(digits), "%.0x", number);
	const size_t before = style != KEYS_LONG ? 0 : id % 64 == 9 ? 9000 : 240 + id % 3 * 20;
	const size_t after = style == KEYS_PADDED ? id % PADDINGS : 0;
	uint8_t *const bytes = arena_zero(test_arena, before + count + after);

	memset(bytes, '/', before);
	memcpy(bytes + before, digits, count);
	return key_of_bytes(bytes, before + count + after);
}

/* By falling key, then by other value. */
static int
compare_events(const void *first, const void *second)
{
	const Event *const a = first;
	const Event *const b = second;

	if (a->id != b->id)
		return a->id > b->id ? -1 : 1;
	return (a->other > b->other) - (a->other < b->other);
}

Input
input_create(KeyStyle style, uint32_t key_count, Order order, uint32_t size)
{
	static const char *const kinds[KEY_STYLES] = {"i", "t", "y", "t", "y"};
	const Input input = {.kind = kinds[style],
						 .key_count = key_count,
						 .keys = ARENA_ARRAY(test_arena, Key, key_count),
						 .size = size,
						 .events = ARENA_ARRAY(test_arena, Event, size)};
	uint32_t id = 0;

	CHECK(key_count > 0);
	for (uint32_t i = 0; i < key_count; i++)
		input.keys[i] = make_key(style, i);
	for (uint32_t i = 0; i < size; i++)
	{
		if (order == ORDER_DISTINCT)
			id = i % key_count;
		else if (order == ORDER_UNIFORM)
			id = dice(key_count);
		else if (order != ORDER_BURSTY || dice(8) == 0)
			id = dice_skewed(key_count);
		input.events[i] = (Event){.id = id, .weight = 1};
	}
	if (order == ORDER_SORTED)
		qsort(input.events, size, sizeof(Event), compare_events);
	return input;
}

void
input_weigh(Input *input, Weights weights)
{
	const uint64_t most = COUNT_MAX / max_u64(input->size, 1);
	uint64_t total = 0;

	for (Event *event = input->events; event < input->events + input->size; event++)
	{
		const uint32_t shift = weights == WEIGHTS_FULL ? 0 : dice(bit_length(most));

		if (weights == WEIGHTS_SMALL)
			event->weight = 1 + dice_skewed(1500);
		else if (weights != WEIGHTS_ONE)
			event->weight = 1 + (dice_bits() % most >> shift);
		total += event->weight;
	}
	if (weights == WEIGHTS_FULL && input->size > 0)
		input->events[dice(input->size)].weight += COUNT_MAX - total;
}

void
input_pair(Input *input, uint32_t other_count)
{
	input->measure = MEASURE_SPREAD;
	for (uint32_t i = 0; i < input->size; i++)
		input->events[i].other = dice(other_count);
}

void
input_shuffle(Input *input)
{
	for (uint32_t left = input->size; left > 1; left--)
	{
		const uint32_t chosen = dice(left);
		const Event event = input->events[chosen];

		input->events[chosen] = input->events[left - 1];
		input->events[left - 1] = event;
	}
}

Input
input_slice(const Input *input, uint32_t from, uint32_t to)
{
	Input slice = *input;

	slice.events += from;
	slice.size = to - from;
	return slice;
}

Input
input_part(const Input *input, uint32_t part, uint32_t parts)
{
	return input_slice(input, (uint32_t) ((uint64_t) input->size * part / parts),
					   (uint32_t) ((uint64_t) input->size * (part + 1) / parts));
}

Input
input_random(Measure measure, uint32_t key_count, uint32_t size)
{
	const KeyStyle style = (KeyStyle) dice(KEY_STYLES);
	const Order order = (Order) dice(ORDERS);
	const Weights weights = (Weights) (dice(2) == 0 ? WEIGHTS_ONE : dice(WEIGHT_STYLES));

	key_count = 1 + (dice(4) == 0 ? dice_skewed(key_count) : dice(key_count));
	size = 1 + (dice(4) == 0 ? dice_skewed(size) : dice(size));

	Input input = input_create(style, key_count, order, size);

	if (measure == MEASURE_SPREAD)
		input_pair(&input, 1 + dice_skewed(100000));
	else
		input_weigh(&input, weights);
	note("%u rows of %u keys; key style %d, order %d, weights %d", size, key_count, style, order,
		 weights);
	return input;
}

Truth
truth_of(const Input *input)
{
	Truth truth = {.counts = ARENA_ZEROS(test_arena, uint64_t, input->key_count)};
	Event *const events = ARENA_ARRAY(test_arena, Event, input->size);
	const bool is_spread = input->measure == MEASURE_SPREAD;

	memcpy(events, input->events, input->size * sizeof(Event));
	if (is_spread)
		qsort(events, input->size, sizeof(Event), compare_events);
	for (uint32_t i = 0; i < input->size; i++)
	{
		if (is_spread && i > 0 && compare_events(&events[i - 1], &events[i]) == 0)
			continue;
		truth.distinct += truth.counts[events[i].id] == 0;
		truth.counts[events[i].id] += events[i].weight;
		truth.total += events[i].weight;
	}
	for (uint32_t id = 0; id < input->key_count; id++)
	{
		if (truth.counts[id] > 0)
		{
			const double share = (double) truth.counts[id] / (double) truth.total;

			truth.entropy -= share * log2(share);
		}
	}
	arena_free(events);
	return truth;
}

Settings
settings_of(AlgorithmId algorithm, uint32_t capacity)
{
	return settings_resolve(
		&(SettingsRequest){.algorithm = algorithm, .capacity = {capacity > 0, capacity}});
}

Settings
settings_random(AlgorithmId algorithm, uint32_t capacity)
{
	static const uint32_t decays[] = {DECAY_MIN + 90, DECAY_ONE * 108 / 100, 2 * DECAY_ONE,
									  DECAY_MAX};
	Settings settings = settings_of(algorithm, 1 + dice_skewed(capacity));

	if (dice(8) == 0)
		return settings;
	settings.workspace = settings.capacity;
	if (dice(3) > 0)
		settings.workspace += dice(8 * settings.capacity);
	settings.sample = dice(4) == 0 ? 0 : dice_skewed(4 * capacity);
	if (algorithms[algorithm]->has_counters)
		settings.counters = dice(2) == 0 ? dice_skewed(16 * capacity) : UINT32_C(1) << dice(10);
	if (algorithms[algorithm]->has_decay)
		settings.decay = decays[dice(LENGTH_OF(decays))];
	if (algorithms[algorithm]->has_depth)
		settings.depth = 1 + dice(DEPTH_MAX);
	return settings;
}
