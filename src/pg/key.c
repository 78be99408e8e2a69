/*
 * key.c
 *		Which types can be keys, and the bytes of a key that is a row.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "nodes/execnodes.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "pg/key.h"

struct KeyCodec
{
	Oid type; /* the base type; ANYENUMOID for an enum, RECORDOID for a row */
	int depth;
	char *kind;

	/* Of a row, whose layout is that of the last value if it has no named type: */
	MemoryContext layout_context;
	uint64 layout; /* 0 until known */
	TupleDesc descriptor;
	KeyCodec **fields; /* NULL for a dropped column */
	Datum *values;
	bool *nulls;
};

static KeyCodec *create_codec(Oid type, Oid collation, int depth);

static char
scalar_kind(Oid type)
{
	static const struct
	{
		Oid type;
		KindCode kind;
	} kinds[] = {
		{TEXTOID, KIND_TEXT},
		{VARCHAROID, KIND_TEXT},
		{BPCHAROID, KIND_TEXT},
		{NAMEOID, KIND_TEXT},
		{UNKNOWNOID, KIND_TEXT},
		{INT2OID, KIND_INTEGER},
		{INT4OID, KIND_INTEGER},
		{INT8OID, KIND_INTEGER},
		{NUMERICOID, KIND_NUMERIC},
		{FLOAT4OID, KIND_FLOAT4},
		{FLOAT8OID, KIND_FLOAT8},
		{BOOLOID, KIND_BOOLEAN},
		{UUIDOID, KIND_UUID},
		{INETOID, KIND_INET},
		{CIDROID, KIND_INET},
		{MACADDROID, KIND_MACADDR},
		{BYTEAOID, KIND_BYTEA},
		{DATEOID, KIND_DATE},
		{ANYENUMOID, KIND_ENUM},
		{TIMESTAMPOID, KIND_TIMESTAMP},
		{TIMESTAMPTZOID, KIND_TIMESTAMPTZ},
	};

	for (size_t i = 0; i < lengthof(kinds); i++)
	{
		if (kinds[i].type == type)
			return (char) kinds[i].kind;
	}
	return '\0';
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
	else if (type == INTERVALOID)
		hint = "Cast the key to a number, as in extract(epoch FROM key).";
	ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("type %s cannot be the key of a sketch", format_type_be(type)),
					errhint("%s", hint)));
}

static void
refuse_row(void)
{
	ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("a row key exceeds the limit of %d fields or %d levels of rows",
						   KIND_MAX_LENGTH - 2, KIND_MAX_DEPTH)));
}

static void
check_collation(Oid collation)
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

/* Makes a row codec ready for rows of this type, if it is not. */
static void
use_layout(KeyCodec *codec, Oid type, int32 typmod)
{
	const uint64 layout = assign_record_type_identifier(type, typmod);

	if (layout == codec->layout)
		return;
	codec->layout = 0;
	MemoryContextReset(codec->layout_context);

	MemoryContext caller = MemoryContextSwitchTo(codec->layout_context);
	TupleDesc descriptor = lookup_rowtype_tupdesc_copy(type, typmod);

	codec->descriptor = descriptor;
	codec->fields = palloc0(descriptor->natts * sizeof(KeyCodec *));
	codec->values = palloc(descriptor->natts * sizeof(Datum));
	codec->nulls = palloc(descriptor->natts * sizeof(bool));
	for (int i = 0; i < descriptor->natts; i++)
	{
		const FormData_pg_attribute *const field = TupleDescAttr(descriptor, i);

		if (!field->attisdropped)
			codec->fields[i] = create_codec(field->atttypid, field->attcollation, codec->depth + 1);
	}
	MemoryContextSwitchTo(caller);
	codec->layout = layout;
}

static KeyCodec *
create_codec(Oid type, Oid collation, int depth)
{
	KeyCodec *const codec = palloc0(sizeof(KeyCodec));

	type = getBaseType(type);
	codec->depth = depth;
	if (type_is_rowtype(type))
	{
		if (depth == KIND_MAX_DEPTH)
			refuse_row();
		codec->type = RECORDOID;
		codec->kind = palloc(KIND_MAX_LENGTH + 1);
		codec->layout_context =
			AllocSetContextCreate(CurrentMemoryContext, "sketch row key", ALLOCSET_SMALL_SIZES);
		if (type != RECORDOID)
			use_layout(codec, type, -1);
		return codec;
	}

	codec->type = type_is_enum(type) ? ANYENUMOID : type;
	codec->kind = psprintf("%c", scalar_kind(codec->type));
	if (codec->kind[0] == '\0')
		refuse_type(type);
	if (codec->kind[0] == KIND_TEXT)
		check_collation(collation);
	return codec;
}

KeyCodec *
key_codec_create(Oid type, Oid collation)
{
	return create_codec(type, collation, 0);
}

/*
 * What a call does not tell of its argument.  The call has one collation, or
 * none if its arguments disagree.  And the parser casts citext to text unasked,
 * after which it would group by case.
 */
