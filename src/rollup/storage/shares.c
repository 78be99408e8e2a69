/*
 * shares.c
 *		Where the rows of an entry came from.
 *
 * The stored form begins with the signed number WITH_IDENTITIES.  Then it has, for each share, its
 * tenure and its rows as signed numbers, its digest and its identity's hash as words, and the
 * identity's signature.  Release 1.1.0 wrote neither that first number nor the identities.
 */
#include "postgres.h"

#include "pg/datum/value.h"
#include "rollup/storage/packing.h"
#include "rollup/storage/shares.h"

/* No share has this number. */
#define WITH_IDENTITIES (-64)

/*
 * The deletes that an entry remembers one by one.  Each takes some 23 bytes in each tier, and rows
 * that come back are mostly those of the latest.
 */
#define MAX_DELETES 4

/* A change to a share may be to its identity alone. */
static bool
is_blank(RowSum sum)
{
	return sum_is_zero(sum) && sum.identity.hash == 0 && sum.identity.signature == 0;
}

/* The place of a tenure's share, or where it would go. */
static int
position_of(const Shares *shares, int32 tenure)
{
	int low = 0;
	int high = shares->count;

	while (low < high)
	{
		const int middle = low + (high - low) / 2;

		if (shares->items[middle].tenure < tenure)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

RowSum
shares_get(const Shares *shares, int32 tenure)
{
	const int position = position_of(shares, tenure);

	if (position == shares->count || shares->items[position].tenure != tenure)
		return NO_ROWS;
	return shares->items[position].sum;
}

void
shares_add(Shares *shares, int32 tenure, RowSum sum)
{
	const int position = position_of(shares, tenure);

	if (position < shares->count && shares->items[position].tenure == tenure)
	{
		shares->items[position].sum = sum_plus(shares->items[position].sum, sum);
		return;
	}
	if (is_blank(sum))
		return;
	if (shares->count == shares->allocated)
	{
		shares->allocated = Max(4, 2 * shares->allocated);
		shares->items = shares->items ? repalloc(shares->items, shares->allocated * sizeof(Share))
									  : palloc(shares->allocated * sizeof(Share));
	}
	memmove(&shares->items[position + 1], &shares->items[position],
			(shares->count++ - position) * sizeof(Share));
	shares->items[position] = (Share){tenure, sum};
}

void
shares_set(Shares *shares, int32 tenure, RowSum sum)
{
	shares_add(shares, tenure, sum_minus(sum, shares_get(shares, tenure)));
}

void
shares_move(Shares *shares, int32 from, int32 to, RowSum sum)
{
	shares_add(shares, from, sum_minus(NO_ROWS, sum));
	shares_add(shares, to, sum);
}

void
shares_add_all(Shares *shares, const Shares *more)
{
	for (int i = 0; i < more->count; i++)
		shares_add(shares, more->items[i].tenure, more->items[i].sum);
}

Shares
shares_difference(const Shares *a, const Shares *b)
{
	Shares difference = {0};

	shares_add_all(&difference, a);
	for (int i = 0; i < b->count; i++)
		shares_add(&difference, b->items[i].tenure, sum_minus(NO_ROWS, b->items[i].sum));
	return difference;
}

RowSum
shares_total(const Shares *shares)
{
	RowSum total = NO_ROWS;

	for (int i = 0; i < shares->count; i++)
		total = sum_plus(total, shares->items[i].sum);
	return total;
}

bool
shares_are_empty(const Shares *shares)
{
	for (int i = 0; i < shares->count; i++)
	{
		if (!is_blank(shares->items[i].sum))
			return false;
	}
	return true;
}

RowSum
shares_aged(const Shares *shares)
{
	RowSum aged = NO_ROWS;

	for (int i = 0; i < shares->count; i++)
	{
		if (share_is_aged(shares->items[i].tenure))
			aged = sum_plus(aged, shares->items[i].sum);
	}
	return aged;
}

/*
 * The earlier deletes are renumbered to make room, and the oldest falls back into SHARE_AGED.  All
 * of them do if "aged" is negative, for then a frozen row has moved here, perhaps back again.
 */
void
shares_note_delete(Shares *shares, RowSum aged)
{
	RowSum kept[MAX_DELETES];
	int count = 0;

	if (aged.rows == 0)
		return;
	if (aged.rows > 0)
		kept[count++] = aged;
	for (int32 id = SHARE_DELETED - MAX_DELETES + 1; id <= SHARE_DELETED; id++)
	{
		const RowSum earlier = shares_get(shares, id);

		shares_move(shares, id, SHARE_AGED, earlier);
		if (aged.rows > 0 && earlier.rows > 0 && count < MAX_DELETES)
			kept[count++] = earlier;
	}
	for (int32 id = SHARE_DELETED; count > 0; id--)
		shares_move(shares, SHARE_AGED, id, kept[--count]);
}

Datum
shares_pack(const Shares *shares)
{
	StringInfoData out = pack_begin(64);

	out.len = VARHDRSZ;
	pack_signed(&out, WITH_IDENTITIES);
	for (int i = 0; i < shares->count; i++)
	{
		if (is_blank(shares->items[i].sum))
			continue;
		pack_signed(&out, shares->items[i].tenure);
		pack_signed(&out, shares->items[i].sum.rows);
		pack_word(&out, shares->items[i].sum.digest);
		pack_word(&out, shares->items[i].sum.identity.hash);
		pack_number(&out, shares->items[i].sum.identity.signature);
	}
	SET_VARSIZE(out.data, out.len);
	return PointerGetDatum(out.data);
}

Shares
shares_unpack(Datum packed, bool with_digests)
{
	const bytea *bytes = DatumGetByteaPP(packed);
	const uint8 *data = (const uint8 *) VARDATA_ANY(bytes);
	Unpacker in = {data, data + VARSIZE_ANY_EXHDR(bytes)};
	const bool has_identities = in.next < in.end && unpack_signed(&in) == WITH_IDENTITIES;
	Shares shares = {0};

	if (!has_identities)
		in.next = data;
	while (in.next < in.end)
	{
		const int32 tenure = (int32) unpack_signed(&in);
		RowSum sum = {.rows = unpack_signed(&in)};

		sum.digest = unpack_word(&in);
		if (!with_digests)
			sum.digest = 0;
		if (has_identities)
		{
			sum.identity.hash = unpack_word(&in);
			sum.identity.signature = (uint32) unpack_number(&in);
		}
		shares_add(&shares, tenure, sum);
	}
	return shares;
}
