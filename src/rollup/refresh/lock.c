/*
 * lock.c
 *		Taking the locks of a refresh, so that it cannot deadlock with maintenance.
 *
 * A transaction may truncate partitions and refresh the rollup in any order, so no order of locks
 * is safe.  A refresh therefore takes all or none.  If one is not to be had, it lets go of the
 * others, waits for that one, and tries again.
 *
 * Partitions are locked before the snapshot is taken, because TRUNCATE and COPY FREEZE ignore
 * snapshots.  The lock that keeps refreshes apart is on the definition, because on a table it
 * would hold off autovacuum.
 */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "storage/lmgr.h"

#include "rollup/definition/owner.h"
#include "rollup/refresh/lock.h"
#include "rollup/definition/find.h"
#include "rollup/sources/source.h"

static LOCKMODE
mode_for(const Rollup *rollup, Oid relid, LOCKMODE source_mode)
{
	return relid == rollup->relations[ROLLUP_DEFINITION] ? ShareUpdateExclusiveLock : source_mode;
}

/* Takes the locks and adds them to "*held", up to the first that is busy, which it returns. */
static Oid
try_locks(const Rollup *rollup, const List *relations, LOCKMODE source_mode, List **held)
{
	const ListCell *item;

	foreach (item, relations)
	{
		if (!ConditionalLockRelationOid(lfirst_oid(item),
										mode_for(rollup, lfirst_oid(item), source_mode)))
			return lfirst_oid(item);
		*held = lappend_oid(*held, lfirst_oid(item));
	}
	return InvalidOid;
}

static void
lock_all(const Rollup *rollup, LOCKMODE source_mode)
{
	const bool has_source = source_mode != NoLock;
	const List *definition = list_make1_oid(rollup->relations[ROLLUP_DEFINITION]);
	Oid busy = has_source ? rollup->source : rollup->relations[ROLLUP_DEFINITION];

	for (;;)
	{
		List *held = list_make1_oid(busy);
		const ListCell *item;

		CHECK_FOR_INTERRUPTS();
		LockRelationOid(busy, mode_for(rollup, busy, source_mode));
		if (!has_source)
			return;

		/* The source comes first, so that its own partitions stay as they are listed. */
		busy = try_locks(rollup, list_make1_oid(rollup->source), source_mode, &held);
		if (!OidIsValid(busy))
			busy = try_locks(rollup, find_all_inheritors(rollup->source, NoLock, NULL), source_mode,
							 &held);
		if (!OidIsValid(busy))
			busy = try_locks(rollup, definition, source_mode, &held);
		if (!OidIsValid(busy))
			return;
		foreach (item, held)
			UnlockRelationOid(lfirst_oid(item), mode_for(rollup, lfirst_oid(item), source_mode));
	}
}

Rollup *
refresh_lock(const Rollup *rollup, LOCKMODE source_mode)
{
	lock_all(rollup, OidIsValid(rollup->source)
						 ? source_kind_of(rollup)->lock_mode(rollup, source_mode)
						 : NoLock);

	Rollup *current = rollup_load(rollup->relations[ROLLUP_DEFINITION]);

	if (current->owner != rollup->owner)
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("rollup \"%s\" was concurrently altered", rollup->name)));
	owner_check_caller(current);
	return current->source == rollup->source ? current : refresh_lock(current, source_mode);
}
