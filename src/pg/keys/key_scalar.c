/*
 * key_scalar.c
 *		Which types other than rows can be keys, and the bytes of their values.
 */
#include "postgres.h"

#include <math.h>

#include "access/detoast.h"
#include "access/htup_details.h"
#include "catalog/pg_enum.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/syscache.h"

#include "pg/keys/key_scalar.h"

char
key_scalar_kind(Oid type)
{
	static const struct
	{
		Oid type;
		KindCode kind;
	} kinds[] = {
		{TEXTOID, KIND_TEXT},			{VARCHAROID, KIND_TEXT},
		{BPCHAROID, KIND_TEXT},			{NAMEOID, KIND_TEXT},
		{CHAROID, KIND_TEXT},			{UNKNOWNOID, KIND_TEXT},
		{INT2OID, KIND_INTEGER},		{INT4OID, KIND_INTEGER},
		{INT8OID, KIND_INTEGER},		{NUMERICOID, KIND_NUMERIC},
		{FLOAT4OID, KIND_FLOAT4},		{FLOAT8OID, KIND_FLOAT8},
		{BOOLOID, KIND_BOOLEAN},		{UUIDOID, KIND_UUID},
		{INETOID, KIND_INET},			{CIDROID, KIND_INET},
		{MACADDROID, KIND_MACADDR},		{BYTEAOID, KIND_BYTEA},
		{DATEOID, KIND_DATE},			{ANYENUMOID, KIND_ENUM},
		{TIMESTAMPOID, KIND_TIMESTAMP}, {TIMESTAMPTZOID, KIND_TIMESTAMPTZ},
	};

	for (size_t i = 0; i < lengthof(kinds); i++)
	{
		if (kinds[i].type == type)
			return (char) kinds[i].kind;
	}
	return '\0';
}

KeyForm
key_scalar_form(Oid type)
{
	switch (type)
	{
		case TEXTOID:
		case VARCHAROID:
			return GetDatabaseEncoding() == PG_UTF8 ? KEY_FORM_BYTES : KEY_FORM_OTHER;
		case BYTEAOID:
			return KEY_FORM_BYTES;
		case INT2OID:
			return KEY_FORM_INT2;
		case INT4OID:
			return KEY_FORM_INT4;
		case INT8OID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return KEY_FORM_INT8;
		case UUIDOID:
			return KEY_FORM_UUID;
		case INETOID:
		case CIDROID:
			return KEY_FORM_INET;
		default:
			return KEY_FORM_OTHER;
	}
}

static bool
has_name(Oid type, const char *name)
{
	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(type));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for type %u", type);

	const bool matches = namestrcmp(&((Form_pg_type) GETSTRUCT(tuple))->typname, name) == 0;

	ReleaseSysCache(tuple);
	return matches;
}

static void
refuse_type(Oid type)
{
	const char *hint = "Cast the key to text, as in key::text, if equal values have equal text.";

	if (has_name(type, "sketch"))
		hint = "To merge sketches, use hc_union_agg.";
	else if (has_name(type, "citext"))
		hint = "Cast the key to text, as in lower(key::text).";
	else if (type_is_array(type))
		hint = "To count each element, use hc_each_agg or unnest. To count whole arrays, cast the "
			   "key to text.";
	else if (type == INTERVALOID)
		hint = "Cast the key to a number, as in extract(epoch FROM key).";
	ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("type %s cannot be the key of a sketch", format_type_be(type)),
					errhint("%s", hint)));
}

void
key_check_type(Oid type)
{
	if (key_scalar_kind(type) == '\0')
		refuse_type(type);
}

void
key_check_collation(Oid collation)
{
	if (OidIsValid(collation) && !get_collation_isdeterministic(collation))
		ereport(
			ERROR,
			(errcode(ERRCODE_DATATYPE_MISMATCH),
			 errmsg("text of the nondeterministic collation \"%s\" cannot be the key of a sketch",
					get_collation_name(collation)),
			 errhint("Cast the key to a form in which equal values have equal bytes, as in "
					 "lower(key) COLLATE \"C\".")));
}

static void
check_length(size_t length)
{
	if (length > KEY_MAX_BYTES)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("a key of %zu bytes exceeds the limit of 1 MB", length),
						errhint("Count a digest or a prefix of the key instead.")));
}

Key
key_of_checked_bytes(const void *data, size_t length)
{
	check_length(length);
	return key_of_bytes(data, length);
}

/* Refuses a huge value without fetching it.  No conversion shrinks text fourfold. */
static const struct varlena *
fetch_string(Datum value)
{
	if (VARATT_IS_EXTERNAL(DatumGetPointer(value)) || VARATT_IS_COMPRESSED(DatumGetPointer(value)))
	{
		const Size length = toast_raw_datum_size(value) - VARHDRSZ;

		if (length / MAX_CONVERSION_GROWTH > KEY_MAX_BYTES)
			check_length(length);
	}
	return PG_DETOAST_DATUM_PACKED(value);
}

