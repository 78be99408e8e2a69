/*
 * encoder_try.c
 *		Encoding rows that no trigger has checked.
 *
 * A table can be attached with a row on which a measure fails.  That row must stop neither every
 * refresh, nor the UPDATE or DELETE that mends it, so the error is caught and the row left out.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/resowner.h"

#include "rollup/storage/encoder.h"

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

static bool
try_all(Encoder *encoder, int count, const SourceRow *rows, EncodedRow *encoded, Encoding *outcomes)
{
	MemoryContext memory = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	volatile bool succeeded = true;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(memory);
	PG_TRY();
	{
		encode_all(encoder, count, rows, encoded, outcomes);
		ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(memory);

		ErrorData *error = CopyErrorData();

		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
		MemoryContextSwitchTo(memory);
		CurrentResourceOwner = owner;
		if (!is_fault_of_row(error->sqlerrcode))
			ReThrowError(error);
		succeeded = false;
	}
	PG_END_TRY();
	MemoryContextSwitchTo(memory);
	CurrentResourceOwner = owner;
	return succeeded;
}

void
encoder_try(Encoder *encoder, int count, const SourceRow *rows, EncodedRow *encoded,
			Encoding *outcomes)
{
	/* A parallel query cannot have subtransactions. */
	if (IsInParallelMode())
		encode_all(encoder, count, rows, encoded, outcomes);
	else if (!try_all(encoder, count, rows, encoded, outcomes))
	{
		for (int i = 0; i < count; i++)
		{
			if (count == 1 || !try_all(encoder, 1, &rows[i], &encoded[i], &outcomes[i]))
				outcomes[i] = ENCODING_FAILED;
		}
	}
}
