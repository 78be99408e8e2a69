/*
 * settings.h
 *		The constants of a rollup's definition: their order, names and types.
 */
#ifndef SKETCH_ROLLUP_SETTINGS_H
#define SKETCH_ROLLUP_SETTINGS_H

#include "nodes/primnodes.h"

#pragma GCC visibility push(hidden)

/*
 * Format 1 has the settings up to the retention as its first columns, and format 2 has them in its
 * subquery "settings".  A new one goes at the end, with a line in settings.c.  It must allow NULL,
 * which is what it reads as in a definition that an earlier release wrote.
 */
typedef enum Setting
{
	SETTING_FORMAT,
	SETTING_VIEW,
	SETTING_STORE,
	SETTING_QUEUE,
	SETTING_STATE,
	SETTING_WIDTH,
	SETTING_ZONE,
	SETTING_TEMPLATE,
	SETTING_FREEZE_AFTER,
	SETTING_RETENTION,
	SETTING_VERSIONS,
	SETTING_CANARY,
	SETTING_TIERS_VIEW,
	SETTING_ROW_TYPE, /* a NULL of the type that the function returns, or NULL::integer */
	SETTING_TIERS,
	SETTING_ORIGIN,
	SETTING_SOURCE_RETENTION,
	SETTING_ON_RELOAD,
	SETTING_IS_KEYED,
	SETTING_DIGEST_VERSION,
	SETTING_SOURCE_KIND,
	SETTING_REFRESH_EVERY,
} Setting;

#define NUM_SETTINGS (SETTING_REFRESH_EVERY + 1)
#define NUM_FORMAT1_SETTINGS (SETTING_RETENTION + 1)

/* The name of the setting's column in the definition. */
extern const char *setting_name(Setting setting);

/*
 * Checks a select list against the settings of a format, and fills an array of NUM_SETTINGS with
 * its constants.  Returns false if the list is not one that the extension writes.
 */
extern bool settings_from_targets(const List *targets, int format, const Const **values);

#pragma GCC visibility pop

#endif
