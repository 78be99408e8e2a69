/*
 * format.c
 *		A Summary as bytes: the header, the order of the sections, the checksum.
 *
 * docs/internals/format.md defines the bytes.  Each section has a file of its own here,
 * with a writer and a reader.  The bytes may come from any user, so a reader
 * checks everything that later code relies on, and allocates no more memory than
 * the bytes that it was given can account for.
 *
 * A value is written in the oldest version that can hold it, from 2 on.  Servers
 * that still run an earlier release can then read all that needs nothing new.
 */
#include "core/format/format.h"
#include "core/format/format_counters.h"
#include "core/format/format_names.h"
#include "core/format/format_sample.h"
#include "core/format/format_spread.h"
#include "core/format/format_trie.h"
#include "core/summary/kind.h"

#define FLAG_INEXACT 0x01
#define FLAG_SPREAD 0x02
#define FLAG_PARTIAL 0x04
#define FLAG_PREFIX 0x08
#define FLAG_DECIMALS 0x10
#define FLAGS_KNOWN 0x1F
#define FLAGS_BEFORE_VERSION_3 0x07

/*
 * Counters that are nearly all alike take almost no bytes, but reading and
 * merging them takes memory for each.  So that a tiny value cannot claim much
 * memory, a sketch with counters is padded to one byte for this many.
 */
#define COUNTERS_PER_BYTE 64

static size_t
least_size(const Summary *summary)
{
	return summary->counters.width / COUNTERS_PER_BYTE;
}

static uint8_t
version_needed(const Summary *summary)
{
	if (summary->spread != NULL)
		return spread_version_needed(summary->spread);
	return summary->shape.measure == MEASURE_PREFIX || summary->decimals > 0 ? 3 : 2;
}

static void
write_kind(Writer *writer, const char *kind)
{
	write_varint(writer, strlen(kind));
	write_bytes(writer, kind, strlen(kind));
}

static void
write_header(Writer *writer, const Summary *summary)
{
	const Shape *const shape = &summary->shape;
	const Settings *const settings = &shape->settings;
	const uint8_t start[] = {version_needed(summary), (uint8_t) settings->algorithm,
							 (uint8_t) ((summary->exact ? 0 : FLAG_INEXACT) |
										(shape->measure == MEASURE_SPREAD ? FLAG_SPREAD : 0) |
										(shape->measure == MEASURE_PREFIX ? FLAG_PREFIX : 0) |
										(summary->decimals > 0 ? FLAG_DECIMALS : 0) |
										(summary->partial ? FLAG_PARTIAL : 0))};

	write_bytes(writer, start, sizeof(start));
	write_varint(writer, settings->capacity);
	write_varint(writer, settings->workspace);
	write_varint(writer, settings->counters);
	write_varint(writer, settings->sample);
	write_varint(writer, settings->decay);
	write_varint(writer, settings->depth);
	write_varint(writer, settings->seed);
	write_varint(writer, settings->max_bytes);
	write_kind(writer, shape->kind);
	if (shape->measure == MEASURE_SPREAD)
		write_kind(writer, shape->other_kind);
	if (summary->decimals > 0)
		write_varint(writer, summary->decimals);
}

/* All but the checksum. */
static void
write_sections(Writer *writer, const Summary *summary)
{
	const size_t start = writer->size;

	write_header(writer, summary);
	if (summary->spread != NULL)
		write_spread(writer, summary->spread);
	else
	{
		write_names(writer, summary);
		if (!summary->exact)
		{
			write_counters(writer, &summary->counters);
			write_marks(writer, &summary->marks);
			write_key_sample(writer, &summary->sample);
			if (summary->shape.measure == MEASURE_PREFIX)
				write_trie(writer, &summary->trie);
		}
	}
	write_space(writer, less_u64(least_size(summary), writer->size - start));
}

size_t
format_size(const Summary *summary, Arena *scratch)
{
	Writer writer = {.arena = scratch, .measuring = true};

	write_sections(&writer, summary);
	arena_free(writer.data);
	return writer.size + CHECKSUM_BYTES;
}

void
format_encode(const Summary *summary, Writer *writer)
{
	const size_t start = writer->size;

	write_sections(writer, summary);

	/* Finalizing sees to the limit.  Only two very long kinds of key can leave it no way. */
	if (!summary->partial &&
		writer->size - start + CHECKSUM_BYTES > settings_byte_limit(&summary->shape.settings))
		host_fail(FAILURE_LIMIT, "Give hc_fit more bytes.", "the sketch cannot fit in %u bytes",
				  (unsigned) summary->shape.settings.max_bytes);

	const uint64_t checksum = XXH3_64bits(writer->data + start, writer->size - start);

	store_le64(write_space(writer, CHECKSUM_BYTES), checksum);
}

static const char *
read_kind(Reader *reader, bool may_be_empty)
{
	const uint32_t length = read_count(reader, KIND_MAX_LENGTH);
	char *const kind = arena_zero(reader->arena, length + 1);

	memcpy(kind, read_bytes(reader, length), length);
	reader_require(length == 0 ? may_be_empty : strlen(kind) == length && kind_valid(kind),
				   "its key type is unknown");
	return kind;
}

