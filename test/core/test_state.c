/*
 * test_state.c
 *		The compact parts of a working state, each against a plain array.
 */
#include "sketches.h"

static uint64_t
random_count(uint32_t most_bits)
{
	return dice_bits() >> (63 - dice(most_bits));
}

TEST(a_packed_array_keeps_every_value_as_it_widens)
{
	for (uint32_t most_bits = 1; most_bits <= 64; most_bits++)
	{
		uint64_t plain[33] = {0};
		uint64_t largest = 15;
		Packed packed;

		packed_init(&packed, LENGTH_OF(plain), 4, test_arena);
		for (int step = 0; step < 200; step++)
		{
			const uint32_t index = dice(LENGTH_OF(plain));

			plain[index] = random_count(most_bits);
			largest = max_u64(largest, plain[index]);
			packed_set(&packed, index, plain[index]);
			for (uint32_t i = 0; i < LENGTH_OF(plain); i++)
				CHECK_EQ(packed_get(&packed, i), plain[i]);

			const uint32_t first = dice(index + 1);
			uint64_t most = 0;

			for (uint32_t i = first; i <= index; i++)
				most = max_u64(most, plain[i]);
			CHECK_EQ(packed_largest(&packed, first, index + 1), most);
			CHECK(packed.bits < 2 * bit_length(largest));
		}
	}
}

TEST(a_countmin_that_halves_keeps_its_bytes_and_its_bounds)
{
	for (uint32_t least_width = 3; least_width <= 192; least_width *= 2)
	{
		uint64_t hashes[300];
		uint64_t counts[LENGTH_OF(hashes)] = {0};
		uint64_t sum = 0;
		CountMin countmin;

		countmin_init(&countmin, 192, 4, test_arena);
		countmin.least_width = least_width;
		for (uint32_t i = 0; i < LENGTH_OF(hashes); i++)
			hashes[i] = dice_bits();
		for (uint32_t step = 0; step < 500; step++)
		{
			const uint32_t key = dice(LENGTH_OF(hashes));
			const uint64_t weight = random_count(1 + step / 10);

			counts[key] += weight;
			countmin_add(&countmin, countmin_slot(&countmin, hashes[key]), weight);
			CHECK(countmin_bytes(&countmin) == 96 || countmin.width == least_width);
		}
		CHECK_EQ(countmin.width, max_u64(least_width, 12));
		for (uint32_t i = 0; i < LENGTH_OF(hashes); i++)
			CHECK_LE(counts[i], countmin_get(&countmin, countmin_slot(&countmin, hashes[i])));
		for (uint32_t slot = 0; slot < countmin.width; slot++)
			sum += countmin_get(&countmin, slot);
		CHECK_EQ(countmin.sum, sum);
	}
}

TEST(a_key_table_gives_back_what_was_put_and_wastes_little)
{
	for (int style = 0; style < KEY_STYLES; style++)
	{
		const Input input = input_create((KeyStyle) style, 200, ORDER_DISTINCT, 0);
		const Key *plain[40] = {NULL};
		size_t most_bytes = 0;
		KeyTable table;

		keytable_init(&table, LENGTH_OF(plain), 0, test_arena);
		for (int step = 0; step < 1000; step++)
		{
			const uint32_t slot = dice(LENGTH_OF(plain));
			size_t bytes = 0;

			plain[slot] = &input.keys[dice(input.key_count)];
			keytable_put(&table, slot, *plain[slot]);
			for (uint32_t i = 0; i < LENGTH_OF(plain); i++)
			{
				CHECK(plain[i] == NULL || key_equal(keytable_get(&table, i), *plain[i]));
				bytes += plain[i] != NULL && key_is_far(*plain[i]) ? key_length(*plain[i]) : 0;
			}
			most_bytes = max_u64(most_bytes, bytes);
			CHECK_LE(table.pool_size, most_bytes + most_bytes / 8 + LENGTH_OF(plain));
		}
		CHECK(style != KEYS_INTEGER || table.stride == 1);
	}
}

TEST(long_keys_are_copied_and_compared_to_the_last_byte)
{
	for (size_t length = KEY_INLINE_BYTES + 1; length <= 100; length++)
	{
		uint8_t *const original = arena_alloc(test_arena, length);
		uint8_t *const copy = arena_zero(test_arena, length);

		for (size_t i = 0; i < length; i++)
			original[i] = (uint8_t) (1 + dice(255));
		CHECK(memcmp(far_bytes_copy(copy, original, length), original, length) == 0);
		CHECK_EQ(far_bytes_differ(original, copy, length), 0);
		for (size_t i = 0; i < length; i++)
		{
			copy[i] ^= 0x10;
			CHECK(far_bytes_differ(original, copy, length) != 0);
			copy[i] ^= 0x10;
		}
	}
}

/* The exact phase included.  Returns the most that the default's state takes on the way. */
static size_t
largest_default_state(const Input *input)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 0);
	Builder *const builder = builder_create(&settings, input);
	size_t largest = 0;

	for (uint32_t part = 0; part < 200; part++)
	{
		const Input rows = input_part(input, part, 200);

		builder_add(builder, &rows);
		largest = max_u64(largest, arena_bytes(builder->arena));
	}
	CHECK(builder->accumulator.stream != NULL);
	return largest;
}

TEST(the_default_state_of_short_keys_stays_within_800_kb)
{
	for (int weights = WEIGHTS_ONE; weights <= WEIGHTS_SMALL; weights++)
	{
		Input input = input_create(KEYS_TEXT, 100000, ORDER_SHUFFLED, 200000);

		input_weigh(&input, (Weights) weights);
		CHECK_LE(largest_default_state(&input), 800000);
	}
}

/* Beside the count-min array, the sample and the cells, there are two keys for each stored name. */
TEST(long_keys_take_memory_only_for_twice_the_capacity)
{
	const size_t length = 192;
	const Input input = input_create(KEYS_INTEGER, 30000, ORDER_UNIFORM, 60000);

	for (uint32_t id = 0; id < input.key_count; id++)
	{
		uint8_t *const bytes = arena_zero(test_arena, length);

		store_le64(bytes, id);
		input.keys[id] = key_of_bytes(bytes, length);
	}
	CHECK_LE(largest_default_state(&input),
			 600000 + 2 * length * settings_of(ALGORITHM_HEAVYCACHE, 0).capacity);
}

TEST(a_stream_takes_the_same_sample_as_a_sampler)
{
	for (uint32_t round = 0; round < test_rounds(40); round++)
	{
		const Input input = input_create(KEYS_TEXT, 1 + dice(3000), ORDER_SHUFFLED, 5000);
		const uint32_t wanted = dice_skewed(2000);
		StreamSample sample;
		Sampler plain;

		stream_sample_init(&sample, wanted, NULL, 0, test_arena);
		sampler_init(&plain, wanted, sizeof(TallyEntry), test_arena);
		for (uint32_t i = 0; i < input.size; i++)
		{
			const uint64_t hash = sample_hash(key_hash(input.keys[input.events[i].id], 0));

			stream_sample_add(&sample, hash, 1 + i % 3);
			sampler_add(&plain, hash, 1 + i % 3);
		}

		const Sample expected = sampler_finish(&plain, wanted, test_arena);
		const Sample found =
			sampler_finish(stream_sample_copy(&sample, test_arena), wanted, test_arena);

		CHECK_EQ(found.threshold, expected.threshold);
		CHECK_EQ(found.size, expected.size);
		CHECK(memcmp(found.entries, expected.entries, found.size * sizeof(Ranked)) == 0);
		arena_reset(test_arena);
	}
}
