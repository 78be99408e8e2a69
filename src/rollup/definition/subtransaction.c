/*
 * subtransaction.c
 *		Trying some work, and undoing it if it fails.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/resowner.h"

#include "rollup/definition/subtransaction.h"

static ErrorData *
run(void (*work)(void *context), void *context, bool commits)
{
	MemoryContext memory = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(memory);
	PG_TRY();
	{
		work(context);
		if (commits)
			ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(memory);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	if (error != NULL || !commits)
		RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(memory);
	CurrentResourceOwner = owner;
	return error;
}

ErrorData *
subtransaction_try(void (*work)(void *context), void *context)
{
	return run(work, context, true);
}

ErrorData *
subtransaction_try_and_undo(void (*work)(void *context), void *context)
{
	return run(work, context, false);
}
