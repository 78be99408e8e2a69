/*
 * template.c
 *		The check that all rows of a group give the same template.
 */
#include "postgres.h"

#include "pg/aggregate/template.h"

void
check_same_template(const Accumulator *accumulator, const Settings *settings)
{
	char before[SETTINGS_TEXT_BYTES];
	char after[SETTINGS_TEXT_BYTES];

	if (settings_equal(&accumulator->shape.settings, settings))
		return;
	settings_describe(&accumulator->shape.settings, before);
	settings_describe(settings, after);
	ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("the template changes between rows, from %s to %s", before, after),
					errhint("Give every row of a group the same template.")));
}
