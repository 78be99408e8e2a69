/*
 * fixed_settings.c
 *		Keeping a session's settings from changing what a measure computes.
 *
 * A row is evaluated by the session that writes it, and again by whichever session deletes it,
 * rebuilds its entry or checks it.  All of them must get the same values.  Requiring immutable
 * functions does not ensure that: PostgreSQL calls the cast from float8 to text immutable, yet it
 * turns 0.1 + 0.2 into "0.3" or "0.30000000000000004" as extra_float_digits says.  And users often
 * declare a function immutable that casts a timestamptz to a date, which reads TimeZone.
 *
 * So such settings have fixed values while a measure runs.  This is done for every row, and
 * changing a setting costs far more than reading it, so only those that differ are changed.
 */
#include "postgres.h"

#include "access/transam.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_expr.h"
#include "parser/parser.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/bytea.h"
#include "utils/float.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/xml.h"

#include "rollup/definition/spi_context.h"
#include "rollup/rows/fixed_settings.h"

/* The immutable built-in functions that take the name of a time zone. */
static const char *const zone_functions[] = {"timezone", "date_trunc", "date_add", "date_subtract"};

static bool
note_function(Oid function, void *context)
{
	SettingsRead *read = context;

	if (function >= FirstUnpinnedObjectId)
	{
		*read = READS_ANY;
		return false;
	}

	const char *name = get_func_name(function);

	for (size_t i = 0; i < lengthof(zone_functions); i++)
	{
		if (strcmp(name, zone_functions[i]) == 0)
			*read = Max(*read, READS_ZONE_NAMES);
	}
	return false;
}

/* A user's type brings code too: a domain has constraints, and any type has an input function. */
static bool
note_node(Node *node, void *context)
{
	SettingsRead *read = context;

	if (node == NULL)
		return false;
	if (IsA(node, CoerceToDomain) || IsA(node, XmlExpr) ||
		(IsA(node, Var) && ((const Var *) node)->vartype >= FirstUnpinnedObjectId))
		*read = READS_ANY;
	(void) check_functions_in_node(node, note_function, read);
	return expression_tree_walker(node, note_node, read);
}

SettingsRead
settings_read_by(Expr *expression)
{
	SettingsRead read = READS_FORMATS;

	(void) note_node((Node *) expression, &read);
	return read;
}

static void
set_unless(bool is_right, const char *name, const char *value)
{
	if (!is_right)
		spi_set_until_popped(name, value);
}

/*
 * For a setting whose right value is the installation's choice, such as a language.  Any constant
 * would be wrong for most servers, so this only undoes the session's SET.
 */
static void
undo_set(const char *name)
{
	const char *initial = GetConfigOptionResetString(name);

	if (initial != NULL && strcmp(initial, GetConfigOption(name, false, false)) != 0)
		spi_set_until_popped(name, pstrdup(initial));
}

/* The values are PostgreSQL's defaults.  Every positive extra_float_digits has the same effect. */
static void
fix_formats(void)
{
	set_unless(extra_float_digits > 0, "extra_float_digits", "1");
	set_unless(bytea_output == BYTEA_OUTPUT_HEX, "bytea_output", "hex");
	set_unless(IntervalStyle == INTSTYLE_POSTGRES, "IntervalStyle", "postgres");
	set_unless(!quote_all_identifiers, "quote_all_identifiers", "off");
	set_unless(xmlbinary == XMLBINARY_BASE64, "xmlbinary", "base64");
	set_unless(xmloption == XMLOPTION_CONTENT, "xmloption", "content");
}

/* What stable functions read, and what decides how the body of a function is parsed. */
static void
fix_others(const Rollup *rollup)
{
	pg_tz *zone = rollup_bucketing(rollup, 0)->zone;

	spi_set_until_popped("search_path", "pg_catalog, pg_temp");
	set_unless(session_timezone == zone, "TimeZone", pg_get_timezone_name(zone));
	set_unless(DateStyle == USE_ISO_DATES && DateOrder == DATEORDER_MDY, "DateStyle", "ISO, MDY");
	set_unless(Array_nulls, "array_nulls", "on");
	set_unless(standard_conforming_strings, "standard_conforming_strings", "on");
	set_unless(!Transform_null_equals, "transform_null_equals", "off");
	undo_set("lc_monetary");
	undo_set("lc_numeric");
	undo_set("lc_time");
	undo_set("default_text_search_config");
}

void
settings_fix(const Rollup *rollup, SettingsRead read)
{
	fix_formats();
	if (read >= READS_ZONE_NAMES)
		undo_set("timezone_abbreviations");
	if (read == READS_ANY)
		fix_others(rollup);
}

void
settings_explain_search_path(void *rollup)
{
	const int code = geterrcode();

	if (code != ERRCODE_UNDEFINED_FUNCTION && code != ERRCODE_UNDEFINED_TABLE &&
		code != ERRCODE_UNDEFINED_OBJECT)
		return;
	errdetail("The measures of rollup \"%s\" run with search_path set to \"pg_catalog, pg_temp\".",
			  ((const Rollup *) rollup)->name);
	errhint("Qualify the names in the function's body with their schemas, or give the function a "
			"search_path of its own with ALTER FUNCTION ... SET search_path.");
}
