/*
 * test_damage.c
 *		Bytes that are not a sketch get a clear error.
 */

#include "answers.h"
#include "specimens.h"

static void
open_stored(void *stored)
{
	stored_open(*(Stored *) stored);
}

static void
check_refused(Stored stored, const char *words)
{
	CHECK_FAILS(open_stored, &stored, FAILURE_DAMAGED, words);
}

/* The encoder checks nothing, so it can write a summary that breaks an invariant. */
static void
check_summary_refused(const Summary *summary, const char *words)
{
	check_refused(stored_encode(summary), words);
}

static void
truncate_everywhere(Stored specimen)
{
	for (size_t size = 0; size < specimen.size; size++)
	{
		check_refused(stored_copy(specimen.data, size), "invalid sketch");
		if (size + CHECKSUM_BYTES < specimen.size)
			check_refused(stored_with_checksum(specimen.data, size), "invalid sketch");
	}

	/* A specimen that fills its limit on bytes is refused for that first, once it is longer. */
	const Summary summary = stored_open(specimen);
	const Stored longer = stored_with_checksum(specimen.data, specimen.size);
	const bool fits =
		summary.partial || longer.size <= settings_byte_limit(&summary.shape.settings);

	check_refused(longer, fits ? "left over" : "exceeds its own limit");
}

/* The largest specimens add nothing but time to tests that are quadratic in their size. */
static void
truncate_if_small(Stored specimen)
{
	if (specimen.size < 1000)
		truncate_everywhere(specimen);
}

TEST(every_truncation_is_refused_even_with_its_checksum)
{
	specimens_visit(truncate_if_small);
}

static void
flip_everywhere(Stored specimen)
{
	for (size_t bit = 0; bit < 8 * specimen.size; bit += specimen.size < 1000 ? 1 : 7)
	{
		specimen.data[bit / 8] ^= 1 << bit % 8;

		const bool is_known = specimen.data[0] > 0 && specimen.data[0] <= FORMAT_VERSION;

		check_refused(specimen, is_known ? "checksum" : "format version");
		specimen.data[bit / 8] ^= 1 << bit % 8;
	}
}

TEST(every_flipped_byte_is_refused)
{
	specimens_visit(flip_everywhere);
}

static void
forge_everywhere(Stored specimen)
{
	Arena *const outer = test_arena;
	const size_t size = specimen.size - CHECKSUM_BYTES;

	test_arena = arena_create();
	for (size_t at = 0; at < size; at += size < 1000 ? 1 : 97)
	{
		const uint8_t mask = (uint8_t) (1 << dice(8));
		HostError error;

		specimen.data[at] ^= mask;

		Stored forged = stored_with_checksum(specimen.data, size);

		specimen.data[at] ^= mask;
		if (host_try(open_stored, &forged, &error))
		{
			const Summary counts = stored_counts(forged);

			check_possible(&counts);
		}
		else
			CHECK(error.failure == FAILURE_DAMAGED);
		arena_reset(test_arena);
	}
	arena_destroy(test_arena);
	test_arena = outer;
}

TEST(a_flip_under_a_new_checksum_is_refused_or_harmless)
{
	specimens_visit(forge_everywhere);
}

static Stored
with_byte(Stored stored, size_t at, uint8_t byte)
{
	stored = stored_copy(stored.data, stored.size);
	stored.data[at] = byte;
	return stored_with_checksum(stored.data, stored.size - CHECKSUM_BYTES);
}

TEST(an_unknown_version_algorithm_or_flag_is_named)
{
	const Stored stored = specimen_of_key("t", "key", 3);
	Stored newer = with_byte(stored, 0, FORMAT_VERSION + 1);
	HostError error;

	CHECK(!host_try(open_stored, &newer, &error));
	CHECK(strstr(error.message, "is newer than") && strstr(error.hint, "Update the extension"));
	check_refused(with_byte(stored, 0, 0), "format version");
	check_refused(with_byte(stored, 1, ALGORITHM_COUNT), "algorithm");
	check_refused(with_byte(stored, 2, 0x08), "flags");
}

/* A new copy of a sketch that is not exact, to spoil. */
static Summary
victim(Measure measure)
{
	Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 6);

	dice_seed(1);

	Input input = input_create(KEYS_TEXT, 200, ORDER_SHUFFLED, 600);

	settings.sample = 10;
	if (measure == MEASURE_SPREAD)
		input_pair(&input, 50);
	return stored_open(sketch_build(&settings, &input));
}

