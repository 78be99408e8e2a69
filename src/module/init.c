/*
 * init.c
 *		What happens when a process loads the library.
 *
 * Nothing here needs shared_preload_libraries: the library may be loaded at any time, also in the
 * middle of planning a query.
 */
#include "postgres.h"

#include "fmgr.h"

#include "pg/datum/host.h"
#include "pg/scan/path.h"
#include "rollup/tables/schedule.h"

PG_MODULE_MAGIC;

extern PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	host_init();
	batch_scan_init();
	schedule_init();
}
