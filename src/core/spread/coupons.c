/*
 * coupons.c
 *		Thinning and uniting sets of coupons.
 */
#include "core/spread/coupons.h"

/* The table below counts in sixteenths of a value, for sizes in steps of 32. */
#define FRACTION_BITS 4
#define SIZE_STEP 32
#define TABLE_END (5 * COUPON_COLUMNS)

/*
 * A set's share of new coupons stands for its share of new values only if it is
 * likely to have any above the floor.  With 4 expected, 2% of sets have none.
 */
#define TELLING_COUPONS 4

/*
 * The n for which the mean size of a set of n values, which is 512 times the sum
 * over levels j of 1 - exp(-n / (512 * 2^(j + 1))), is 0, 32, 64 and so on.
 */
static const uint32_t values_table[TABLE_END / SIZE_STEP + 1] = {
	0,		517,	1046,	1586,	2138,	2702,	3279,	3869,	4473,	5092,	5725,	6375,
	7040,	7722,	8422,	9141,	9878,	10636,	11415,	12215,	13038,	13886,	14758,	15657,
	16583,	17538,	18523,	19540,	20590,	21675,	22797,	23957,	25158,	26401,	27689,	29025,
	30409,	31846,	33338,	34887,	36497,	38171,	39912,	41724,	43609,	45573,	47619,	49751,
	51974,	54291,	56708,	59230,	61860,	64606,	67471,	70463,	73585,	76845,	80249,	83803,
	87514,	91389,	95436,	99662,	104074, 108682, 113494, 118519, 123766, 129245, 134967, 140943,
	147183, 153699, 160504, 167611, 175031, 182781, 190873, 199324, 208149};

/* Beyond the table the lowest level is full, and twice the values give one more level. */
static uint64_t
fine_values(uint32_t size)
{
	const uint32_t doublings = size < TABLE_END ? 0 : (size - TABLE_END) / COUPON_COLUMNS + 1;
	const uint32_t rest = size - doublings * COUPON_COLUMNS;
	const uint32_t *const at = &values_table[rest / SIZE_STEP];

	return (uint64_t) (at[0] + (at[1] - at[0]) * (rest % SIZE_STEP) / SIZE_STEP) << doublings;
}

static uint64_t
round_values(uint64_t fine)
{
	return min_u64((fine + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS, COUPON_MAX_VALUES);
}

uint64_t
coupons_values_of_size(uint32_t size)
{
	return round_values(fine_values(size));
}

/* The set's coupons from a level up.  It shares their memory. */
static Coupons
from_level(const Coupons *set, uint32_t level)
{
	Coupons rest = *set;

	rest.floor = (uint8_t) level;
	while (rest.size > 0 && rest.items[0] < level * COUPON_COLUMNS)
	{
		rest.items++;
		rest.size--;
	}
	return rest;
}

/*
 * The set with the lowest floor that leaves at most "most" coupons, if any does.
 * "values" is the count to remember, should the set be whole until now.
 */
Coupons
coupons_thin(const Coupons *set, uint32_t most, uint64_t values)
{
	if (set->size <= most)
		return *set;

	const uint32_t level = set->items[set->size - most - 1] / COUPON_COLUMNS + 1;
	Coupons thinned = from_level(set, (uint32_t) min_u64(level, COUPON_LEVELS - 1));
	uint32_t check = set->floor > 0 ? set->thinning.check : 0;

	/* The multiplier is 2^32 over the golden ratio, which mixes well into the top bits. */
	for (const uint16_t *lost = set->items; lost < thinned.items; lost++)
		check = (check + *lost + 1) * UINT32_C(0x9E3779B9);
	if (set->floor == 0)
		thinned.thinning = (Thinning){.values = values, .settled = values};
	thinned.thinning.check = check >> 24;
	return thinned;
}

static bool
is_same_thinned_set(const Coupons *a, const Coupons *b)
{
	return a->floor > 0 && a->floor == b->floor && a->size == b->size &&
		   a->thinning.values == b->thinning.values && a->thinning.settled == b->thinning.settled &&
		   a->thinning.check == b->thinning.check &&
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

/*
 * The values that a smaller set adds to a larger, from the sizes above their
 * common floor.  Scaling up the growth by 2^floor is right on average.  But the
 * smaller set's own count is known, so it is better to take that share of it
 * which the growth is of its coupons: two sets with nothing in common then give
 * the sum of their counts, and a subset adds nothing.
 */
static uint64_t
added_values(const Coupons *united, const Coupons *larger, const Coupons *smaller,
			 uint64_t smaller_values)
{
	const uint64_t growth = fine_values(united->size) - fine_values(larger->size);
	const uint64_t own = fine_values(smaller->size);

	if (smaller_values >> united->floor < TELLING_COUPONS || own == 0)
		return round_values(growth << united->floor);

	const uint64_t excess = less_u64(bit_length(growth | own), 31);

	return round_values(scale_u64(smaller_values << FRACTION_BITS, (uint32_t) (growth >> excess),
								  (uint32_t) max_u64(own >> excess, 1)));
}

Coupons
coupons_union(const Coupons *a, const Coupons *b, uint16_t *items)
{
	const uint32_t floor = (uint32_t) max_u64(a->floor, b->floor);
	const bool a_is_larger = coupons_values(a) >= coupons_values(b);
	const Coupons *const larger = a_is_larger ? a : b;
	const Coupons *const smaller = a_is_larger ? b : a;
	const Coupons larger_top = from_level(larger, floor);
	const Coupons smaller_top = from_level(smaller, floor);
	Coupons united = larger_top;

	united.items = items;
	united.size = merge_items(&larger_top, &smaller_top, items);
	if (floor == 0 || is_same_thinned_set(a, b))
		return united;

	const uint64_t before = coupons_values(larger);
	const uint64_t settled = larger->floor > 0 ? larger->thinning.settled : before;
	const uint64_t added =
		added_values(&united, &larger_top, &smaller_top, coupons_values(smaller));

	/* Even if no coupon was new, values may have been, so the count is not all settled. */
	united.thinning.values = min_u64(before + added, COUPON_MAX_VALUES);
	united.thinning.settled = min_u64(settled, united.thinning.values - 1);
	return united;
}
