/*
 * serializable.c
 *		Keeping a refresh from causing serialization failures in other transactions.
 *
 * A refresh reads the whole queue, and often the source.  In a SERIALIZABLE transaction those reads
 * take predicate locks, so every concurrent serializable writer conflicts with the refresh, and
 * PostgreSQL aborts any such writer that also has an unrelated conflict of its own.  Nothing is
 * gained by that.  A refresh moves changes from the queue to the store, and leaves those that it
 * does not see for the next one, so it needs one snapshot and no more.
 *
 * Refusing the isolation level would break refreshes wherever it is the default.  So the backend
 * detaches from its serializable transaction for the length of the refresh, and then attaches
 * again.  The snapshot stays, and so do the predicate locks and conflicts of the transaction's
 * other statements, which are as serializable as before.
 *
 * PostgreSQL detaches and attaches only parallel workers, so this uses their calls.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/relation.h"
#include "access/xact.h"
#include "catalog/pg_namespace.h"
#include "storage/predicate.h"
#include "utils/lsyscache.h"

#include "rollup/refresh/serializable.h"

/* The transaction to attach to again, or NULL, and the subtransaction that detached from it. */
static SerializableXactHandle suspended = NULL;
static SubTransactionId suspended_in = InvalidSubTransactionId;

/* Whether the current transaction has been detached at any time. */
static bool has_detached = false;

/* In a parallel worker, this call frees the backend's own state and leaves the shared one alone. */
static void
detach(void)
{
	const int worker_number = ParallelWorkerNumber;

	ParallelWorkerNumber = 0;
	ReleasePredicateLocks(false, false);
	ParallelWorkerNumber = worker_number;
}

void
serializable_resume(bool was_suspended)
{
	SerializableXactHandle transaction = suspended;

	if (!was_suspended || transaction == NULL)
		return;
	suspended = NULL;
	AttachSerializableXact(transaction);
}

/*
 * Detaching makes the backend forget that the transaction has written, and one that commits as
 * read-only is checked less strictly.  Reporting a write to a view corrects that and conflicts with
 * nobody, since views have no predicate locks.  Any view would do.
 */
static void
report_write(void)
{
	Relation view =
		relation_open(get_relname_relid("pg_locks", PG_CATALOG_NAMESPACE), AccessShareLock);

	CheckForSerializableConflictIn(view, NULL, InvalidBlockNumber);
	relation_close(view, AccessShareLock);
}

/* An abort calls this before it releases the predicate locks, for which it must be attached. */
static void
on_transaction(XactEvent event, void *unused)
{
	const bool must_report = has_detached && event == XACT_EVENT_PRE_COMMIT;

	(void) unused;
	has_detached = false;
	serializable_resume(true);
	if (must_report)
		report_write();
}

static void
on_subtransaction(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *unused)
{
	(void) parent;
	(void) unused;
	serializable_resume(event == SUBXACT_EVENT_ABORT_SUB && own == suspended_in);
}

bool
serializable_suspend(void)
{
	static bool is_registered = false;

	if (ShareSerializableXact() == NULL || IsInParallelMode())
		return false;
	if (!is_registered)
	{
		RegisterXactCallback(on_transaction, NULL);
		RegisterSubXactCallback(on_subtransaction, NULL);
		is_registered = true;
	}

	/* Others find the transaction by its ID, which is recorded only if assigned while attached. */
	(void) GetTopTransactionId();
	suspended = ShareSerializableXact();
	suspended_in = GetCurrentSubTransactionId();
	has_detached = true;
	detach();
	return true;
}
