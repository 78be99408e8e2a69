/*
 * bounds.c
 *		Whether a partition could hold the rows of one that is gone.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/partition.h"
#include "catalog/pg_class.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/partcache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "rollup/sources/table/history/bounds.h"

#define LIST_BOUND "- FOR VALUES IN ("
#define HASH_BOUND "- FOR VALUES WITH (modulus "
#define HASH_REMAINDER ", remainder "
#define DEFAULT_BOUND " DEFAULT\n"

Oid
relation_storage(Oid relation)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relation));

	if (!HeapTupleIsValid(tuple))
		return InvalidOid;

	const Oid storage = ((Form_pg_class) GETSTRUCT(tuple))->relfilenode;

	ReleaseSysCache(tuple);
	return storage;
}

bool
bounds_is_current(const Rollup *rollup, Oid relation, Oid storage)
{
	return relation_storage(relation) == storage &&
		   (relation == rollup->source || get_rel_relispartition(relation));
}

static bool
is_by_time(const Rollup *rollup, Oid parent)
{
	Relation table = table_open(parent, AccessShareLock);
	const PartitionKeyData *key = RelationGetPartitionKey(table);
	const bool by_time = key->strategy == PARTITION_STRATEGY_RANGE && key->partnatts == 1 &&
						 key->partattrs[0] == get_attnum(parent, rollup->time.name);

	table_close(table, NoLock);
	return by_time;
}

static char *
bound_of(Oid partition)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(partition));
	bool is_null = true;
	const Datum bound = HeapTupleIsValid(tuple)
							? SysCacheGetAttr(RELOID, tuple, Anum_pg_class_relpartbound, &is_null)
							: (Datum) 0;

	if (is_null)
		elog(ERROR, "could not find the bound of partition %u", partition);

	char *sql = deparse_expression(stringToNode(TextDatumGetCString(bound)), NIL, false, false);

	ReleaseSysCache(tuple);
	for (char *newline = sql; (newline = strchr(newline, '\n')) != NULL;)
		*newline = ' ';
	return sql;
}

char *
bounds_of(const Rollup *rollup, Oid relation)
{
	const int guc_level = NewGUCNestLevel();
	char *bounds = pstrdup("");

	(void) set_config_option("TimeZone", "UTC", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true,
							 0, false);
	while (relation != rollup->source && get_rel_relispartition(relation))
	{
		const Oid parent = get_partition_parent(relation, true);

		bounds = psprintf("%c %s\n%s", is_by_time(rollup, parent) ? 'T' : '-', bound_of(relation),
						  bounds);
		relation = parent;
	}
	AtEOXact_GUC(false, guc_level);
	return bounds;
}

bool
bounds_have_default(const char *bounds)
{
	return bounds != NULL && strstr(bounds, DEFAULT_BOUND) != NULL;
}

static bool
starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* A list's values with ", " before and after each.  Commas within a value only make more pieces. */
static char *
list_values(const char *line)
{
	const char *values = line + strlen(LIST_BOUND);

	return psprintf(", %.*s, ", Max((int) strcspn(values, "\n") - 1, 0), values);
}

static bool
lists_are_disjoint(const char *a, const char *b)
{
	const char *others = list_values(b);
	const char *end;

	for (const char *value = list_values(a); (end = strstr(value + 2, ", ")) != NULL; value = end)
	{
		if (strstr(others, pnstrdup(value, end + 2 - value)) != NULL)
			return false;
	}
	return true;
}

/* Returns the modulus, which is 1 for a line that is not as it should be. */
static long
read_hash_bound(const char *line, long *remainder)
{
	char *rest;
	const long modulus = strtol(line + strlen(HASH_BOUND), &rest, 10);
	const bool is_sound = modulus > 0 && starts_with(rest, HASH_REMAINDER);

	*remainder = is_sound ? strtol(rest + strlen(HASH_REMAINDER), NULL, 10) : 0;
	return is_sound ? modulus : 1;
}

static bool
hashes_are_disjoint(const char *a, const char *b)
{
	long a_remainder;
	long b_remainder;
	const long a_modulus = read_hash_bound(a, &a_remainder);
	const long b_modulus = read_hash_bound(b, &b_remainder);
	const long smaller = Min(a_modulus, b_modulus);

	return Max(a_modulus, b_modulus) % smaller == 0 &&
		   a_remainder % smaller != b_remainder % smaller;
}

/* For two bounds of one level that differ. */
static Overlap
level_overlap(const char *later, const char *earlier, bool times_overlap)
{
	if (later[0] == 'T' && earlier[0] == 'T')
		return times_overlap ? OVERLAP_SUCCESSOR : OVERLAP_NONE;
	if (starts_with(later, LIST_BOUND) && starts_with(earlier, LIST_BOUND) &&
		lists_are_disjoint(later, earlier))
		return OVERLAP_NONE;
	if (starts_with(later, HASH_BOUND) && starts_with(earlier, HASH_BOUND) &&
		hashes_are_disjoint(later, earlier))
		return OVERLAP_NONE;
	if (starts_with(later + 1, DEFAULT_BOUND))
		return OVERLAP_DEFAULT;
	return times_overlap ? OVERLAP_UNSURE : OVERLAP_DEFAULT;
}

/* Two partitions are as close as they are at their most distant level. */
Overlap
bounds_overlap(const char *later, const char *earlier, bool times_overlap)
{
	Overlap overlap = OVERLAP_SUCCESSOR;

	if (later == NULL || earlier == NULL)
		return times_overlap ? OVERLAP_UNSURE : OVERLAP_NONE;
	while (strchr(later, '\n') != NULL && strchr(earlier, '\n') != NULL)
	{
		const size_t length = strcspn(later, "\n") + 1;

		if (strncmp(later, earlier, length) != 0)
		{
			const Overlap level = level_overlap(later, earlier, times_overlap);

			overlap = Min(overlap, level);
		}
		later += length;
		earlier += strcspn(earlier, "\n") + 1;
	}
	return overlap;
}
