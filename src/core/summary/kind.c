/*
 * kind.c
 *		The kinds of key, and which bytes are a key of each.
 */
#include "base/varint.h"
#include "core/summary/kind.h"

/* The finite dates and timestamps of PostgreSQL, in days and microseconds from 2000. */
#define DATE_FIRST INT64_C(-2451545)
#define DATE_END INT64_C(2145031949)
#define TIMESTAMP_FIRST INT64_C(-211813488000000000)
#define TIMESTAMP_END INT64_C(9223371331200000000)

#define NUMERIC_MAX_WHOLE_DIGITS 131072
#define NUMERIC_MAX_FRACTION_DIGITS 16383

static const char *const scalar_names[128] = {
	[KIND_BOOLEAN] = "boolean", [KIND_DATE] = "date",
	[KIND_ENUM] = "enum",		[KIND_FLOAT4] = "real",
	[KIND_INTEGER] = "bigint",	[KIND_FLOAT8] = "double precision",
	[KIND_MACADDR] = "macaddr", [KIND_INET] = "inet",
	[KIND_NUMERIC] = "numeric", [KIND_TIMESTAMP] = "timestamp without time zone",
	[KIND_TEXT] = "text",		[KIND_UUID] = "uuid",
	[KIND_BYTEA] = "bytea",		[KIND_TIMESTAMPTZ] = "timestamp with time zone",
};

#define LONGEST_NAME sizeof(", timestamp without time zone")

/* Is this one well-formed kind? */
bool
kind_valid(const char *kind)
{
	int depth = 0;

	for (const char *code = kind; *code != '\0'; code++)
	{
		if (*code == KIND_ROW)
			depth++;
		else if (*code == KIND_ROW_END)
			depth--;
		else if ((uint8_t) *code >= 128 || scalar_names[(uint8_t) *code] == NULL)
			return false;
		if (depth <= 0 || depth > KIND_MAX_DEPTH)
			return depth == 0 && code[1] == '\0';
	}
	return false;
}

/* Steps over one kind, which may be a row. */
const char *
kind_skip(const char *kind)
{
	int depth = 0;

	do
	{
		depth += (*kind == KIND_ROW) - (*kind == KIND_ROW_END);
		kind++;
	} while (depth > 0);
	return kind;
}

/* The kind in SQL's words, such as "(inet, bigint)". */
char *
kind_describe(const char *kind, Arena *arena)
{
	char *const text = arena_zero(arena, strlen(kind) * LONGEST_NAME + 1);
	char *end = text;

	for (const char *code = kind; *code != '\0'; code++)
	{
		const char *const name = scalar_names[(uint8_t) *code];

		if (code > kind && code[-1] != KIND_ROW && *code != KIND_ROW_END)
			end = stpcpy(end, ", ");
		if (name != NULL)
			end = stpcpy(end, name);
		else
			*end++ = *code;
	}
	return text;
}

/* Reads the field at *cursor and steps over it.  Returns false if it is malformed. */
bool
field_next(const uint8_t **cursor, const uint8_t *end, Field *field)
{
	const uint8_t *const start = *cursor;
	uint64_t marker;

	/* Equal keys must have equal bytes, so only the shortest spelling of a length will do. */
	if (!varint_try_get(cursor, end, &marker) || (size_t) (*cursor - start) != varint_size(marker))
		return false;
	*field = (Field){.is_null = marker == 0, .data = *cursor, .length = less_u64(marker, 1)};
	if (field->length > (size_t) (end - *cursor))
		return false;
	*cursor += field->length;
	return true;
}

/* UTF-8 without NUL, surrogates or overlong forms: what PostgreSQL accepts. */
static bool
is_text(const uint8_t *data, size_t length)
{
	static const uint32_t least[] = {1, 0x80, 0x800, 0x10000};

	for (size_t i = 0; i < length;)
	{
		const uint8_t lead = data[i++];
		const uint32_t more = (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0);
		uint32_t code = lead & 0x7F >> more;

		if ((lead & 0xC0) == 0x80 || more > length - i)
			return false;
		for (uint32_t j = 0; j < more; j++, i++)
		{
			if ((data[i] & 0xC0) != 0x80)
				return false;
			code = code << 6 | (data[i] & 0x3F);
		}
		if (code < least[more] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF))
			return false;
	}
	return true;
}

