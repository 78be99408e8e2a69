/*
 * item.c
 *		From a key to its item.
 *
 * The types' own output functions will not do where they heed DateStyle,
 * TimeZone, extra_float_digits or bytea_output.
 */
#include "postgres.h"

#include <sys/socket.h>

#include "common/shortest_dec.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/datetime.h"
#include "utils/inet.h"
#include "utils/uuid.h"

#include "pg/keys/item.h"

static void append_item(StringInfo out, const char *kind, const uint8 *data, size_t length);

static void
append_output(StringInfo out, PGFunction output, const void *value)
{
	appendStringInfoString(out,
						   DatumGetCString(DirectFunctionCall1(output, PointerGetDatum(value))));
}

static void
append_float(StringInfo out, int64 bits, size_t length)
{
	char text[DOUBLE_SHORTEST_DECIMAL_LEN];
	const uint32 narrow_bits = (uint32) bits;
	float4 narrow;
	float8 wide;

	memcpy(&narrow, &narrow_bits, sizeof(narrow));
	memcpy(&wide, &bits, sizeof(wide));
	if (length == sizeof(narrow))
		float_to_shortest_decimal_buf(narrow, text);
	else
		double_to_shortest_decimal_buf(wide, text);
	appendStringInfoString(out, text);
}

static void
append_date(StringInfo out, DateADT date)
{
	char text[MAXDATELEN + 1];
	struct pg_tm tm;

	if (DATE_NOT_FINITE(date))
		EncodeSpecialDate(date, text);
	else
	{
		j2date(date + POSTGRES_EPOCH_JDATE, &tm.tm_year, &tm.tm_mon, &tm.tm_mday);
		EncodeDateOnly(&tm, USE_ISO_DATES, text);
	}
	appendStringInfoString(out, text);
}

static void
append_timestamp(StringInfo out, Timestamp timestamp, bool with_zone)
{
	char text[MAXDATELEN + 1];
	struct pg_tm tm;
	fsec_t fraction;

	if (TIMESTAMP_NOT_FINITE(timestamp))
		EncodeSpecialTimestamp(timestamp, text);
	else if (timestamp2tm(timestamp, NULL, &tm, &fraction, NULL, NULL) == 0)
	{
		tm.tm_isdst = 0;
		EncodeDateTime(&tm, fraction, with_zone, 0, NULL, USE_ISO_DATES, text);
	}
	else
		fail_damaged("a timestamp is out of range");
	appendStringInfoString(out, text);
}

static void
append_inet(StringInfo out, const uint8 *data, size_t length)
{
	inet *const address = palloc0(sizeof(inet));

	ip_family(address) = length - 1 == 4 ? PGSQL_AF_INET : PGSQL_AF_INET6;
	ip_bits(address) = data[length - 1];
	memcpy(ip_addr(address), data, length - 1);
	SET_INET_VARSIZE(address);
	append_output(out, inet_out, address);
}

static void
append_bytea(StringInfo out, const uint8 *data, size_t length)
{
	appendStringInfoString(out, "\\x");
	enlargeStringInfo(out, 2 * (int) length);
	out->len += (int) hex_encode((const char *) data, length, out->data + out->len);
	out->data[out->len] = '\0';
}

/* Quotes as record_out() does. */
static void
append_field(StringInfo out, const char *text)
{
	const bool quoted = text[0] == '\0' || strpbrk(text, "\"\\(), \t\n\r\v\f") != NULL;

	if (quoted)
		appendStringInfoChar(out, '"');
	for (; *text != '\0'; text++)
	{
		if (*text == '"' || *text == '\\')
			appendStringInfoCharMacro(out, *text);
		appendStringInfoCharMacro(out, *text);
	}
	if (quoted)
		appendStringInfoChar(out, '"');
}

static void
append_row(StringInfo out, const char *kind, const uint8 *data, size_t length)
{
	const uint8 *const end = data + length;
	StringInfoData text;

	initStringInfo(&text);
	appendStringInfoChar(out, '(');
	for (const char *code = kind + 1; *code != KIND_ROW_END; code = kind_skip(code))
	{
		Field field;

		if (code > kind + 1)
			appendStringInfoChar(out, ',');
		if (!field_next(&data, end, &field) || field.is_null)
			continue;
		resetStringInfo(&text);
		if (*code == KIND_BOOLEAN)
			appendStringInfoChar(&text, field.data[0] ? 't' : 'f');
		else
			append_item(&text, code, field.data, field.length);
		append_field(out, text.data);
	}
	appendStringInfoChar(out, ')');
	pfree(text.data);
}

/* Appends UTF-8. */
static void
append_item(StringInfo out, const char *kind, const uint8 *data, size_t length)
{
	switch ((KindCode) *kind)
	{
		case KIND_TEXT:
		case KIND_ENUM:
		case KIND_NUMERIC:
			appendBinaryStringInfo(out, (const char *) data, (int) length);
			break;
		case KIND_INTEGER:
			appendStringInfo(out, INT64_FORMAT, (int64) signed_of_bytes(data, length));
			break;
		case KIND_BOOLEAN:
			appendStringInfoString(out, data[0] ? "true" : "false");
			break;
		case KIND_FLOAT4:
		case KIND_FLOAT8:
			append_float(out, signed_of_bytes(data, length), length);
			break;
		case KIND_DATE:
			append_date(out, (DateADT) signed_of_bytes(data, length));
			break;
		case KIND_TIMESTAMP:
		case KIND_TIMESTAMPTZ:
			append_timestamp(out, signed_of_bytes(data, length), *kind == KIND_TIMESTAMPTZ);
			break;
		case KIND_UUID:
			append_output(out, uuid_out, data);
			break;
		case KIND_MACADDR:
			append_output(out, macaddr_out, data);
			break;
		case KIND_INET:
			append_inet(out, data, length);
			break;
		case KIND_BYTEA:
			append_bytea(out, data, length);
			break;
		case KIND_ROW:
			append_row(out, kind, data, length);
			break;
		case KIND_ROW_END:
			break;
	}
}

static void
conversion_context(void *unused)
{
	(void) unused;
	errcontext("converting a key of a sketch to the database's encoding");
}

Datum
item_format(const char *kind, const Key *key)
{
	ErrorContextCallback callback = {.previous = error_context_stack,
									 .callback = conversion_context};
	StringInfoData item;

	CHECK_FOR_INTERRUPTS();
	reader_require(kind_accepts(kind, key_data(key), key_length(*key)),
				   "a key is not a value of its type");
	initStringInfo(&item);
	append_item(&item, kind, key_data(key), key_length(*key));

	error_context_stack = &callback;

	const Datum result = CStringGetTextDatum(pg_any_to_server(item.data, item.len, PG_UTF8));

	error_context_stack = callback.previous;
	pfree(item.data);
	return result;
}
