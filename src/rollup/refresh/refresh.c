/*
 * refresh.c
 *		Refreshing a rollup, whatever its kind of source.
 *
 * A refresh moves what its snapshot sees of the queue into the store, applies the retentions, and
 * finalizes the entries that have gone quiet.  It blocks neither writers nor readers.
 */
#include "postgres.h"

#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/refresh/refresh.h"
#include "rollup/format1/refresh.h"
#include "rollup/schema/grant.h"
#include "rollup/definition/owner.h"
#include "rollup/refresh/lock.h"
#include "rollup/refresh/upgrade.h"
#include "rollup/refresh/serializable.h"
#include "rollup/tables/structure.h"
#include "rollup/merge/upkeep.h"
#include "rollup/tables/waiting.h"
#include "rollup/tables/schedule.h"

int64
refresh_run(const Rollup *rollup, RefreshCause cause, Period rebuilt)
{
	const SourceKind *kind = source_kind_of(rollup);
	const int health_flags = kind->check_refresh(rollup, cause);
	RefreshContext *refresh = source_begin_refresh(rollup, GetTransactionSnapshot());

	if (cause == REFRESH_REPOINTED)
		refresh->state.source_schema = refresh->state.source_name = NULL;

	/* Health flags that belong to no entry go with any act by which the user answers them. */
	if (cause == REFRESH_SETTLE || cause == REFRESH_REPOINTED || periods_overlap(rebuilt, ALL_TIME))
		refresh->state.health_flags &= ~HEALTH_OF_ROLLUP;
	refresh->state.health_flags |= health_flags;
	refresh_context_expire(refresh, false);

	const int64 changes = kind->apply(refresh, &(RefreshRequest){cause, rebuilt});

	upkeep_finalize(refresh);
	waiting_delete(&refresh->spi);
	source_end_refresh(refresh);
	schedule_note_refresh(rollup);
	return changes;
}

void
refresh_new(const Rollup *rollup, bool backfill)
{
	if (rollup->format > 1)
	{
		(void) refresh_run(rollup, backfill ? REFRESH_BACKFILL : REFRESH_START, NO_PERIOD);
		return;
	}
	(void) table_source.check_refresh(rollup, REFRESH_START);

	const SpiContext spi = spi_context_begin(rollup, GetTransactionSnapshot());

	state_note_refresh(&spi);
	format1_begin(&spi, backfill);
	spi_context_end(&spi);
}

static int64
refresh_format1(Rollup *rollup, TimestampTz since, TimestampTz until)
{
	(void) table_source.check_refresh(rollup, REFRESH_ASKED);
	owner_check_source(rollup);
	structure_check_rollup(rollup, RowExclusiveLock);

	SpiContext spi = spi_context_begin(rollup, GetTransactionSnapshot());

	rollup_bind_relations(rollup);
	state_note_refresh(&spi);

	const int64 waiting = format1_refresh(&spi, since, until);

	spi_context_end(&spi);
	return waiting;
}

Period
refresh_period(const Rollup *rollup, TimestampTz since, TimestampTz until)
{
	const Bucketing *bucketing = rollup_bucketing(rollup, 0);

	if (since >= until)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"since\" must be before \"until\"")));
	return (Period){
		entry_seconds(rollup, bucket_time(bucketing, since)),
		entry_seconds(rollup, bucket_time(bucketing, until == DT_NOEND ? until : until - 1))};
}

int64
refresh_as_asked(const Rollup *found, bool rebuilds, TimestampTz since, TimestampTz until)
{
	const Period rebuilt = rebuilds ? refresh_period(found, since, until) : NO_PERIOD;
	Rollup *rollup = refresh_lock(found, AccessShareLock);

	if (rebuilds && !OidIsValid(rollup->source))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("rollup \"%s\" has no source to rebuild from", rollup->name)));
	grant_tiers_view(rollup);

	const bool is_suspended = serializable_suspend();
	const int64 changes = rollup->format == 1
							  ? refresh_format1(rollup, since, rebuilds ? until : since)
							  : refresh_run(rollup, REFRESH_ASKED, rebuilt);

	refresh_try_upgrade(rollup);
	serializable_resume(is_suspended);
	return changes;
}
