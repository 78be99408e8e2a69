/*
 * coupons.c
 *		Counting and thinning sets of coupons.
 */
#include "core/spread/coupons.h"

/* The table below has the fine values of sizes in steps of 32. */
#define SIZE_STEP 32
#define TABLE_END (5 * COUPON_COLUMNS)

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
uint64_t
coupons_fine_values(uint32_t size)
{
	const uint32_t doublings = size < TABLE_END ? 0 : (size - TABLE_END) / COUPON_COLUMNS + 1;
	const uint32_t rest = size - doublings * COUPON_COLUMNS;
	const uint32_t *const at = &values_table[rest / SIZE_STEP];

	return (uint64_t) (at[0] + (at[1] - at[0]) * (rest % SIZE_STEP) / SIZE_STEP) << doublings;
}

/* The set's coupons from a level up.  It shares their memory. */
Coupons
coupons_from_level(const Coupons *set, uint32_t level)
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

/* The multiplier is 2^32 over the golden ratio, which mixes well into the top bits. */
static inline uint32_t
mixed(uint32_t check, uint32_t number)
{
	return (check + number + 1) * UINT32_C(0x9E3779B9);
}

/* A checksum, in the top 8 bits, of what a set has lost and of its coupons below a level. */
static uint32_t
check_below(const Coupons *set, uint32_t level)
{
	uint32_t check = set->floor > 0 ? set->thinning.check : 0;

	for (uint32_t i = 0; i < set->size && set->items[i] < level * COUPON_COLUMNS; i++)
		check = mixed(check, set->items[i]);
	return check;
}

/*
 * The check of a union at the floor "level".  It has to cover both sets, or two unions that
 * added different values to one set, all of them below the floor, would look like copies.
 */
uint8_t
coupons_check_of_union(const Coupons *a, const Coupons *b, uint32_t level)
{
	return (uint8_t) (mixed(check_below(a, level), check_below(b, level)) >> 24);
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
	Coupons thinned = coupons_from_level(set, (uint32_t) min_u64(level, COUPON_LEVELS - 1));

	if (set->floor == 0)
		thinned.thinning = (Thinning){.values = values, .most = values, .settled = values};
	thinned.thinning.check = check_below(set, thinned.floor) >> 24;
	return thinned;
}

/*
 * coupons_estimate_thinned() allows u + 3.2 sqrt(u w) + 4.6 w for u unsettled values,
 * of which a coupon is worth w.  The root is at most u + 2.6 w, so this needs none.
 */
uint64_t
coupons_most(const Coupons *set)
{
	const Thinning *const thinning = &set->thinning;

	if (set->floor == 0 || thinning->settled == thinning->values)
		return coupons_values(set);

	const uint64_t worth = (UINT64_C(1) << set->floor) + thinning->values / COUPON_COLUMNS;

	return min_u64(thinning->most, 2 * thinning->values - thinning->settled + 8 * worth);
}
