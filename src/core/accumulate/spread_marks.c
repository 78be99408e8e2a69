/*
 * spread_marks.c
 *		Which keys of a spread sketch get a mark, when not all can.
 *
 * The keys with the most values are the likeliest to earn a name.  But if only they
 * had marks, a chain of unions would never admit a key that comes late and gains a
 * value or two at each step: it would be dropped at each.  So the marks go in turn
 * to the key that has the most values, and to the key that can have the most,
 * counting its loss.  A newcomer's loss is the most that any dropped key can have
 * had, so in the second order it passes the keys that have stopped gaining.
 *
 * For example, if keys of up to 50 values were dropped, a new key with 1 value can
 * have 51, and with the next step 52.  It takes the place of an old key with 50.
 */
#include "core/accumulate/spread_marks.h"
#include "core/summary/draft.h"

/* As for the lightest names.  A mark is of no use but in a union. */
#define MARK_COUPONS 8

/*
 * What a mark takes, roughly: the gap to its fingerprint and its size; for a thinned
 * set its floor, count and check; and a coupon's column and level.
 */
#define MARK_BITS 32
#define THINNING_BITS 24
#define COUPON_BITS 10

#define NO_NAME UINT32_MAX

/* There are tens of thousands of these, so they point to their sets and do not copy them. */
struct MarkCandidate
{
	const SpreadName *from; /* the image's own, or a thinned copy of it */
	uint64_t fingerprint;
	uint64_t most; /* values that its key can have */
	uint32_t name; /* its place among the image's names, or NO_NAME */
	uint16_t bits;
	bool is_shared; /* another candidate has its fingerprint */
	bool is_chosen;
};

/* Where the other values are listed, a coupon is one of theirs, and a set takes a bit each at most.
 */
static uint32_t
bits_of(const Coupons *set, uint32_t others)
{
	const uint64_t coupon_bits =
		others > 0 ? min_u64((uint64_t) set->size * bit_length(others - 1), others)
				   : (uint64_t) set->size * COUPON_BITS;

	return (uint32_t) (MARK_BITS + (set->floor > 0 ? THINNING_BITS : 0) + coupon_bits);
}

/* A set stays as it is if it takes no more bits than a thinned one may. */
static const SpreadName *
thin_for_mark(const SpreadName *name, const uint16_t *others_at, uint32_t others, Arena *arena)
{
	const Coupons *const set = &name->coupons;

	if (bits_of(set, others) <= MARK_BITS + THINNING_BITS + MARK_COUPONS * COUPON_BITS)
		return name;

	SpreadName *const copy = copy_array(name, sizeof(SpreadName), arena);

	copy->coupons = coupons_thin(set, MARK_COUPONS, spread_set_values(set, others_at, others));
	return copy;
}

/* The candidates by falling values, or by the falling most that they can have. */
static Ranked *
sort_candidates(const MarkCandidates *candidates, bool by_most, uint32_t salt, Arena *arena)
{
	Ranked *const order = ARENA_ARRAY(arena, Ranked, candidates->count);

	for (uint32_t i = 0; i < candidates->count; i++)
	{
		const MarkCandidate *const item = &candidates->items[i];
		const uint64_t values = by_most ? item->most : coupons_values(&item->from->coupons);

		order[i] = (Ranked){~spread_rank(values, spread_tie(item->fingerprint, salt)), i};
	}
	sort_ranked(order, candidates->count, arena);
	return order;
}

static void
order_candidates(MarkCandidates *candidates, bool has_losses, uint32_t salt, Arena *arena)
{
	Ranked *const by_values = sort_candidates(candidates, false, salt, arena);
	Ranked *const by_most = has_losses ? sort_candidates(candidates, true, salt, arena) : by_values;
	const Ranked *next[] = {by_values, by_most};

	for (uint32_t i = 0; i < candidates->count; i++)
	{
		while (candidates->items[next[i % 2]->item].is_chosen)
			next[i % 2]++;
		candidates->order[i] = (uint32_t) next[i % 2]->item;
		candidates->items[candidates->order[i]].is_chosen = true;
	}
	if (has_losses)
		arena_free(by_most);
	arena_free(by_values);
}

MarkCandidates
spread_mark_candidates(const SpreadImage *whole, const uint16_t *others_at, uint64_t seed,
					   Arena *arena)
{
	const uint32_t count = whole->name_count + whole->mark_count;
	MarkCandidates candidates = {.count = count,
								 .items = ARENA_ARRAY(arena, MarkCandidate, count),
								 .order = ARENA_ARRAY(arena, uint32_t, count),
								 .is_named = ARENA_ZEROS(arena, bool, whole->name_count)};
	Ranked *const sorted = ARENA_ARRAY(arena, Ranked, count);

	for (uint32_t i = 0; i < whole->name_count; i++)
		sorted[i] = (Ranked){key_fingerprint(whole->names[i].key, seed), i};
	for (uint32_t i = whole->name_count; i < count; i++)
		sorted[i] = (Ranked){key_fingerprint(whole->marks[i - whole->name_count].key, seed), i};
	sort_ranked(sorted, count, arena);
	for (uint32_t i = 0; i < count; i++)
	{
		const uint32_t index = (uint32_t) sorted[i].item;
		const bool is_name = index < whole->name_count;
		const SpreadName *const from =
			is_name ? &whole->names[index] : &whole->marks[index - whole->name_count];
		const SpreadName *const thinned = thin_for_mark(from, others_at, whole->others.size, arena);

		host_poll_at(i);
		candidates.items[i] =
			(MarkCandidate){.from = thinned,
							.fingerprint = sorted[i].rank,
							.most = spread_name_most(from),
							.name = is_name ? index : NO_NAME,
							.bits = (uint16_t) bits_of(&thinned->coupons, whole->others.size),
							.is_shared = spread_is_shared(sorted, count, i)};
	}
	arena_free(sorted);
	order_candidates(&candidates, whole->unseen > 0, spread_image_salt(whole), arena);
	return candidates;
}

void
spread_choose_marks(MarkCandidates *candidates, uint64_t bytes, uint32_t limit, SpreadImage *image,
					Arena *arena)
{
	uint32_t chosen = 0;
	uint64_t bits = 0;
	uint64_t most = 0;

	for (uint32_t i = 0; i < candidates->count; i++)
	{
		MarkCandidate *const item = &candidates->items[candidates->order[i]];

		host_poll_at(i);
		item->is_chosen = false;
		if (item->name != NO_NAME && candidates->is_named[item->name])
			continue;
		bits += item->bits;
		item->is_chosen = !item->is_shared && bits <= 8 * bytes && chosen < limit;
		chosen += item->is_chosen;
		most = max_u64(most, item->is_chosen ? 0 : item->most);
	}
	spread_cover(image, most);
	if (image->marks != NULL)
		arena_free(image->marks);
	image->marks = ARENA_ARRAY(arena, SpreadName, chosen);
	image->mark_count = 0;
	for (uint32_t i = 0; i < candidates->count; i++)
	{
		const MarkCandidate *const item = &candidates->items[i];

		if (item->is_chosen)
			image->marks[image->mark_count++] =
				(SpreadName){mark_key(item->fingerprint), item->from->coupons, item->from->lost};
	}
}