/* Spoils a sketch by an expression over "s", and expects these words. */
#define CHECK_SPOILT(measure, spoil, words)                                                        \
	do                                                                                             \
	{                                                                                              \
		Summary s = victim(measure);                                                               \
                                                                                                   \
		note("%s", #spoil);                                                                        \
		(spoil);                                                                                   \
		check_summary_refused(&s, words);                                                          \
	} while (0)

TEST(broken_settings_are_refused)
{
	CHECK_SPOILT(MEASURE_COUNT, s.shape.settings.capacity = 0, "a setting");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.settings.workspace = 5, "a setting");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.settings.workspace = WORKSPACE_MAX + 1, "a setting");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.settings.decay = DECAY_MIN, "a setting");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.settings.capacity = s.shape.settings.workspace = 5,
				 "a size");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.settings.sample = 9, "a size");
	CHECK_SPOILT(MEASURE_COUNT, s.counters.width = 100, "out of range");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.kind = "", "key type");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.kind = "?", "key type");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.kind = "tt", "key type");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.kind = "(t", "key type");
	CHECK_SPOILT(MEASURE_COUNT, s.shape.kind = "(((((t)))))", "key type");
	CHECK_SPOILT(MEASURE_SPREAD, s.shape.other_kind = "", "key type");
}

TEST(broken_names_and_counts_are_refused)
{
	CHECK_SPOILT(MEASURE_COUNT, s.names[2].key = s.names[1].key, "repeated or out of order");
	CHECK_SPOILT(MEASURE_COUNT, s.names[0].key = key_of_word('z', 1), "repeated or out of order");
	CHECK_SPOILT(MEASURE_COUNT, (s.name_count = 0, s.exact = true), "type without keys");
	CHECK_SPOILT(MEASURE_COUNT, s.names[0].count = ((Count){0, 0, 0}), "a count");
	CHECK_SPOILT(MEASURE_COUNT, s.names[0].count = ((Count){COUNT_MAX, COUNT_MAX, COUNT_MAX}),
				 "a count");
	CHECK_SPOILT(MEASURE_COUNT, s.names[0].count = ((Count){1, 3, 2}), "outside its bounds");
	CHECK_SPOILT(MEASURE_COUNT, s.names[0].count.upper = s.total, "outside its bounds");
	CHECK_SPOILT(MEASURE_COUNT, s.total = 1, "do not fit its total");
	CHECK_SPOILT(MEASURE_COUNT, s.total = COUNT_MAX + 1, "do not fit its total");
}

TEST(broken_counters_and_samples_are_refused)
{
	CHECK_SPOILT(MEASURE_COUNT, s.counters.model = (CounterModel) 3, "a size");
	CHECK_SPOILT(MEASURE_COUNT, s.counters.levels[1] = s.counters.levels[0], "a counter");
	CHECK_SPOILT(MEASURE_COUNT, s.counters.levels[s.counters.level_count - 1].upper = s.total,
				 "a counter");
	CHECK_SPOILT(MEASURE_COUNT, s.counters.level_of[s.counters.raised[0]] = 255, "a counter");
	CHECK_SPOILT(MEASURE_COUNT, s.sample.entries[0].item = 0, "its sample");
	CHECK_SPOILT(MEASURE_COUNT, s.sample.entries[0].item = s.total, "its sample");
	CHECK_SPOILT(MEASURE_COUNT, s.sample.threshold = s.sample.entries[9].rank, "its sample");
	CHECK_SPOILT(MEASURE_COUNT, s.sample.threshold = SAMPLE_ALL, "its sample");
	CHECK_SPOILT(MEASURE_COUNT, s.sample.threshold = SAMPLE_ALL + 1, "its sample");
}

