/*
 * shares.c
 *		Where the rows of an entry came from.
 *
 * The stored form has, for each share, its tenure and its rows as signed numbers, and its digest.
 */
#include "postgres.h"

#include "pg/value.h"
#include "rollup/storage/packing.h"
#include "rollup/storage/shares.h"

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
	if (sum_is_zero(sum))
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
		if (!sum_is_zero(shares->items[i].sum))
			return false;
	}
	return true;
}

Datum
shares_pack(const Shares *shares)
{
	StringInfoData out = pack_begin(64);

	out.len = VARHDRSZ;
	for (int i = 0; i < shares->count; i++)
	{
		if (sum_is_zero(shares->items[i].sum))
			continue;
		pack_signed(&out, shares->items[i].tenure);
		pack_signed(&out, shares->items[i].sum.rows);
		pack_word(&out, shares->items[i].sum.digest);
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
	Shares shares = {0};

	while (in.next < in.end)
	{
		const int32 tenure = (int32) unpack_signed(&in);
		const int64 rows = unpack_signed(&in);
		const uint64 digest = unpack_word(&in);

		shares_add(&shares, tenure, (RowSum){rows, with_digests ? digest : 0});
	}
	return shares;
}
