/*
 * polled.c
 *		A source whose writes cannot be followed, and which is therefore read at each refresh.
 *
 * The rows of a view change with any of its tables, and those of a sharded table are written on
 * other servers, so no trigger can tell the rollup of them.  Reading all of the source each time
 * would cost more with every day of history, and would lose the counts of rows that retention has
 * removed.
 *
 * But rows mostly arrive soon after their time.  So a bucket is open until it ended freeze_after
 * ago, and then it is closed for good.  A refresh runs one grouped query over the open buckets, and
 * puts the results in the place of their entries.  With buckets of a minute and a freeze_after of
 * five, it reads six minutes of rows, whether the source has a day of them or ten years.
 *
 * query.c writes that query, fetch.c runs it under the rules of access.c, pairs.c matches its
 * results with the store, and replace.c decides what to keep.  Nothing is installed on the source,
 * and the queue stays empty.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/owner.h"
#include "rollup/definition/subtransaction.h"
#include "rollup/sources/polled/access.h"
#include "rollup/sources/polled/compare.h"
#include "rollup/sources/polled/replace.h"
#include "rollup/sources/source.h"
#include "rollup/sources/table/capture/eligibility.h"

static bool
fits(Oid relation)
{
	return table_why_polled(relation) != NULL;
}

/*
 * The rollup goes to the source's owner, as that of a table does, if the caller may act as that
 * role.  So a superuser does not by accident make a rollup that ignores row-level security.
 */
static Oid
open_source(Oid source)
{
	access_check_select(source, GetUserId());
	LockRelationOid(source, AccessShareLock);

	const Oid owner = owner_of_relation(source);

	if (!OidIsValid(owner))
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("relation with OID %u does not exist", source)));
	if (get_rel_persistence(source) == RELPERSISTENCE_TEMP)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" cannot be the source of a rollup", get_rel_name(source)),
						errdetail("It is temporary.")));
	if (!extension_is_updated())
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" cannot be the source of a rollup", get_rel_name(source)),
						errdetail_internal("%s", table_why_polled(source)),
						errhint("To poll it, first run ALTER EXTENSION sketch UPDATE.")));
	return has_privs_of_role(GetUserId(), owner) ? owner : GetUserId();
}

static void
check_settings(const Rollup *rollup)
{
	if (rollup->freeze_after != NULL)
		return;

	const char *reason = table_why_polled(rollup->source);

	ereport(
		ERROR,
		(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		 errmsg("a rollup of \"%s\" needs \"freeze_after\"", get_rel_name(rollup->source)),
		 errdetail("%s  No trigger can follow its rows, so each refresh reads again all buckets "
				   "that ended less than \"freeze_after\" ago.",
				   reason != NULL ? reason : "It is polled."),
		 errhint("Set it to the longest that a row can be late, such as '10 minutes'.  A row that "
				 "comes later is not counted.")));
}

static void
attach(const SpiContext *spi)
{
	check_settings(spi->rollup);
}

static void
list_objects(const Rollup *rollup, ObjectAddresses *objects)
{
	(void) rollup;
	(void) objects;
}

/* No more than a SELECT would take, also for a change of the rollup: writers never come near it. */
static LOCKMODE
lock_mode(const Rollup *rollup, LOCKMODE wanted)
{
	return role_may_select(rollup->source, rollup->owner) ? Min(wanted, AccessShareLock) : NoLock;
}

/*
 * The owner's right to read the source is checked by access_run(), at each poll.  To check it here
 * too would keep a rollup that has lost that right from being given another source.
 */
static void
check_access(const Rollup *rollup)
{
	(void) rollup;
}

static const char *
find_problem(const Rollup *rollup, const RollupState *state)
{
	const Oid namesake = state_table_with_source_name(rollup, state);

	if (!role_may_select(rollup->source, rollup->owner))
		return "its owner may not read its source";
	if (OidIsValid(namesake))
		return psprintf("its source is now %s, and another table is named %s",
						sql_visible_name(rollup->source), sql_visible_name(namesake));
	return NULL;
}

static int
check_refresh(const Rollup *rollup, RefreshCause cause)
{
	(void) cause;
	check_settings(rollup);
	if (IsolationUsesXactSnapshot())
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_TRANSACTION_STATE),
				 errmsg("refreshing polled rollup \"%s\" needs the READ COMMITTED isolation level",
						rollup->name),
				 errdetail("An older snapshot could miss rows of the source, and close their "
						   "buckets without them."),
				 errhint("Start the transaction with BEGIN ISOLATION LEVEL READ COMMITTED.")));
	return 0;
}

/* An entry is replaced whole, so none has a use for sketches of working size. */
static void
begin(RefreshContext *refresh)
{
	for (int tier = 0; tier < refresh->rollup->tiers.count; tier++)
		refresh->open_since[tier] = PG_INT64_MAX;
}

static void
end(RefreshContext *refresh)
{
	(void) refresh;
}

typedef struct Attempt
{
	RefreshContext *refresh;
	const RefreshRequest *request;
} Attempt;

static void
attempt_poll(void *context)
{
	const Attempt *attempt = context;

	(void) replace_entries(attempt->refresh, attempt->request);
}

/* The change that follows may be the cure for a source or a measure that fails, and must go on. */
static void
poll_if_possible(RefreshContext *refresh, const RefreshRequest *request)
{
	Attempt attempt = {refresh, request};
	ErrorData *error = subtransaction_try(attempt_poll, &attempt);

	if (error == NULL)
		return;
	if (error->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ReThrowError(error);
	memset(refresh->stale, 0, sizeof(refresh->stale));
	ereport(WARNING,
			(errcode(ERRCODE_WARNING), errmsg("rollup \"%s\" could not be refreshed first: %s",
											  refresh->rollup->name, error->message)));
}

static int64
apply(RefreshContext *refresh, const RefreshRequest *request)
{
	if (request->cause == REFRESH_DRAIN)
	{
		poll_if_possible(refresh, request);
		return 0;
	}

	const int64 changes = replace_entries(refresh, request);

	if (request->cause == REFRESH_SETTLE)
	{
		spi_run(&refresh->spi, "UPDATE {store} SET doubts = 0 WHERE doubts <> 0");
		spi_advance(&refresh->spi);
	}
	return changes;
}

const SourceKind polled_source = {
	.name = "polled",
	.is_polled = true,
	.fits = fits,
	.open = open_source,
	.check_settings = check_settings,
	.attach = attach,
	.list_objects = list_objects,
	.lock_mode = lock_mode,
	.check_access = check_access,
	.find_problem = find_problem,
	.check_refresh = check_refresh,
	.begin = begin,
	.end = end,
	.apply = apply,
	.refill = replace_new_measures,
	.compare = polled_compare,
};
