/*
 * settings.c
 *		The constants of a rollup's definition: their order, names and types.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/settings.h"

typedef struct SettingForm
{
	const char *name;
	Oid type; /* InvalidOid where has_type() decides */
	bool may_be_null;
} SettingForm;

static const SettingForm forms[NUM_SETTINGS] = {
	[SETTING_FORMAT] = {"format", INT4OID, false},
	[SETTING_VIEW] = {"rollup", REGCLASSOID, false},
	[SETTING_STORE] = {"store", REGCLASSOID, false},
	[SETTING_QUEUE] = {"queue", REGCLASSOID, false},
	[SETTING_STATE] = {"state", REGCLASSOID, false},
	[SETTING_WIDTH] = {"bucket_width", INTERVALOID, false},
	[SETTING_ZONE] = {"time_zone", TEXTOID, false},
	[SETTING_TEMPLATE] = {"template", InvalidOid, false},
	[SETTING_FREEZE_AFTER] = {"freeze_after", INTERVALOID, true},
	[SETTING_RETENTION] = {"retention", INTERVALOID, true},
	[SETTING_VERSIONS] = {"tenures", REGCLASSOID, false},
	[SETTING_CANARY] = {"canary", REGCLASSOID, false},
	[SETTING_TIERS_VIEW] = {"tiers_view", REGCLASSOID, false},
	[SETTING_ROW_TYPE] = {"row_type", InvalidOid, true},
	[SETTING_TIERS] = {"tiers", JSONBOID, true},
	[SETTING_ORIGIN] = {"origin", TIMESTAMPOID, true},
	[SETTING_SOURCE_RETENTION] = {"source_retention", INTERVALOID, true},
	[SETTING_ON_RELOAD] = {"on_reload", TEXTOID, true},
	[SETTING_IS_KEYED] = {"is_keyed", BOOLOID, false},
	[SETTING_DIGEST_VERSION] = {"layout", INT4OID, false},
	[SETTING_SOURCE_KIND] = {"source_kind", TEXTOID, true},
	[SETTING_REFRESH_EVERY] = {"refresh_every", INTERVALOID, true},
};

const char *
setting_name(Setting setting)
{
	return forms[setting].name;
}

/* Two settings have types whose OIDs differ from one database to another. */
static bool
has_type(Setting setting, const Const *value)
{
	if (setting == SETTING_TEMPLATE)
		return value->consttype == extension_sketch_type();
	if (setting == SETTING_ROW_TYPE)
		return value->constisnull;
	return value->consttype == forms[setting].type;
}

/* The first column of format 1 is the view's own hc_rollup_format. */
static bool
is_setting(const TargetEntry *target, Setting setting)
{
	const Const *value = (const Const *) target->expr;

	return IsA(value, Const) && has_type(setting, value) &&
		   (!value->constisnull || forms[setting].may_be_null) &&
		   (setting == SETTING_FORMAT ||
			(target->resname != NULL && strcmp(target->resname, forms[setting].name) == 0));
}

bool
settings_from_targets(const List *targets, int format, const Const **values)
{
	const int known = format == 1 ? NUM_FORMAT1_SETTINGS : NUM_SETTINGS;

	if (list_length(targets) > known)
		return false;
	for (int setting = 0; setting < known; setting++)
	{
		if (setting < list_length(targets) && is_setting(list_nth(targets, setting), setting))
			values[setting] = (const Const *) list_nth_node(TargetEntry, targets, setting)->expr;
		else if (setting >= list_length(targets) && forms[setting].may_be_null)
			values[setting] = makeNullConst(forms[setting].type, -1, InvalidOid);
		else
			return false;
	}
	return DatumGetInt32(values[SETTING_FORMAT]->constvalue) == format;
}
