/*
 * source.c
 *		The table of the kinds of source.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "rollup/tables/structure.h"
#include "rollup/sources/source.h"
#include "rollup/definition/find.h"

/* The first that fits a relation is its kind. */
static const SourceKind *const kinds[] = {&stream_source, &polled_source, &table_source};

const SourceKind *
source_kind_for(Oid relation)
{
	size_t i = 0;

	if (OidIsValid(rollup_definition_of(relation)))
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" cannot be the source of a rollup", get_rel_name(relation)),
						errdetail("It is a rollup itself."),
						errhint("For wider buckets, give it tiers: hc_alter_rollup(name, 'tiers', "
								"'{\"1 day\": null}').")));
	while (i + 1 < lengthof(kinds) && !kinds[i]->fits(relation))
		i++;
	return kinds[i];
}

const SourceKind *
source_kind_of(const Rollup *rollup)
{
	if (rollup->source_kind == NULL)
		return &table_source;
	for (size_t i = 0; i < lengthof(kinds); i++)
	{
		if (strcmp(rollup->source_kind, kinds[i]->name) == 0)
			return kinds[i];
	}
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("rollup \"%s\" has a source of the unknown kind \"%s\"", rollup->name,
						   rollup->source_kind),
					errhint("It may need a newer release of the extension.")));
}

RefreshContext *
source_begin_refresh(const Rollup *rollup, Snapshot snapshot)
{
	const SourceKind *kind = source_kind_of(rollup);

	kind->check_access(rollup);

	RefreshContext *refresh = refresh_context_begin(rollup, snapshot);

	kind->begin(refresh);
	return refresh;
}

void
source_end_refresh(RefreshContext *refresh)
{
	/* The measures' functions have run since the first check, and may have altered a table. */
	structure_check_rollup(refresh->rollup, RowExclusiveLock);
	source_kind_of(refresh->rollup)->end(refresh);
	refresh_context_end(refresh);
}