static Summary
read_header(Reader *reader)
{
	const uint8_t *const start = read_bytes(reader, 3);
	const uint8_t flags = start[2];
	Summary summary = {.version = start[0],
					   .exact = !(flags & FLAG_INEXACT),
					   .partial = (flags & FLAG_PARTIAL) != 0};
	Shape *const shape = &summary.shape;
	Settings *const settings = &shape->settings;

	reader_require(start[1] < ALGORITHM_COUNT, "its algorithm is unknown");
	reader_require((flags & ~(summary.version >= 3 ? FLAGS_KNOWN : FLAGS_BEFORE_VERSION_3)) == 0,
				   "its flags are unknown");
	settings->algorithm = (AlgorithmId) start[1];
	settings->capacity = read_count(reader, UINT32_MAX);
	settings->workspace = read_count(reader, UINT32_MAX);
	settings->counters = read_count(reader, UINT32_MAX);
	settings->sample = read_count(reader, UINT32_MAX);
	settings->decay = read_count(reader, UINT32_MAX);
	settings->depth = read_count(reader, UINT32_MAX);
	settings->seed = read_varint(reader);
	settings->max_bytes = summary.version >= 2 ? read_count(reader, UINT32_MAX) : 0;
	reader_require(settings_valid(settings), "a setting is out of range");

	shape->measure = flags & FLAG_SPREAD ? MEASURE_SPREAD : MEASURE_COUNT;
	shape->kind = read_kind(reader, !(flags & (FLAG_SPREAD | FLAG_INEXACT)));
	shape->other_kind = flags & FLAG_SPREAD ? read_kind(reader, false) : "";
	if (flags & FLAG_PREFIX)
	{
		reader_require(!(flags & FLAG_SPREAD), "its flags are unknown");
		reader_require(shape->kind[0] == KIND_INET || shape->kind[0] == KIND_TEXT,
					   "its key type has no prefixes");
		shape->measure = MEASURE_PREFIX;
	}
	if (flags & FLAG_DECIMALS)
	{
		summary.decimals = (uint8_t) read_count(reader, DECIMALS_MAX);
		reader_require(summary.decimals > 0 && summary.partial && !(flags & FLAG_SPREAD),
					   "its flags are unknown");
	}
	return summary;
}

static void
verify_envelope(const uint8_t *data, size_t size)
{
	reader_require(size > CHECKSUM_BYTES, "it is too short");
	reader_require(size <= SKETCH_MAX_BYTES, "it is too long");
	if (data[0] > FORMAT_VERSION)
		host_fail(FAILURE_DAMAGED,
				  "Update the extension, if the value was made by a later release.",
				  "invalid sketch: format version %d is newer than version %d, which this "
				  "release reads",
				  data[0], FORMAT_VERSION);
	reader_require(data[0] > 0, "its format version is unknown");
	reader_require(XXH3_64bits(data, size - CHECKSUM_BYTES) == format_fingerprint(data, size),
				   "its checksum does not match");
}

static void
read_padding(Reader *reader, size_t size, size_t least)
{
	reader_require(reader_left(reader) == 0 || size == least, "it has bytes left over");
	while (reader_left(reader) > 0)
		reader_require(*read_bytes(reader, 1) == 0, "it has bytes left over");
}

static void
validate_key(const Summary *summary, const Key *key, uint32_t suffix)
{
	const uint32_t length = key_length(*key) - suffix;

	reader_require(length <= KEY_MAX_BYTES &&
					   kind_accepts(summary->shape.kind, key_data(key), length),
				   "a key is not a value of its type");
}

static void
validate_keys(const Summary *summary)
{
	const uint32_t suffix = summary->shape.measure == MEASURE_SPREAD ? PAIR_HASH_BYTES : 0;

	for (uint32_t i = 0; i < summary->name_count; i++)
	{
		host_poll();
		validate_key(summary, &summary->names[i].key, suffix);
	}
	for (uint32_t i = 0; summary->spread != NULL && i < summary->spread->name_count; i++)
	{
		host_poll();
		validate_key(summary, &summary->spread->names[i].key, 0);
	}
	validate_trie(summary);
}

Summary
format_decode(const uint8_t *data, size_t size, Extent extent, Arena *arena)
{
	verify_envelope(data, size);
	size -= CHECKSUM_BYTES;

	Reader reader = {.arena = arena, .next = data, .end = data + size, .version = data[0]};
	Summary summary = read_header(&reader);

	reader_require(summary.partial ||
					   size + CHECKSUM_BYTES <= settings_byte_limit(&summary.shape.settings),
				   "it exceeds its own limit on bytes");
	if (summary.exact)
		read_names(&reader, &summary);
	else if (summary.shape.measure == MEASURE_SPREAD)
		read_spread(&reader, &summary);
	else
	{
		read_names(&reader, &summary);
		read_levels(&reader, &summary);
		reader_require(size >= least_size(&summary), "it is too short for its counters");
		if (extent == EXTENT_NAMES)
			return summary;
		read_counters(&reader, &summary.counters);
		if (summary.version >= 2)
			read_marks(&reader, &summary);
		read_key_sample(&reader, &summary);
		if (summary.shape.measure == MEASURE_PREFIX)
			read_trie(&reader, &summary);
	}
	read_padding(&reader, size, least_size(&summary));
	if (extent == EXTENT_VALIDATE)
		validate_keys(&summary);
	return summary;
}
