/*
 * objects.c
 *		Creating, upgrading and handing over the objects of a rollup.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/snapmgr.h"

#include "rollup/definition/columns.h"
#include "rollup/schema/objects.h"
#include "rollup/definition/owner.h"
#include "rollup/schema/definition.h"
#include "rollup/schema/lookup.h"
#include "rollup/definition/find.h"
#include "rollup/schema/tables.h"
#include "rollup/schema/names.h"
#include "rollup/schema/views.h"

/* Replacing a view takes the right to create one in its schema. */
static bool
may_redefine(const Rollup *rollup, Oid role)
{
	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		if (relation_is_view(which) && OidIsValid(rollup->relations[which]) &&
			!DatumGetBool(
				DirectFunctionCall3(has_schema_privilege_id_id, ObjectIdGetDatum(role),
									ObjectIdGetDatum(get_rel_namespace(rollup->relations[which])),
									CStringGetTextDatum("CREATE"))))
			return false;
	}
	return true;
}

SpiContext
objects_begin(const Rollup *rollup)
{
	owner_check_tables(rollup);
	return may_redefine(rollup, rollup->owner) ? spi_context_begin(rollup, GetTransactionSnapshot())
											   : spi_context_begin_ddl(rollup);
}

bool
objects_can_upgrade(const Rollup *rollup)
{
	return may_redefine(rollup, rollup->owner) || may_redefine(rollup, GetUserId());
}

void
objects_give(const Rollup *rollup, Oid new_owner)
{
	SpiContext spi = spi_context_begin_ddl(rollup);
	const char *role = quote_identifier(GetUserNameFromId(new_owner, false));
	Oid function = objects_function(rollup);

	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		if (OidIsValid(rollup->relations[which]) &&
			owner_of_relation(rollup->relations[which]) != new_owner)
			spi_run(&spi, "ALTER TABLE {part} OWNER TO {role}",
					BIND("part", sql_relation(rollup->relations[which])), BIND("role", role));
	}
	if (OidIsValid(rollup->row_type) &&
		owner_of_relation(get_typ_typrelid(rollup->row_type)) != new_owner)
		spi_run(&spi, "ALTER TYPE {type} OWNER TO {role}",
				BIND("type", sql_type(rollup->row_type, -1)), BIND("role", role));
	if (OidIsValid(function) && objects_function_owner(function) != new_owner)
		spi_run(&spi, "ALTER FUNCTION {function} OWNER TO {role}",
				BIND("function", format_procedure_qualified(function)), BIND("role", role));
	spi_context_end(&spi);
}

void
objects_upgrade(Rollup *rollup)
{
	columns_measure_key(rollup);

	SpiContext spi = objects_begin(rollup);

	rollup->format = ROLLUP_FORMAT;
	rollup->digest_version = 1;

	ViewNames names = views_current_names(rollup, rollup->nmeasures);

	views_name_function(rollup, &names);
	tables_extend(&spi, rollup, names.schema);
	views_write(&spi, rollup, &names);
	tables_trim(&spi);
	spi_context_end(&spi);
	objects_give(rollup, rollup->owner);
}

void
objects_rewrite_views(Rollup *rollup)
{
	const SpiContext spi = objects_begin(rollup);
	const ViewNames names = views_current_names(rollup, rollup->nmeasures);

	views_write(&spi, rollup, &names);
	(void) objects_finish(&spi);
}

void
objects_create(const SpiContext *spi, Rollup *rollup, Oid schema)
{
	const ViewNames names = views_choose_names(rollup, schema);

	/* The views and the definition name each other, so the definition is written twice. */
	tables_create(spi, rollup, schema);
	definition_write(spi, rollup, schema);
	views_write(spi, rollup, &names);
}

Rollup *
objects_finish(const SpiContext *spi)
{
	spi_context_end(spi);
	objects_give(spi->rollup, spi->rollup->owner);

	Rollup *stored = rollup_load(spi->rollup->relations[ROLLUP_DEFINITION]);

	rollup_bind_relations(stored);
	return stored;
}
