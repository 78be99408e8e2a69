/*
 * coupons_union.c
 *		The union of two sets of coupons, either of which may be thinned.
 *
 * Above the higher floor both sets have all their coupons, which are those of one
 * value in w = 2^floor.  From these the union has to tell how many of the smaller
 * set's s values are new to the larger.  Say that g of them are seen to be new,
 * and h to be there already.
 *
 * If the smaller set has several values above the floor, it adds s g / (g + h).
 * But an hour's 6 visitors, added to a month's 600, mostly have none.  Then there
 * are two estimates that are right on average:
 *
 *		g w			which is exact if no value is new, and wild if all are;
 *		s - h w		which is exact if all are new, and wild if none is.
 *
 * If the share p is new, the mix of 1 - p of the first and p of the second has the
 * least variance, s w p (1 - p).  One key cannot tell p, but a thousand keys
 * together can: that is the Novelty.  A key that is unlike the others is still
 * right on average, as any mix is.
 *
 * For the w in the second estimate we take the larger set's count over its values
 * above the floor.  A count that has strayed too high then loses more for each
 * value that it meets again, so a long chain of old values brings it back.
 *
 * All of this is in integers, because the results are stored.
 */
#include "core/spread/coupons_union.h"

/*
 * A share of new coupons stands for the share of new values only if there are
 * likely to be any above the floor.  With 4 expected, 2% of sets have none.
 */
#define TELLING_COUPONS 4

/* Two sets above their common floor, in fine values. */
typedef struct Meeting
{
	const Coupons *larger;
	const Coupons *smaller;
	Coupons united;
	uint64_t held;	  /* by the larger */
	uint64_t offered; /* by the smaller */
	uint64_t added;	  /* by the smaller to the larger */
} Meeting;

static bool
is_same_thinned_set(const Coupons *a, const Coupons *b)
{
	return a->floor > 0 && a->floor == b->floor && a->size == b->size &&
		   a->thinning.values == b->thinning.values && a->thinning.settled == b->thinning.settled &&
		   a->thinning.most == b->thinning.most && a->thinning.check == b->thinning.check &&
		   memcmp(a->items, b->items, a->size * sizeof(uint16_t)) == 0;
}

static uint16_t
merge_items(const Coupons *a, const Coupons *b, uint16_t *items)
{
	uint32_t size = 0;
	uint32_t i = 0;
	uint32_t j = 0;

	while (i < a->size && j < b->size)
	{
		const uint16_t ours = a->items[i];
		const uint16_t theirs = b->items[j];

		items[size++] = ours < theirs ? ours : theirs;
		i += ours <= theirs;
		j += theirs <= ours;
	}
	while (i < a->size)
		items[size++] = a->items[i++];
	while (j < b->size)
		items[size++] = b->items[j++];
	return (uint16_t) size;
}

static Meeting
meet(const Coupons *a, const Coupons *b, uint16_t *items)
{
	const uint32_t floor = (uint32_t) max_u64(a->floor, b->floor);
	const bool a_is_larger = coupons_values(a) >= coupons_values(b);
	Meeting meeting = {.larger = a_is_larger ? a : b, .smaller = a_is_larger ? b : a};
	const Coupons larger_top = coupons_from_level(meeting.larger, floor);
	const Coupons smaller_top = coupons_from_level(meeting.smaller, floor);

	meeting.united = larger_top;
	meeting.united.items = items;
	meeting.united.size = merge_items(&larger_top, &smaller_top, items);
	meeting.held = coupons_fine_values(larger_top.size);
	meeting.offered = coupons_fine_values(smaller_top.size);
	meeting.added = coupons_fine_values(meeting.united.size) - meeting.held;
	return meeting;
}

static bool
tells_its_own_share(const Meeting *meeting)
{
	return coupons_values(meeting->smaller) >> meeting->united.floor >= TELLING_COUPONS &&
		   meeting->offered > 0;
}