static void
conversion_context(void *unused)
{
	(void) unused;
	errcontext("converting a key of a sketch to UTF-8");
	errhint("Count the bytes instead, with convert_to(key, '%s').", GetDatabaseEncodingName());
}

/* Fails on a character that Unicode lacks, such as the byte 0x81 of WIN1252. */
static const char *
convert_to_utf8(const char *data, size_t length)
{
	ErrorContextCallback callback = {.previous = error_context_stack,
									 .callback = conversion_context};

	error_context_stack = &callback;
	data = pg_server_to_any(data, (int) length, PG_UTF8);
	error_context_stack = callback.previous;
	return data;
}

/* Text is stored as UTF-8.  SQL_ASCII says nothing of the bytes, so they must be that already. */
static Key
encode_text(const char *data, size_t length)
{
	const int encoding = GetDatabaseEncoding();

	if (encoding == PG_SQL_ASCII && !kind_accepts("t", (const uint8 *) data, length))
		ereport(ERROR, (errcode(ERRCODE_CHARACTER_NOT_IN_REPERTOIRE),
						errmsg("in a SQL_ASCII database a text key must be valid UTF-8"),
						errhint("Count the bytes instead, with convert_to(key, 'SQL_ASCII').")));
	if (encoding != PG_UTF8 && encoding != PG_SQL_ASCII)
	{
		for (size_t i = 0; i < length; i++)
		{
			if (IS_HIGHBIT_SET(data[i]))
			{
				data = convert_to_utf8(data, length);
				length = strlen(data);
				break;
			}
		}
	}
	return key_of_checked_bytes(data, length);
}

static Key
encode_cstring(const char *string)
{
	return encode_text(string, strlen(string));
}

static Key
encode_string(Oid type, Datum value)
{
	const struct varlena *const string =
		type == BPCHAROID ? PG_DETOAST_DATUM_PACKED(value) : fetch_string(value);
	const char *const data = VARDATA_ANY(string);
	const int length = (int) VARSIZE_ANY_EXHDR(string);

	if (type == BYTEAOID)
		return key_of_checked_bytes(data, length);
	return encode_text(data, type == BPCHAROID ? bpchartruelen((char *) data, length) : length);
}

static Key
encode_float4(float4 value)
{
	uint32 bits = isnan(value) ? FLOAT4_NAN_BITS : 0;

	if (!isnan(value) && value != 0)
		memcpy(&bits, &value, sizeof(bits));
	return key_of_signed(bits, sizeof(bits));
}

static Key
encode_float8(float8 value)
{
	uint64 bits = isnan(value) ? FLOAT8_NAN_BITS : 0;

	if (!isnan(value) && value != 0)
		memcpy(&bits, &value, sizeof(bits));
	return key_of_signed((int64) bits, sizeof(bits));
}

/* By label: the OIDs of enum values change in a dump. */
static Key
encode_enum(Datum value)
{
	HeapTuple tuple = SearchSysCache1(ENUMOID, value);

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "invalid internal value for enum: %u", DatumGetObjectId(value));

	const char *const label = pstrdup(NameStr(((Form_pg_enum) GETSTRUCT(tuple))->enumlabel));

	ReleaseSysCache(tuple);
	return encode_cstring(label);
}

Key
key_encode_scalar(Oid type, Datum value)
{
	switch (type)
	{
		case TEXTOID:
		case VARCHAROID:
		case BPCHAROID:
		case BYTEAOID:
			return encode_string(type, value);
		case NAMEOID:
		case UNKNOWNOID:
			return encode_cstring(DatumGetCString(value));
		case CHAROID:
			return encode_cstring(DatumGetCString(DirectFunctionCall1(charout, value)));
		case INT2OID:
			return key_of_signed(DatumGetInt16(value), sizeof(int64));
		case INT4OID:
			return key_of_signed(DatumGetInt32(value), sizeof(int64));
		case INT8OID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return key_of_signed(DatumGetInt64(value), sizeof(int64));
		case DATEOID:
			return key_of_signed(DatumGetInt32(value), sizeof(int32));
		case BOOLOID:
			return key_of_word(DatumGetBool(value), 1);
		case FLOAT4OID:
			return encode_float4(DatumGetFloat4(value));
		case FLOAT8OID:
			return encode_float8(DatumGetFloat8(value));
		case NUMERICOID:
			return encode_cstring(numeric_normalize(DatumGetNumeric(value)));
		case UUIDOID:
			return key_of_bytes(DatumGetUUIDP(value)->data, UUID_LEN);
		case INETOID:
		case CIDROID:
			return key_encode_inet(value, palloc(IPV6_KEY_BYTES));
		case MACADDROID:
			return key_of_bytes((const uint8 *) DatumGetPointer(value), sizeof(macaddr));
		case ANYENUMOID:
			return encode_enum(value);
		default:
			elog(ERROR, "unexpected key type %u", type);
	}
}
