/*
 * io.c
 *		Input and output of the types sketch and hc_state.
 *
 * Every way in validates the whole value.  The text form is base64.
 */
#include "postgres.h"

#include <ctype.h>

#include "common/base64.h"
#include "libpq/pqformat.h"
#include "nodes/nodes.h"
#include "utils/memutils.h"

#include "pg/datum/value.h"

/* Only hc_state, the state of an aggregate between two servers, may be partial. */
static Datum
validated(struct varlena *value, bool allow_partial)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "sketch input", ALLOCSET_DEFAULT_SIZES);
	const Summary summary =
		format_decode((const uint8 *) VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), EXTENT_VALIDATE,
					  (Arena *) scratch);

	reader_require(allow_partial || !summary.partial, "it is the unfinished state of an aggregate");
	MemoryContextDelete(scratch);
	return PointerGetDatum(value);
}

/* The core cannot know that the bytes came from text. */
static void
report_as_text(void *unused)
{
	(void) unused;
	if (geterrcode() == ERRCODE_INVALID_BINARY_REPRESENTATION)
		errcode(ERRCODE_INVALID_TEXT_REPRESENTATION);
}

static Datum
from_text(const char *input, bool allow_partial)
{
	ErrorContextCallback callback = {.previous = error_context_stack, .callback = report_as_text};
	char *const digits = palloc(strlen(input) + 1);
	int length = 0;

	error_context_stack = &callback;

	/* encode(..., 'base64') breaks lines. */
	for (; *input != '\0'; input++)
	{
		digits[length] = *input;
		length += !isspace((unsigned char) *input);
	}

	const int room = length / 4 * 3 + 3;
	struct varlena *const value = palloc(VARHDRSZ + room);
	const int size = pg_b64_decode(digits, length, (void *) VARDATA(value), room);

	pfree(digits);
	reader_require(size >= 0, "its text is not base64");
	SET_VARSIZE(value, VARHDRSZ + size);

	const Datum result = validated(value, allow_partial);

	error_context_stack = callback.previous;
	return result;
}

#if PG_VERSION_NUM >= 160000
/*
 * For pg_input_is_valid() and COPY's ON_ERROR, which want damage reported and
 * not raised.  The decoder holds nothing but memory, so its error can be caught
 * without a subtransaction.
 */
static Datum
from_text_softly(const char *input, Node *error_context)
{
	MemoryContext caller = CurrentMemoryContext;
	volatile Datum result = 0;

	PG_TRY();
	{
		result = from_text(input, false);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		if (geterrcode() != ERRCODE_INVALID_TEXT_REPRESENTATION)
			PG_RE_THROW();

		const ErrorData *const error = CopyErrorData();

		FlushErrorState();
		errsave(error_context, errcode(error->sqlerrcode), errmsg_internal("%s", error->message),
				error->hint != NULL ? errhint("%s", error->hint) : 0);
	}
	PG_END_TRY();
	return result;
}
#endif

static Datum
from_message(StringInfo message, bool allow_partial)
{
	const int size = message->len - message->cursor;
	struct varlena *const value = palloc(VARHDRSZ + size);

	SET_VARSIZE(value, VARHDRSZ + size);
	pq_copymsgbytes(message, VARDATA(value), size);
	return validated(value, allow_partial);
}

PG_FUNCTION_INFO_V1(sketch_in);
Datum
sketch_in(PG_FUNCTION_ARGS)
{
#if PG_VERSION_NUM >= 160000
	if (fcinfo->context != NULL && IsA(fcinfo->context, ErrorSaveContext))
		return from_text_softly(PG_GETARG_CSTRING(0), fcinfo->context);
#endif
	return from_text(PG_GETARG_CSTRING(0), false);
}

PG_FUNCTION_INFO_V1(hc_state_in);
Datum
hc_state_in(PG_FUNCTION_ARGS)
{
	return from_text(PG_GETARG_CSTRING(0), true);
}

PG_FUNCTION_INFO_V1(sketch_recv);
Datum
sketch_recv(PG_FUNCTION_ARGS)
{
	return from_message((StringInfo) PG_GETARG_POINTER(0), false);
}

PG_FUNCTION_INFO_V1(hc_state_recv);
Datum
hc_state_recv(PG_FUNCTION_ARGS)
{
	return from_message((StringInfo) PG_GETARG_POINTER(0), true);
}

PG_FUNCTION_INFO_V1(sketch_from_bytea);
Datum
sketch_from_bytea(PG_FUNCTION_ARGS)
{
	return validated(PG_GETARG_BYTEA_P(0), false);
}

PG_FUNCTION_INFO_V1(sketch_out);
Datum
sketch_out(PG_FUNCTION_ARGS)
{
	const bytea *const value = PG_GETARG_BYTEA_PP(0);
	const int size = (int) VARSIZE_ANY_EXHDR(value);
	const int room = (size + 2) / 3 * 4;
	char *const output = palloc(room + 1);

	if (pg_b64_encode((const void *) VARDATA_ANY(value), size, output, room) != room)
		elog(ERROR, "could not encode a sketch as base64");
	output[room] = '\0';
	PG_RETURN_CSTRING(output);
}

PG_FUNCTION_INFO_V1(sketch_send);
Datum
sketch_send(PG_FUNCTION_ARGS)
{
	PG_RETURN_BYTEA_P(PG_GETARG_BYTEA_P_COPY(0));
}