static bool
is_word(const uint8_t *data, size_t length, const char *word)
{
	return length == strlen(word) && memcmp(data, word, length) == 0;
}

static size_t
count_digits(const uint8_t *data, const uint8_t *end)
{
	const uint8_t *digit = data;

	while (digit < end && *digit >= '0' && *digit <= '9')
		digit++;
	return (size_t) (digit - data);
}

/* Plain decimal text with no needless zero. */
static bool
is_numeric(const uint8_t *data, size_t length)
{
	const uint8_t *const end = data + length;

	if (is_word(data, length, "NaN") || is_word(data, length, "Infinity") ||
		is_word(data, length, "-Infinity"))
		return true;
	if (length == 0 || is_word(data, length, "-0"))
		return false;
	data += *data == '-';

	const size_t whole = count_digits(data, end);

	if (whole == 0 || whole > NUMERIC_MAX_WHOLE_DIGITS || (whole > 1 && *data == '0'))
		return false;
	data += whole;
	if (data == end)
		return true;

	const size_t fraction = count_digits(data + 1, end);

	return *data == '.' && fraction > 0 && fraction <= NUMERIC_MAX_FRACTION_DIGITS &&
		   data + 1 + fraction == end && end[-1] != '0';
}

/* IEEE bits with no negative zero and one NaN. */
static bool
is_float(const uint8_t *data, size_t length, uint64_t infinity, uint64_t nan)
{
	const uint64_t sign = UINT64_C(1) << (8 * length - 1);
	const uint64_t bits = (uint64_t) signed_of_bytes(data, length) & (sign | (sign - 1));

	return bits != sign && ((bits & ~sign) <= infinity || bits == nan);
}

/* In range, or one of the infinities, which are the extreme integers. */
static bool
is_time(const uint8_t *data, size_t length, int64_t first, int64_t end)
{
	const int64_t value = signed_of_bytes(data, length);
	const int64_t infinity = INT64_MAX >> (64 - 8 * length);

	return (value >= first && value < end) || value == infinity || value == -infinity - 1;
}

static bool
is_row(const char *kind, const uint8_t *data, size_t length)
{
	const uint8_t *const end = data + length;

	for (kind++; *kind != KIND_ROW_END; kind = kind_skip(kind))
	{
		Field field;

		if (!field_next(&data, end, &field) ||
			!(field.is_null || kind_accepts(kind, field.data, field.length)))
			return false;
	}
	return data == end;
}

bool
kind_accepts(const char *kind, const uint8_t *data, size_t length)
{
	switch ((KindCode) *kind)
	{
		case KIND_BOOLEAN:
			return length == 1 && data[0] <= 1;
		case KIND_BYTEA:
			return true;
		case KIND_DATE:
			return length == 4 && is_time(data, length, DATE_FIRST, DATE_END);
		case KIND_ENUM:
		case KIND_TEXT:
			return is_text(data, length);
		case KIND_FLOAT4:
			return length == 4 && is_float(data, length, UINT64_C(0xFF) << 23, FLOAT4_NAN_BITS);
		case KIND_FLOAT8:
			return length == 8 && is_float(data, length, UINT64_C(0x7FF) << 52, FLOAT8_NAN_BITS);
		case KIND_INET:
			return (length == 5 || length == 17) && data[length - 1] <= 8 * (length - 1);
		case KIND_INTEGER:
			return length == 8;
		case KIND_MACADDR:
			return length == 6;
		case KIND_NUMERIC:
			return is_numeric(data, length);
		case KIND_ROW:
			return is_row(kind, data, length);
		case KIND_TIMESTAMP:
		case KIND_TIMESTAMPTZ:
			return length == 8 && is_time(data, length, TIMESTAMP_FIRST, TIMESTAMP_END);
		case KIND_UUID:
			return length == 16;
		case KIND_ROW_END:
			break;
	}
	return false;
}
