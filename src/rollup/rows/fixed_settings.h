/*
 * fixed_settings.h
 *		Keeping a session's settings from changing what a measure computes.
 */
#ifndef SKETCH_ROLLUP_FIXED_SETTINGS_H
#define SKETCH_ROLLUP_FIXED_SETTINGS_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* Which settings an expression can read.  Each value includes those before it. */
typedef enum SettingsRead
{
	READS_FORMATS,	  /* those of immutable output functions, such as extra_float_digits */
	READS_ZONE_NAMES, /* timezone_abbreviations, as AT TIME ZONE does */
	READS_ANY,		  /* it builds XML, or runs code that is not built in */
} SettingsRead;

extern SettingsRead settings_read_by(Expr *expression);

/* Gives those settings their fixed values, until the caller's GUC nest level ends. */
extern void settings_fix(const Rollup *rollup, SettingsRead read);

/* An error context callback that explains a name which the fixed search_path did not find. */
extern void settings_explain_search_path(void *rollup);

#pragma GCC visibility pop

#endif