static void
check_expression(const Node *argument)
{
	if (IsA(argument, TargetEntry))
		argument = (const Node *) ((const TargetEntry *) argument)->expr;
	check_collation(exprCollation(argument));
	if (IsA(argument, RelabelType) && exprType(argument) == TEXTOID &&
		((const RelabelType *) argument)->relabelformat == COERCE_IMPLICIT_CAST)
	{
		const Oid type =
			getBaseType(exprType((const Node *) ((const RelabelType *) argument)->arg));

		if (scalar_kind(type) == '\0')
			refuse_type(type);
	}
}

static bool
has_transition_function(Oid aggregate, Oid function)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));

	if (!HeapTupleIsValid(tuple))
		return false;

	const bool matches = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggtransfn == function;

	ReleaseSysCache(tuple);
	return matches;
}

/* A transition function has one argument more than its aggregate: the state. */
static void
check_expressions(FunctionCallInfo fcinfo, int argument)
{
	const Aggref *const aggref = AggGetAggref(fcinfo);
	const Node *const call = fcinfo->flinfo->fn_expr;

	if (aggref != NULL)
	{
		if (argument <= list_length(aggref->args))
			check_expression(list_nth(aggref->args, argument - 1));
	}
	else if (AggCheckCallContext(fcinfo, NULL) == AGG_CONTEXT_WINDOW)
	{
		const ListCell *cell;

		/* A window does not say which of its functions is calling. */
		foreach (cell, ((WindowAggState *) fcinfo->context)->funcs)
		{
			const WindowFunc *const function = ((WindowFuncExprState *) lfirst(cell))->wfunc;

			if (has_transition_function(function->winfnoid, fcinfo->flinfo->fn_oid))
				check_expression(list_nth(function->args, argument - 1));
		}
	}
	else if (call != NULL && IsA(call, FuncExpr))
		check_expression(list_nth(((const FuncExpr *) call)->args, argument));
}

KeyCodec *
key_codec_for_argument(FunctionCallInfo fcinfo, int argument)
{
	Oid type = get_fn_expr_argtype(fcinfo->flinfo, argument);

	/* Citus calls transition functions without an expression, but only concrete ones. */
	if (!OidIsValid(type))
	{
		Oid *declared;
		int count;

		get_func_signature(fcinfo->flinfo->fn_oid, &declared, &count);
		type = declared[argument];
	}
	check_expressions(fcinfo, argument);

	MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	KeyCodec *const codec = key_codec_create(type, PG_GET_COLLATION());

	MemoryContextSwitchTo(caller);
	return codec;
}

void
key_append_field(StringInfo row, const Key *key)
{
	uint32 marker = key == NULL ? 0 : key_length(*key) + 1;

	for (; marker >= 0x80; marker >>= 7)
		appendStringInfoCharMacro(row, (char) (marker | 0x80));
	appendStringInfoCharMacro(row, (char) marker);
	if (key != NULL)
		appendBinaryStringInfo(row, (const char *) key_data(key), (int) key_length(*key));
}

static Key
encode_row(KeyCodec *codec, Datum value)
{
	HeapTupleHeader header = DatumGetHeapTupleHeader(value);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	StringInfoData row;

	use_layout(codec, HeapTupleHeaderGetTypeId(header), HeapTupleHeaderGetTypMod(header));
	heap_deform_tuple(&tuple, codec->descriptor, codec->values, codec->nulls);
	initStringInfo(&row);
	for (int i = 0; i < codec->descriptor->natts; i++)
	{
		if (codec->fields[i] == NULL)
			continue;
		if (codec->nulls[i])
			key_append_field(&row, NULL);
		else
		{
			const Key field = key_encode(codec->fields[i], codec->values[i]);

			key_append_field(&row, &field);
		}
	}
	return key_of_checked_bytes(row.data, row.len);
}

Key
key_encode(KeyCodec *codec, Datum value)
{
	return codec->type == RECORDOID ? encode_row(codec, value)
									: key_encode_scalar(codec->type, value);
}

Oid
key_codec_type(const KeyCodec *codec)
{
	return codec->type;
}

void
key_codec_check(KeyCodec *codec, Datum value)
{
	key_encode(codec, value);
	key_codec_kind(codec);
}

const char *
key_codec_kind(KeyCodec *codec)
{
	size_t length = 0;

	if (codec->type != RECORDOID)
		return codec->kind;
	if (codec->layout == 0)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("the type of a NULL row inside a row key is not known"),
						errhint("Cast the inner row to a named type.")));

	codec->kind[length++] = KIND_ROW;
	for (int i = 0; i < codec->descriptor->natts; i++)
	{
		const char *field = codec->fields[i] != NULL ? key_codec_kind(codec->fields[i]) : "";

		for (; *field != '\0'; field++)
		{
			if (length == KIND_MAX_LENGTH - 1)
				refuse_row();
			codec->kind[length++] = *field;
		}
	}
	codec->kind[length++] = KIND_ROW_END;
	codec->kind[length] = '\0';
	return codec->kind;
}
