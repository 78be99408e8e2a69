/*
 * input.h
 *		Seeded streams and settings, and the exact answers for a stream.
 *
 * Keys are numbered, so the exact map is an array and shares nothing with the
 * code under test.  Only integers are used: every CPU draws the same streams.
 */
#ifndef SKETCH_TEST_INPUT_H
#define SKETCH_TEST_INPUT_H

#include "check.h"
#include "core/summary/summary.h"

extern void dice_seed(uint64_t seed);
extern uint64_t dice_bits(void);

/* From 0 to sides - 1: evenly, or with each number of bits as likely as any other. */
extern uint32_t dice(uint32_t sides);
extern uint32_t dice_skewed(uint32_t sides);

typedef enum KeyStyle
{
	KEYS_INTEGER,
	KEYS_TEXT,		/* short words */
	KEYS_PADDED,	/* from empty to past the inline size, differing in trailing zeros */
	KEYS_LONG,		/* hundreds or thousands of bytes, differing only at the end */
	KEYS_COLLIDING, /* with seed 0, all have the same 64-bit hash */
	KEY_STYLES
} KeyStyle;

typedef enum Order
{
	ORDER_SHUFFLED, /* frequencies fall as 1 / rank */
	ORDER_SORTED,	/* the same, key by key, the heaviest last */
	ORDER_BURSTY,
	ORDER_UNIFORM,
	ORDER_DISTINCT, /* each key in turn */
	ORDERS
} Order;

typedef enum Weights
{
	WEIGHTS_ONE,
	WEIGHTS_SMALL,
	WEIGHTS_ANY,  /* of every magnitude */
	WEIGHTS_FULL, /* they add up to exactly COUNT_MAX */
	WEIGHT_STYLES
} Weights;

typedef struct Event
{
	uint32_t id;
	uint32_t other; /* for a spread sketch, as an integer */
	uint64_t weight;
} Event;

typedef struct Input
{
	Measure measure;
	const char *kind;
	uint32_t key_count; /* not all of them need occur */
	Key *keys;
	uint32_t size;
	Event *events;
} Input;

extern Input input_create(KeyStyle style, uint32_t key_count, Order order, uint32_t size);
extern void input_weigh(Input *input, Weights weights);
extern void input_pair(Input *input, uint32_t other_count);
extern void input_shuffle(Input *input);
extern Input input_slice(const Input *input, uint32_t from, uint32_t to);

/* One of "parts" nearly equal slices. */
extern Input input_part(const Input *input, uint32_t part, uint32_t parts);

/* Any of the above, of up to these sizes.  Describes itself by note(). */
extern Input input_random(Measure measure, uint32_t key_count, uint32_t size);

typedef struct Truth
{
	uint64_t *counts; /* by the number of the key: its weight, or its distinct others */
	uint64_t total;
	uint32_t distinct;
	double entropy;
} Truth;

extern Truth truth_of(const Input *input);

/* What the constructor gives for this capacity; 0 for its default. */
extern Settings settings_of(AlgorithmId algorithm, uint32_t capacity);

/* Any valid settings up to this capacity, with seed 0. */
extern Settings settings_random(AlgorithmId algorithm, uint32_t capacity);

#endif
