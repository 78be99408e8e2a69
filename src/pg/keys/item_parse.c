/*
 * item_parse.c
 *		From a value that a user asks about to a key of the sketch's kind.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/guc.h"

#include "pg/keys/item.h"
#include "pg/keys/item_parse.h"

#define BLANKS " \t\n\r\v\f"

/* In these, "padded" runs beside "kind", and marks the fields whose trailing blanks are dropped. */
static Key parse_item(const char *kind, const char *padded, const char *text);

static Key
parse_as(Oid type, PGFunction input, const char *text)
{
	return key_encode_scalar(type, DirectFunctionCall3(input, CStringGetDatum(text),
													   ObjectIdGetDatum(type), Int32GetDatum(-1)));
}

static void
pin_setting(const char *name, const char *value)
{
	if (strcmp(GetConfigOption(name, false, false), value) != 0)
		set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

/* The callers are immutable, so neither the session's settings nor the clock may matter. */
static Key
parse_time(Oid type, PGFunction input, const char *text)
{
	static const char *const moving[] = {"now", "today", "tomorrow", "yesterday"};
	char *const lower = pstrdup(text);

	for (char *c = lower; *c != '\0'; c++)
		*c = (char) pg_ascii_tolower((unsigned char) *c);
	for (size_t i = 0; i < lengthof(moving); i++)
	{
		if (strstr(lower, moving[i]) != NULL)
			ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
							errmsg("\"%s\" is not a fixed time", text),
							errhint("Cast the key to %s.", format_type_be(type))));
	}

	const int level = NewGUCNestLevel();

	pin_setting("timezone", "UTC");
	pin_setting("datestyle", "ISO, YMD");
	pin_setting("timezone_abbreviations", "Default");

	const Key key = parse_as(type, input, text);

	AtEOXact_GUC(true, level);
	return key;
}

static __attribute__((noreturn)) void
fail_not_a_row(const char *kind, const char *text)
{
	ereport(ERROR,
			(errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
			 errmsg("\"%s\" is not a row of %s", text, kind_describe(kind, current_arena()))));
	pg_unreachable();
}

/* Unquotes a field as record_in() does.  Returns where it ends, or NULL if it does not. */
static const char *
scan_field(const char *next, StringInfo field)
{
	bool quoted = false;

	resetStringInfo(field);
	for (; quoted || (*next != ',' && *next != ')'); next++)
	{
		if (*next == '\\' || (quoted && next[0] == '"' && next[1] == '"'))
			next++;
		else if (*next == '"')
		{
			quoted = !quoted;
			continue;
		}
		if (*next == '\0')
			return NULL;
		appendStringInfoCharMacro(field, *next);
	}
	return next;
}

static Key
parse_row(const char *kind, const char *padded, const char *text)
{
	const char *const whole_kind = pnstrdup(kind, kind_skip(kind) - kind);
	const char *next = text + strspn(text, BLANKS);
	StringInfoData row;
	StringInfoData field;

	initStringInfo(&row);
	initStringInfo(&field);
	if (*next++ != '(')
		fail_not_a_row(whole_kind, text);
	for (const char *code = kind + 1; *code != KIND_ROW_END; code = kind_skip(code))
	{
		if (code > kind + 1 && *next++ != ',')
			fail_not_a_row(whole_kind, text);

		const char *const end = scan_field(next, &field);

		if (end == NULL)
			fail_not_a_row(whole_kind, text);
		if (end == next)
			key_append_field(&row, NULL);
		else
		{
			const Key key = parse_item(code, padded + (code - kind), field.data);

			key_append_field(&row, &key);
		}
		next = end;
	}
	if (next[0] != ')' || next[1 + strspn(next + 1, BLANKS)] != '\0')
		fail_not_a_row(whole_kind, text);
	return key_of_checked_bytes(row.data, row.len);
}

static Key
parse_item(const char *kind, const char *padded, const char *text)
{
	switch ((KindCode) *kind)
	{
		case KIND_TEXT:
			if (*padded == FIELD_PADDED)
				return parse_as(BPCHAROID, bpcharin, text);
			return parse_as(TEXTOID, textin, text);
		case KIND_ENUM:
			return parse_as(TEXTOID, textin, text);
		case KIND_INTEGER:
			return parse_as(INT8OID, int8in, text);
		case KIND_NUMERIC:
			return parse_as(NUMERICOID, numeric_in, text);
		case KIND_FLOAT4:
			return parse_as(FLOAT4OID, float4in, text);
		case KIND_FLOAT8:
			return parse_as(FLOAT8OID, float8in, text);
		case KIND_BOOLEAN:
			return parse_as(BOOLOID, boolin, text);
		case KIND_UUID:
			return parse_as(UUIDOID, uuid_in, text);
		case KIND_INET:
			return parse_as(INETOID, inet_in, text);
		case KIND_MACADDR:
			return parse_as(MACADDROID, macaddr_in, text);
		case KIND_BYTEA:
			return parse_as(BYTEAOID, byteain, text);
		case KIND_DATE:
			return parse_time(DATEOID, date_in, text);
		case KIND_TIMESTAMP:
			return parse_time(TIMESTAMPOID, timestamp_in, text);
		case KIND_TIMESTAMPTZ:
			return parse_time(TIMESTAMPTZOID, timestamptz_in, text);
		case KIND_ROW:
		case KIND_ROW_END:
			break;
	}
	return parse_row(kind, padded, text);
}

/* Can a key of the "given" kind be read as one of "kind"?  Rows go field by field. */
static bool
kind_converts(const char *given, const char *kind)
{
	if (*given == KIND_INTEGER)
		return *kind == KIND_INTEGER || *kind == KIND_NUMERIC || *kind == KIND_FLOAT4 ||
			   *kind == KIND_FLOAT8;
	if (*given != KIND_ROW || *kind != KIND_ROW)
		return *given == *kind || *given == KIND_TEXT;

	for (given++, kind++; *given != KIND_ROW_END && *kind != KIND_ROW_END;
		 given = kind_skip(given), kind = kind_skip(kind))
	{
		if (!kind_converts(given, kind))
			return false;
	}
	return *given == *kind;
}

/* Which fields of the codec's text are known to be char(n).  A kind itself marks none. */
static const char *
padded_fields(const char *kind, const KeyCodec *codec)
{
	const char *const padded = codec->padded_fields;

	return padded != NULL && strlen(padded) == strlen(kind) ? padded : kind;
}

Key
item_without_padding(const char *kind, Datum item)
{
	const size_t length = strlen(kind);

	return parse_item(kind, memset(palloc(length), FIELD_PADDED, length),
					  TextDatumGetCString(item));
}

Key
item_as_key(const char *kind, KeyCodec *codec, Datum value)
{
	/* The limit on keys is not for their items, which may be longer. */
	if (*kind != KIND_TEXT && key_codec_type(codec) == TEXTOID)
		return parse_item(kind, padded_fields(kind, codec), TextDatumGetCString(value));

	const Key key = key_encode(codec, value);
	const char *const given = key_codec_kind(codec);

	if (strcmp(kind, given) == 0)
		return key;
	if (kind_converts(given, kind))
		return parse_item(kind, kind, TextDatumGetCString(item_format(given, &key)));
	ereport(ERROR,
			(errcode(ERRCODE_DATATYPE_MISMATCH),
			 errmsg("a key of type %s does not fit a sketch of %s keys",
					kind_describe(given, current_arena()), kind_describe(kind, current_arena())),
			 errhint("Cast the key to the sketch's type, or to text.")));
}