TEST(broken_spread_sketches_are_refused)
{
	CHECK_SPOILT(MEASURE_SPREAD, s.spread->names[1].key = s.spread->names[0].key, "repeated");
	CHECK_SPOILT(MEASURE_SPREAD, s.spread->names[5].key = key_of_word(0xFF, 1), "not a value");
	CHECK_SPOILT(MEASURE_SPREAD, s.spread->names[0].coupons.size = 0, "a size");
	CHECK_SPOILT(MEASURE_SPREAD,
				 (s.spread->others = (Sample){.size = 0},
				  s.spread->sampled[0].items[s.spread->sampled[0].size - 1] = COUPON_END),
				 "a coupon");
	CHECK_SPOILT(MEASURE_SPREAD,
				 s.spread->names[0].coupons = coupons_thin(&s.spread->names[0].coupons, 1, 0),
				 "a count");
	CHECK_SPOILT(MEASURE_SPREAD,
				 (s.spread->others = (Sample){.size = 0},
				  s.spread->keys.entries[1] = s.spread->keys.entries[0]),
				 "a key twice");
	CHECK_SPOILT(MEASURE_SPREAD, s.spread->keys.threshold = s.spread->keys.entries[0].rank,
				 "its sample");
	CHECK_SPOILT(MEASURE_SPREAD, (s.spread->unseen = 0, s.spread->names[0].lost = 1), "lost pairs");
	CHECK_SPOILT(MEASURE_SPREAD,
				 s.spread->marks[s.spread->mark_count - 1].key =
					 mark_key(UINT64_C(1) << FINGERPRINT_BITS),
				 "a mark");
	CHECK_SPOILT(MEASURE_SPREAD, s.spread->marks[0].coupons.size = 0, "a size");
	CHECK_SPOILT(MEASURE_SPREAD, s.spread->pairs.size = 0, "pairs is empty");
	CHECK_SPOILT(MEASURE_SPREAD, s.spread->pairs.threshold = 2 * SAMPLE_ALL, "its sample");
	CHECK_SPOILT(MEASURE_SPREAD, s.spread->others.size = 0, "other values");
}

TEST(a_small_value_cannot_claim_many_counters)
{
	Summary summary = victim(MEASURE_COUNT);

	summary.counters.width = COUNTERS_MAX;
	summary.marks = (Marks){.count = 0};

	const Stored padded = stored_encode(&summary);

	CHECK_EQ(stored_open(padded).counters.width, COUNTERS_MAX);
	host_usage.peak_bytes = host_usage.bytes;
	check_refused(stored_with_checksum(padded.data, 1000), "too short for its counters");
	CHECK_LE(host_usage.peak_bytes - host_usage.bytes, 10000);
	check_refused(with_byte(padded, 1000, 1), "left over");
}

typedef struct KeyCase
{
	const char *kind;
	const char *bytes;
	size_t length;
} KeyCase;

#define KEY_CASE(kind, bytes) ((KeyCase){kind, bytes, sizeof(bytes) - 1})

TEST(a_key_that_is_no_value_of_its_type_is_refused)
{
	const KeyCase cases[] = {
		KEY_CASE("t", "a\0b"),
		KEY_CASE("t", "\x80"),			   /* a lone continuation */
		KEY_CASE("t", "\xE2\x82"),		   /* cut short */
		KEY_CASE("t", "\xC0\xAF"),		   /* overlong */
		KEY_CASE("t", "\xED\xA0\x80"),	   /* a surrogate */
		KEY_CASE("t", "\xF4\x90\x80\x80"), /* past U+10FFFF */
		KEY_CASE("t", "\xF8\x90\x80\x80"), /* no such lead */
		KEY_CASE("e", "\xFF"),
		KEY_CASE("b", "\2"),
		KEY_CASE("i", "1234"),
		KEY_CASE("u", "0123456789abcde"),
		KEY_CASE("m", "1234567"),
		KEY_CASE("n", "\1\2\3\4\41"),
		KEY_CASE("d", "\0\0\0\1"),
		KEY_CASE("s", "\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFE"),
		KEY_CASE("f", "\0\0\0\0"),			   /* -0 */
		KEY_CASE("g", "\xFF\xF8\0\0\0\0\0\1"), /* another NaN */
		KEY_CASE("p", ""),
		KEY_CASE("p", "-0"),
		KEY_CASE("p", "01"),
		KEY_CASE("p", "1."),
		KEY_CASE("p", "1.50"),
		KEY_CASE("p", "1e5"),
		KEY_CASE("(tt)", "\2x"),
		KEY_CASE("(t)", "\2x\0"),
		KEY_CASE("(t)", "\3x"),
		KEY_CASE("(t)", "\x82\0x"), /* an overlong length */
		KEY_CASE("((b))", "\3\2\2"),
	};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		note("case %zu", i);
		check_refused(specimen_of_key(cases[i].kind, cases[i].bytes, cases[i].length),
					  "not a value of its type");
	}
	check_refused(
		specimen_of_key("y", arena_zero(test_arena, KEY_MAX_BYTES + 1), KEY_MAX_BYTES + 1),
		"a key");
}
