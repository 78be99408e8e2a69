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

/* Whether an error is the row's own, and so would come again, unlike a cancel or a deadlock. */
static bool
is_fault_of_row(int code)
{
	const int category = ERRCODE_TO_CATEGORY(code);

	return category == ERRCODE_DATA_EXCEPTION || category == ERRCODE_PROGRAM_LIMIT_EXCEEDED ||
		   category == ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION || category == ERRCODE_PLPGSQL_ERROR;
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