/* Only the keys that need the Novelty make it.  Heavier keys may have another share. */
void
coupons_observe(Novelty *novelty, const Coupons *a, const Coupons *b, uint16_t *items)
{
	const Meeting meeting = meet(a, b, items);

	if (meeting.united.floor == 0 || tells_its_own_share(&meeting))
		return;
	novelty->offered += meeting.offered;
	novelty->added += meeting.added;
}

/* value * part / whole, to 31 bits. */
static uint64_t
share_of(uint64_t value, uint64_t part, uint64_t whole)
{
	const uint64_t excess = less_u64(bit_length(part | whole), 31);

	return scale_u64(value, (uint32_t) (part >> excess), (uint32_t) max_u64(whole >> excess, 1));
}

/*
 * The Novelty must not hang on the key's own coupons.  It does if they are much of
 * the evidence, or if all keys have the same few values, as those of one period do.
 */
static bool
novelty_tells(const Novelty *novelty, uint32_t floor)
{
	return novelty->values >> floor >= TELLING_COUPONS &&
		   novelty->offered >> COUPON_FRACTION_BITS >= TELLING_COUPONS;
}

/* What a whole set would remember if it were thinned. */
static Thinning
thinning_of(const Coupons *set)
{
	const uint64_t values = coupons_values(set);

	return set->floor > 0 ? set->thinning
						  : (Thinning){.values = values, .most = values, .settled = values};
}

/* The fine values of the union, of a larger set of "before" and a smaller one of "more". */
static uint64_t
united_values(const Meeting *meeting, const Novelty *novelty, uint64_t before, uint64_t more)
{
	const uint32_t floor = meeting->united.floor;
	const uint64_t by_new = before + (meeting->added << floor);

	if (tells_its_own_share(meeting))
		return before + share_of(more, meeting->added, meeting->offered);
	if (!novelty_tells(novelty, floor))
		return by_new;

	/* The growth allows for values that share a coupon, so it can exceed what was offered. */
	const uint64_t old = min_u64(less_u64(meeting->offered, meeting->added), meeting->held);
	const uint64_t by_old = before + more + (less_u64(meeting->added, meeting->offered) << floor) -
							share_of(before, old, meeting->held);
	const uint64_t added = min_u64(novelty->added, novelty->offered);

	return share_of(by_old, added, novelty->offered) +
		   share_of(by_new, novelty->offered - added, novelty->offered);
}

Coupons
coupons_union(const Coupons *a, const Coupons *b, const Novelty *novelty, uint16_t *items)
{
	const Meeting meeting = meet(a, b, items);
	Coupons united = meeting.united;

	if (united.floor == 0 || (is_same_thinned_set(a, b) && !novelty->is_disjoint))
		return united;

	const Thinning larger = thinning_of(meeting.larger);
	const Thinning smaller = thinning_of(meeting.smaller);
	Thinning *const thinning = &united.thinning;

	thinning->check = coupons_check_of_union(a, b, united.floor);
	thinning->most = min_u64(larger.most + smaller.most, COUPON_MAX_VALUES);
	if (novelty->is_disjoint)
	{
		thinning->values = min_u64(larger.values + smaller.values, COUPON_MAX_VALUES);
		thinning->settled = min_u64((uint64_t) larger.settled + smaller.settled, thinning->values);
		return united;
	}

	const uint64_t fine = united_values(&meeting, novelty, larger.values << COUPON_FRACTION_BITS,
										smaller.values << COUPON_FRACTION_BITS);
	const uint64_t values = (fine + (1 << (COUPON_FRACTION_BITS - 1))) >> COUPON_FRACTION_BITS;

	/* Even if no coupon was new, values may have been, so the count is not all settled. */
	thinning->values =
		clamp_u64(values, larger.settled + (larger.settled < larger.values), COUPON_MAX_VALUES);
	thinning->settled = min_u64(larger.settled, thinning->values - 1);
	return united;
}
