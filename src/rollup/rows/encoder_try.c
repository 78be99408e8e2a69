/*
 * encoder_try.c
 *		Encoding rows that no trigger has checked.
 *
 * A table can be attached with a row on which a measure fails.  That row must stop neither every
 * refresh, nor the UPDATE or DELETE that mends it, so the error is caught and the row left out.
 */
#include "postgres.h"

#include "access/xact.h"

#include "rollup/definition/subtransaction.h"
#include "rollup/rows/encoder.h"
#include "rollup/rows/encoder_try.h"

static void
encode_all(Encoder *encoder, int count, const SourceRow *rows, EncodedRow *encoded,
		   Encoding *outcomes)
{
	for (int i = 0; i < count; i++)
		outcomes[i] =
			encoder_encode(encoder, &rows[i], &encoded[i]) ? ENCODING_COUNTED : ENCODING_SKIPPED;
}

/*
 * Whether an error is the row's own, and so would come again.  A function may reject its input with
 * any code: a malformed tsquery is a syntax error, and RAISE can choose.  So this lists the errors
 * that come of the moment, such as a deadlock, or of the setup, such as a missing privilege.
 */
static bool
is_fault_of_row(int code)
{
	switch (ERRCODE_TO_CATEGORY(code))
	{
		case ERRCODE_CONNECTION_EXCEPTION:
		case ERRCODE_INVALID_TRANSACTION_STATE:
		case ERRCODE_INVALID_SCHEMA_NAME:
		case ERRCODE_TRANSACTION_ROLLBACK:
		case ERRCODE_INSUFFICIENT_RESOURCES:
		case ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE:
		case ERRCODE_OPERATOR_INTERVENTION:
		case ERRCODE_SYSTEM_ERROR:
		case ERRCODE_CONFIG_FILE_ERROR:
#ifdef ERRCODE_SNAPSHOT_TOO_OLD
		case ERRCODE_SNAPSHOT_TOO_OLD:
#endif
			return false;
		case ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION:
			return code == ERRCODE_SYNTAX_ERROR;
		default:
			return code != ERRCODE_DATA_CORRUPTED && code != ERRCODE_INDEX_CORRUPTED;
	}
}

typedef struct Batch
{
	Encoder *encoder;
	int count;
	const SourceRow *rows;
	EncodedRow *encoded;
	Encoding *outcomes;
} Batch;

static void
encode_batch(void *context)
{
	const Batch *batch = context;

	encode_all(batch->encoder, batch->count, batch->rows, batch->encoded, batch->outcomes);
}

static bool
try_all(Encoder *encoder, int count, const SourceRow *rows, EncodedRow *encoded, Encoding *outcomes)
{
	Batch batch = {.encoder = encoder, .count = count, .rows = rows, .encoded = encoded};

	/* clang-tidy would take a pointer in the initializer for one that is only read. */
	batch.outcomes = outcomes;

	ErrorData *error = subtransaction_try(encode_batch, &batch);

	if (error != NULL && !is_fault_of_row(error->sqlerrcode))
		ReThrowError(error);
	return error == NULL;
}

/*
 * Parallel mode allows no subtransaction, so a failing row cannot be skipped.  read/parallel.c
 * keeps readers out of that mode, except inside a function that is declared fit for it.  The row's
 * own error is not passed on, since it could show a value of a group that the reader may not see.
 */
static void
encode_in_parallel_mode(Encoder *encoder, int count, const SourceRow *rows, EncodedRow *encoded,
						Encoding *outcomes)
{
	MemoryContext memory = CurrentMemoryContext;

	PG_TRY();
	{
		encode_all(encoder, count, rows, encoded, outcomes);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(memory);

		const int code = geterrcode();

		if (!is_fault_of_row(code) && code != ERRCODE_INVALID_TRANSACTION_STATE)
			PG_RE_THROW();
		FlushErrorState();
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_TRANSACTION_STATE),
			 errmsg("cannot rebuild a changed entry of a rollup during a parallel operation"),
			 errdetail("A measure fails on a row of the source, or is parallel unsafe."),
			 errhint("Refresh the rollup, or mark the function that reads it PARALLEL UNSAFE.")));
	}
	PG_END_TRY();
}

void
encoder_try(Encoder *encoder, int count, const SourceRow *rows, EncodedRow *encoded,
			Encoding *outcomes)
{
	if (IsInParallelMode())
		encode_in_parallel_mode(encoder, count, rows, encoded, outcomes);
	else if (!try_all(encoder, count, rows, encoded, outcomes))
	{
		for (int i = 0; i < count; i++)
		{
			if (count == 1 || !try_all(encoder, 1, &rows[i], &encoded[i], &outcomes[i]))
				outcomes[i] = ENCODING_FAILED;
		}
	}
}
