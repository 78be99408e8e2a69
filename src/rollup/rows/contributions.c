/*
 * contributions.c
 *		Where the rows of an entry came from.
 *
 * The stored form begins with the signed number WITH_IDENTITIES.  Then it has, for each
 * contribution, its partition version and its rows as signed numbers, its digest and its identity's
 * hash as words, and the identity's signature.  Release 1.1.0 wrote neither that first number nor
 * the identities.
 */
#include "postgres.h"

#include "pg/datum/value.h"
#include "rollup/measures/packing.h"
#include "rollup/rows/contributions.h"

/* No contribution has this number. */
#define WITH_IDENTITIES (-64)

/*
 * The deletes that an entry remembers one by one.  Each takes some 23 bytes in each tier, and rows
 * that come back are mostly those of the latest.
 */
#define MAX_DELETES 4

/* A change to a contribution may be to its identity alone. */
static bool
is_blank(RowSum sum)
{
	return sum_is_zero(sum) && sum.identity.hash == 0 && sum.identity.signature == 0;
}

/* The place of a partition version's contribution, or where it would go. */
static int
position_of(const Contributions *contributions, int32 version)
{
	int low = 0;
	int high = contributions->count;

	while (low < high)
	{
		const int middle = low + (high - low) / 2;

		if (contributions->items[middle].version < version)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

RowSum
contributions_get(const Contributions *contributions, int32 version)
{
	const int position = position_of(contributions, version);

	if (position == contributions->count || contributions->items[position].version != version)
		return NO_ROWS;
	return contributions->items[position].sum;
}

void
contributions_add(Contributions *contributions, int32 version, RowSum sum)
{
	const int position = position_of(contributions, version);

	if (position < contributions->count && contributions->items[position].version == version)
	{
		contributions->items[position].sum = sum_plus(contributions->items[position].sum, sum);
		return;
	}
	if (is_blank(sum))
		return;
	if (contributions->count == contributions->allocated)
	{
		contributions->allocated = Max(4, 2 * contributions->allocated);
		contributions->items =
			contributions->items
				? repalloc(contributions->items, contributions->allocated * sizeof(Contribution))
				: palloc(contributions->allocated * sizeof(Contribution));
	}
	memmove(&contributions->items[position + 1], &contributions->items[position],
			(contributions->count++ - position) * sizeof(Contribution));
	contributions->items[position] = (Contribution){version, sum};
}

void
contributions_set(Contributions *contributions, int32 version, RowSum sum)
{
	contributions_add(contributions, version,
					  sum_minus(sum, contributions_get(contributions, version)));
}

void
contributions_move(Contributions *contributions, int32 from, int32 to, RowSum sum)
{
	contributions_add(contributions, from, sum_minus(NO_ROWS, sum));
	contributions_add(contributions, to, sum);
}

void
contributions_add_all(Contributions *contributions, const Contributions *more)
{
	for (int i = 0; i < more->count; i++)
		contributions_add(contributions, more->items[i].version, more->items[i].sum);
}

Contributions
contributions_difference(const Contributions *a, const Contributions *b)
{
	Contributions difference = {0};

	contributions_add_all(&difference, a);
	for (int i = 0; i < b->count; i++)
		contributions_add(&difference, b->items[i].version, sum_minus(NO_ROWS, b->items[i].sum));
	return difference;
}

RowSum
contributions_total(const Contributions *contributions)
{
	RowSum total = NO_ROWS;

	for (int i = 0; i < contributions->count; i++)
		total = sum_plus(total, contributions->items[i].sum);
	return total;
}

bool
contributions_are_empty(const Contributions *contributions)
{
	for (int i = 0; i < contributions->count; i++)
	{
		if (!is_blank(contributions->items[i].sum))
			return false;
	}
	return true;
}

RowSum
contributions_aged(const Contributions *contributions)
{
	RowSum aged = NO_ROWS;

	for (int i = 0; i < contributions->count; i++)
	{
		if (contribution_is_aged(contributions->items[i].version))
			aged = sum_plus(aged, contributions->items[i].sum);
	}
	return aged;
}

/*
 * The earlier deletes are renumbered to make room, and the oldest falls back into
 * CONTRIBUTION_AGED.  All of them do if "aged" is negative, for then a frozen row has moved here,
 * perhaps back again.
 */
void
contributions_note_delete(Contributions *contributions, RowSum aged)
{
	RowSum kept[MAX_DELETES];
	int count = 0;

	if (aged.rows == 0)
		return;
	if (aged.rows > 0)
		kept[count++] = aged;
	for (int32 id = CONTRIBUTION_DELETED - MAX_DELETES + 1; id <= CONTRIBUTION_DELETED; id++)
	{
		const RowSum earlier = contributions_get(contributions, id);

		contributions_move(contributions, id, CONTRIBUTION_AGED, earlier);
		if (aged.rows > 0 && earlier.rows > 0 && count < MAX_DELETES)
			kept[count++] = earlier;
	}
	for (int32 id = CONTRIBUTION_DELETED; count > 0; id--)
		contributions_move(contributions, CONTRIBUTION_AGED, id, kept[--count]);
}

Datum
contributions_pack(const Contributions *contributions)
{
	StringInfoData out = pack_begin(64);

	out.len = VARHDRSZ;
	pack_signed(&out, WITH_IDENTITIES);
	for (int i = 0; i < contributions->count; i++)
	{
		if (is_blank(contributions->items[i].sum))
			continue;
		pack_signed(&out, contributions->items[i].version);
		pack_signed(&out, contributions->items[i].sum.rows);
		pack_word(&out, contributions->items[i].sum.digest);
		pack_word(&out, contributions->items[i].sum.identity.hash);
		pack_number(&out, contributions->items[i].sum.identity.signature);
	}
	SET_VARSIZE(out.data, out.len);
	return PointerGetDatum(out.data);
}

Contributions
contributions_unpack(Datum packed, bool with_digests)
{
	const bytea *bytes = DatumGetByteaPP(packed);
	const uint8 *data = (const uint8 *) VARDATA_ANY(bytes);
	Unpacker in = {data, data + VARSIZE_ANY_EXHDR(bytes)};
	const bool has_identities = in.next < in.end && unpack_signed(&in) == WITH_IDENTITIES;
	Contributions contributions = {0};

	if (!has_identities)
		in.next = data;
	while (in.next < in.end)
	{
		const int32 version = (int32) unpack_signed(&in);
		RowSum sum = {.rows = unpack_signed(&in)};

		sum.digest = unpack_word(&in);
		if (!with_digests)
			sum.digest = 0;
		if (has_identities)
		{
			sum.identity.hash = unpack_word(&in);
			sum.identity.signature = (uint32) unpack_number(&in);
		}
		contributions_add(&contributions, version, sum);
	}
	return contributions;
}
