/*
 * alter.c
 *		hc_alter_rollup.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "rollup/definition/columns.h"
#include "rollup/schema/objects.h"
#include "rollup/definition/owner.h"
#include "rollup/refresh/refresh.h"
#include "rollup/refresh/serializable.h"
#include "rollup/commands/alter_measures.h"
#include "rollup/commands/alter_source.h"
#include "rollup/time/bucket_settings.h"
#include "rollup/commands/drop.h"
#include "rollup/refresh/lock.h"
#include "rollup/refresh/upgrade.h"
#include "rollup/definition/find.h"
#include "rollup/commands/alter_settings.h"
#include "rollup/tables/schedule.h"

/* What must be true of a rollup before a setting changes. */
typedef enum Preparation
{
	PREPARE_LOCK,	 /* no refresh is running; format 1 will do */
	PREPARE_UPGRADE, /* and it is of format 2 */
	PREPARE_DRAIN,	 /* and nobody reads it or writes to its source, and its queue is empty */
	PREPARE_DETACH,	 /* and nobody reads its source either */
} Preparation;

typedef struct Alterable
{
	const char *name;
	Preparation preparation;
	void (*alter)(const Rollup *before, const char *value);
} Alterable;

static Interval *
parse_age(const char *setting, const char *value)
{
	if (value == NULL)
		return NULL;

	Interval *age = DatumGetIntervalP(DirectFunctionCall3(
		interval_in, CStringGetDatum(value), ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1)));

	bucket_check_age(age, setting);
	return age;
}

static void
alter_owner(const Rollup *before, const char *value)
{
	if (value == NULL)
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("the owner cannot be NULL")));
	objects_give(before, get_role_oid(value, false));
}

static void
alter_freeze_after(const Rollup *before, const char *value)
{
	Rollup rollup = *before;
	const SourceKind *kind = source_kind_of(before);

	rollup.freeze_after = parse_age("freeze_after", value);
	if (kind->check_settings != NULL)
		kind->check_settings(&rollup);
	settings_store(&rollup);
}

/* An age of NULL stands for ever. */
static bool
is_longer(const Interval *age, const Interval *other)
{
	return other != NULL &&
		   (age == NULL || DatumGetBool(DirectFunctionCall2(interval_gt, IntervalPGetDatum(age),
															IntervalPGetDatum(other))));
}

/* The widest tier shows all that its retention allows, so no read can tell what it lacks. */
static void
alter_retention(const Rollup *before, const char *value)
{
	Rollup rollup = *before;

	rollup.retention = parse_age("retention", value);
	settings_store(&rollup);
	if (rollup.tiers.count == 1 && is_longer(rollup.retention, before->retention))
		ereport(WARNING,
				(errmsg("rollup \"%s\" lacks any rows that had expired", rollup.name),
				 errdetail("A longer retention does not bring them back, yet reads take their "
						   "buckets for complete."),
				 errhint("If the source still has those rows, rebuild that range with "
						 "hc_refresh_rollup.")));
}

static void
alter_source_retention(const Rollup *before, const char *value)
{
	Rollup rollup = *before;

	rollup.source_retention = parse_age("source_retention", value);
	settings_store(&rollup);
}

static void
alter_refresh_every(const Rollup *before, const char *value)
{
	Rollup rollup = *before;

	rollup.refresh_every = parse_age("refresh_every", value);
	if (rollup.refresh_every != NULL && schedule_period(&rollup) < USECS_PER_SEC / 1000)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"refresh_every\" must be at least a millisecond"),
						errhint("NULL keeps a rollup from refreshing itself.")));
	settings_store(&rollup);
	schedule_note_use(&rollup);
}

