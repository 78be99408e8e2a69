/*
 * triggers.c
 *		The triggers that tie a table to a rollup.
 *
 * The source's owner can replace the triggers or add more.  A row trigger for INSERT alone would
 * miss deletions, and a second one would count each row twice.  So a row trigger is the rollup's
 * only if it has exactly the form that is created here, and a write that fires any other is
 * refused.
 */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "pg/catalog/extension.h"
#include "rollup/sources/table/capture/triggers.h"
#include "rollup/sources/tie.h"

/*
 * Only a row trigger sees writes straight into a partition, and logical replication.  The last
 * one writes the rows held back during an INSERT or COPY; see batch.c.  Rollups made by 1.0.0 have
 * a fourth, BEFORE INSERT, which does nothing.
 */
static const TriggerKind kinds[] = {
	{"hc_rows", "AFTER INSERT OR UPDATE OR DELETE", "ROW"},
	{"hc_truncate", "AFTER TRUNCATE", "STATEMENT"},
	{"hc_end", "AFTER INSERT", "STATEMENT"},
};

void
triggers_create(const SpiContext *spi)
{
	for (size_t i = 0; i < lengthof(kinds); i++)
		tie_create(spi, &kinds[i], "hc_rollup_capture");
}

static List *
triggers_on(const Rollup *rollup, Oid relid)
{
	return ties_on(rollup, relid, extension_capture_function());
}

/* Whether a row trigger fires right after every INSERT, UPDATE and DELETE. */
static bool
sees_all_rows(int16 type, int update_columns, bool is_deferrable)
{
	return type == (TRIGGER_TYPE_ROW | TRIGGER_TYPE_AFTER | TRIGGER_TYPE_INSERT |
					TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE) &&
		   update_columns == 0 && !is_deferrable;
}

void
triggers_check_row_trigger(const Rollup *rollup, Relation table, const Trigger *fired)
{
	const TriggerDesc *triggers = table->trigdesc;
	bool is_valid = sees_all_rows(fired->tgtype, fired->tgnattr, fired->tgdeferrable);

	for (int i = 0; is_valid && triggers != NULL && i < triggers->numtriggers; i++)
	{
		const Trigger *other = &triggers->triggers[i];

		is_valid = other->tgoid == fired->tgoid || other->tgfoid != fired->tgfoid ||
				   !TRIGGER_FOR_ROW(other->tgtype) ||
				   tie_definition(other) != rollup->relations[ROLLUP_DEFINITION];
	}
	if (!is_valid)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("the row trigger of rollup \"%s\" on \"%s\" was replaced or copied",
							   rollup->name, RelationGetRelationName(table)),
						errhint("Drop the copy, or repair the trigger with hc_alter_rollup(name, "
								"'source', table).")));
}

static bool
is_row_trigger(const FormData_pg_trigger *trigger)
{
	return sees_all_rows(trigger->tgtype, trigger->tgattr.dim1, trigger->tgdeferrable);
}

Oid
triggers_row_trigger(const Rollup *rollup)
{
	const List *triggers = triggers_on(rollup, rollup->source);
	const ListCell *item;

	foreach (item, triggers)
	{
		const FormData_pg_trigger *trigger = lfirst(item);

		if (is_row_trigger(trigger))
			return trigger->oid;
	}
	return InvalidOid;
}

/* What is wrong with the number or the form of the triggers on a table, or NULL. */
static const char *
form_problem(const List *triggers, bool is_source)
{
	int row_triggers = 0;
	int statement_events = 0;
	const ListCell *item;

	foreach (item, triggers)
	{
		const FormData_pg_trigger *trigger = lfirst(item);

		if (TRIGGER_FOR_ROW(trigger->tgtype) && (!is_row_trigger(trigger) || ++row_triggers > 1))
			return "was replaced or copied";
		if (!TRIGGER_FOR_ROW(trigger->tgtype) && TRIGGER_FOR_AFTER(trigger->tgtype))
			statement_events |= trigger->tgtype;
	}
	if (row_triggers == 0 || (is_source && !(TRIGGER_FOR_INSERT(statement_events) &&
											 TRIGGER_FOR_TRUNCATE(statement_events))))
		return "is missing";
	return NULL;
}

/* Sets "*misses_rows" if writes to the table go unseen. */
static char *
problem_on(const Rollup *rollup, Oid relid, bool *misses_rows)
{
	const List *triggers = triggers_on(rollup, relid);
	const char *table = get_rel_name(relid);
	char *problem = NULL;
	const char *form = form_problem(triggers, relid == rollup->source);
	const ListCell *item;

	if (table == NULL)
		return NULL;
	foreach (item, triggers)
	{
		const FormData_pg_trigger *trigger = lfirst(item);
		const bool is_disabled = trigger->tgenabled == TRIGGER_DISABLED;

		*misses_rows |= is_disabled && TRIGGER_FOR_ROW(trigger->tgtype);
		if (problem == NULL && trigger->tgenabled != TRIGGER_FIRES_ALWAYS)
			problem = psprintf("trigger \"%s\" on \"%s\" is %s", NameStr(trigger->tgname), table,
							   is_disabled ? "disabled" : "not ENABLE ALWAYS");
	}
	return form != NULL ? psprintf("a trigger %s on \"%s\"", form, table) : problem;
}

char *
triggers_examine(const Rollup *rollup, bool *misses_rows)
{
	const List *tables =
		OidIsValid(rollup->source) ? find_all_inheritors(rollup->source, NoLock, NULL) : NIL;
	char *first = NULL;
	const ListCell *table;

	*misses_rows = false;
	foreach (table, tables)
	{
		char *problem = problem_on(rollup, lfirst_oid(table), misses_rows);

		first = first ? first : problem;
	}
	return first;
}

char *
triggers_problem(const Rollup *rollup)
{
	bool misses_rows;

	return triggers_examine(rollup, &misses_rows);
}
