/*
 * kind.c
 *		The table of the kinds of measure.
 */
#include "postgres.h"

#include "access/transam.h"
#include "utils/lsyscache.h"

#include "pg/catalog/extension.h"
#include "rollup/measures/kind.h"

static const MeasureKind *const kinds[] = {
	&keys_measure,	   &weights_measure, &spread_measure,  &elements_measure,  &prefix_measure,
	&path_measure,	   &count_measure,	 &sum_measure,	   &min_measure,	   &max_measure,
	&bool_and_measure, &bool_or_measure, &every_measure,   &bit_and_measure,   &bit_or_measure,
	&bit_xor_measure,  &tdigest_measure, &hll_add_measure, &hll_union_measure,
};

static bool
takes_weight(Oid aggregate)
{
	Oid *types;
	int count;

	(void) get_func_signature(aggregate, &types, &count);
	return count > 1 && types[1] == INT8OID;
}

/* Anyone can give an aggregate one of these names, so the name alone proves nothing. */
const MeasureKind *
measure_kind_of(Oid aggregate)
{
	const char *name = get_func_name(aggregate);

	for (size_t i = 0; name != NULL && i < lengthof(kinds); i++)
	{
		if (strcmp(name, kinds[i]->aggregate) != 0)
			continue;
		if (kinds[i]->extension != NULL)
			return function_is_of_extension(aggregate, kinds[i]->extension) ? kinds[i] : NULL;
		if (kinds[i]->scalar != NULL)
			return aggregate < FirstNormalObjectId ? kinds[i] : NULL;

		/* The call without its arguments, which may use anybody's functions. */
		Aggref bare = {.xpr = {T_Aggref}, .aggfnoid = aggregate};

		extension_check_calls((Node *) &bare);
		return kinds[i]->weighted != NULL && takes_weight(aggregate) ? kinds[i]->weighted
																	 : kinds[i];
	}
	return NULL;
}

char *
measure_kind_names(void)
{
	char *names = pstrdup(kinds[0]->aggregate);

	for (size_t i = 1; i < lengthof(kinds); i++)
		names = psprintf("%s%s%s", names, i + 1 < lengthof(kinds) ? ", " : " and ",
						 kinds[i]->aggregate);
	return names;
}