/* Setting it, even to what it was, is the user's answer to the health flags that the rollup has. */
static void
alter_on_reload(const Rollup *before, const char *value)
{
	Rollup rollup = *before;

	rollup.on_reload = on_reload_parse(value);

	/*
	 * What has happened so far falls under the old setting, whether or not a refresh has seen it.
	 * NULL only leaves open the choice between 'add' and 'replace', which can be made afterwards.
	 */
	const bool is_choice =
		before->on_reload == ON_RELOAD_UNSET && rollup.on_reload != ON_RELOAD_ALWAYS_ADD;
	const bool is_suspended = serializable_suspend();

	if (rollup.on_reload != before->on_reload && !is_choice)
		(void) refresh_run(before, REFRESH_DRAIN, NO_PERIOD);
	settings_store(&rollup);
	if (rollup.on_reload != ON_RELOAD_UNSET)
		(void) refresh_run(rollup_load(rollup.relations[ROLLUP_DEFINITION]), REFRESH_SETTLE,
						   NO_PERIOD);
	serializable_resume(is_suspended);
}

static const Alterable alterables[] = {
	{"measures", PREPARE_DRAIN, alter_measures},
	{"tiers", PREPARE_DRAIN, alter_tiers},
	{"template", PREPARE_DRAIN, alter_template},
	{"source", PREPARE_DETACH, alter_source},
	{"retention", PREPARE_LOCK, alter_retention},
	{"source_retention", PREPARE_UPGRADE, alter_source_retention},
	{"freeze_after", PREPARE_LOCK, alter_freeze_after},
	{"on_reload", PREPARE_UPGRADE, alter_on_reload},
	{"refresh_every", PREPARE_UPGRADE, alter_refresh_every},
	{"owner", PREPARE_LOCK, alter_owner},
};

static const Alterable *
find_alterable(const char *setting)
{
	for (size_t i = 0; i < lengthof(alterables); i++)
	{
		if (strcmp(setting, alterables[i].name) == 0)
			return &alterables[i];
	}
	ereport(ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("\"%s\" is not a setting of a rollup that can be altered", setting),
			 errhint("The settings are measures, tiers, template, source, retention, "
					 "source_retention, freeze_after, on_reload, refresh_every and owner.")));
}

static const Rollup *
prepare(const Rollup *found, const Alterable *setting)
{
	if (setting->preparation == PREPARE_LOCK)
		return refresh_lock(found, AccessShareLock);
	if (setting->preparation == PREPARE_UPGRADE)
		return refresh_upgrade(refresh_lock(found, AccessShareLock));

	if (IsolationUsesXactSnapshot())
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_TRANSACTION_STATE),
				 errmsg("altering the %s of a rollup needs the READ COMMITTED isolation level",
						setting->name),
				 errdetail("An older snapshot could miss rows of the source.")));

	const Rollup *rollup = refresh_upgrade(setting->preparation == PREPARE_DETACH
											   ? drop_lock(found)
											   : refresh_lock(found, ShareRowExclusiveLock));

	(void) refresh_run(rollup, REFRESH_DRAIN, NO_PERIOD);

	/* Readers go from a view to the tables, so the views must not be locked after those. */
	LockRelationOid(rollup->relations[ROLLUP_VIEW], AccessExclusiveLock);
	LockRelationOid(rollup->relations[ROLLUP_TIERS_VIEW], AccessExclusiveLock);
	return rollup;
}

PG_FUNCTION_INFO_V1(hc_alter_rollup);
Datum
hc_alter_rollup(PG_FUNCTION_ARGS)
{
	PreventCommandIfReadOnly("hc_alter_rollup()");
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("\"%s\" cannot be NULL", PG_ARGISNULL(0) ? "name" : "setting")));

	const Rollup *rollup = rollup_find_owned(PG_GETARG_TEXT_PP(0), false);
	const Alterable *setting = find_alterable(text_to_cstring(PG_GETARG_TEXT_PP(1)));

	setting->alter(prepare(rollup, setting),
				   PG_ARGISNULL(2) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(2)));
	PG_RETURN_VOID();
}
