/*
 * key.c
 *		Which types can be keys.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/keys/key.h"

static char
scalar_kind(Oid type)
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

static KeyForm
form_of(Oid type)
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
	if (scalar_kind(type) == '\0')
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

/* For a field that lies within "depth" rows, of which "outermost" encodes the whole key. */
KeyCodec *
key_codec_for_field(Oid type, Oid collation, KeyCodec *outermost, int depth)
{
	KeyCodec *const codec = palloc0(sizeof(KeyCodec));

	type = getBaseType(type);
	if (type_is_rowtype(type))
	{
		codec->type = RECORDOID;
		codec->row = row_codec_create(type, depth == 0 ? codec : outermost, depth);
		return codec;
	}

	codec->type = type_is_enum(type) ? ANYENUMOID : type;
	key_check_type(codec->type);
	codec->form = form_of(codec->type);
	codec->kind = psprintf("%c", scalar_kind(codec->type));
	if (codec->kind[0] == KIND_TEXT)
		key_check_collation(collation);
	return codec;
}

KeyCodec *
key_codec_create(Oid type, Oid collation)
{
	return key_codec_for_field(type, collation, NULL, 0);
}

const char *
key_codec_kind(KeyCodec *codec)
{
	return codec->row != NULL ? row_codec_kind(codec->row) : codec->kind;
}
