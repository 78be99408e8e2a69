/*
 * upgrade.c
 *		Bringing a rollup of an earlier release up to date, in place, with its history.
 *
 * One of release 1.0.0 moves from format 1 to format 2.  One of release 1.1.0 keeps its tables, and
 * gets the views and the function of today.
 *
 * The update script cannot do it: it runs as a superuser, and what it creates joins the extension.
 * A restored dump never meets that script anyway.  So the next refresh does it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "storage/lmgr.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#include "rollup/schema/objects.h"
#include "rollup/schema/queries.h"
#include "pg/catalog/extension.h"
#include "rollup/definition/owner.h"
#include "rollup/definition/subtransaction.h"
#include "rollup/tables/structure.h"
#include "rollup/refresh/upgrade.h"
#include "rollup/format1/refresh.h"
#include "rollup/definition/find.h"
#include "rollup/sources/table/reread.h"

/* Readers and writers queue up behind a request for a lock.  This is half of deadlock_timeout's
 * default. */
#define LOCK_PATIENCE "500ms"

static void
lock_exclusively(const Rollup *rollup, const RollupRelation *relations, int count, bool is_patient)
{
	const int guc_level = NewGUCNestLevel();

	if (!is_patient)
		(void) set_config_option("lock_timeout", LOCK_PATIENCE, PGC_USERSET, PGC_S_SESSION,
								 GUC_ACTION_SAVE, true, 0, false);
	for (int i = 0; i < count; i++)
		LockRelationOid(rollup->relations[relations[i]], AccessExclusiveLock);
	AtEOXact_GUC(false, guc_level);
}

static void
rewrite_views(Rollup *rollup)
{
	static const RollupRelation views[] = {ROLLUP_VIEW, ROLLUP_TIERS_VIEW, ROLLUP_DEFINITION};

	lock_exclusively(rollup, views, lengthof(views), false);
	objects_rewrite_views(rollup);
	CommandCounterIncrement();
}

/* With the queue locked no change is under way, so the latest snapshot has them all. */
static Rollup *
upgrade(Rollup *rollup, bool is_patient)
{
	static const RollupRelation all[] = {ROLLUP_VIEW, ROLLUP_STORE, ROLLUP_QUEUE, ROLLUP_STATE,
										 ROLLUP_DEFINITION};

	lock_exclusively(rollup, all, lengthof(all), is_patient);
	owner_check_source(rollup);
	structure_check_rollup(rollup, RowExclusiveLock);

	SpiContext spi = spi_context_begin(rollup, GetLatestSnapshot());

	(void) format1_refresh(&spi, 0, 0);
	spi_context_end(&spi);

	objects_upgrade(rollup);
	CommandCounterIncrement();
	rollup = rollup_load(rollup->relations[ROLLUP_DEFINITION]);
	table_adopt_format1(rollup);
	return rollup;
}

Rollup *
refresh_upgrade(Rollup *rollup)
{
	if (rollup->format == ROLLUP_FORMAT)
		return rollup;
	if (!extension_is_updated())
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("this needs a later version of the extension than is installed"),
						errhint("Run ALTER EXTENSION sketch UPDATE.")));
	return upgrade(rollup, true);
}

static void
attempt_upgrade(void *context)
{
	Rollup *rollup = context;

	if (rollup->format == 1)
		(void) upgrade(rollup, false);
	else
		rewrite_views(rollup);
}

/* Nobody asked for the upgrade, so its failure must not be the refresh's. */
void
refresh_try_upgrade(Rollup *rollup)
{
	const bool is_format1 = rollup->format == 1;

	if (!(is_format1 ? extension_is_updated() : queries_are_outdated(rollup)) ||
		!objects_can_upgrade(rollup))
		return;

	ErrorData *error = subtransaction_try(attempt_upgrade, rollup);

	if (error == NULL)
		return;
	if (error->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ReThrowError(error);

	const bool is_busy = error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE ||
						 error->sqlerrcode == ERRCODE_OBJECT_IN_USE;

	ereport(is_busy ? DEBUG1 : WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg("rollup \"%s\" keeps the format of version %s until a later refresh",
					rollup->name, is_format1 ? "1.0.0" : "1.1.0"),
			 errdetail("The upgrade failed: %s.", error->message)));
}
