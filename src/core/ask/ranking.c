/*
 * ranking.c
 *		Questions about the heaviest keys.
 */
#include "core/ask/pairing.h"
#include "core/ask/ranking.h"

static uint64_t
judged(Count count, Judgement judgement)
{
	if (judgement == JUDGE_CERTAIN)
		return count.lower;
	return judgement == JUDGE_LIKELY ? count.estimate : count.upper;
}

Ranking
rank_heavy(const Summary *summary, uint64_t threshold, Judgement judgement, Arena *arena)
{
	Ranked *const order = ARENA_ARRAY(arena, Ranked, summary->name_count);
	Ranking ranking = {.size = 0};

	for (uint32_t i = 0; i < summary->name_count; i++)
	{
		if (judged(summary->names[i].count, judgement) >= threshold)
			order[ranking.size++] = (Ranked){~summary->names[i].count.estimate, i};
	}
	sort_ranked(order, ranking.size, arena);
	ranking.names = ARENA_ARRAY(arena, const NamedKey *, ranking.size);
	for (uint32_t i = 0; i < ranking.size; i++)
		ranking.names[i] = &summary->names[order[i].item];
	return ranking;
}

Ranking
rank_top(const Summary *summary, uint64_t k, Arena *arena)
{
	const uint32_t count = summary->name_count;
	uint64_t threshold = 0;

	if (k > 0 && k < count)
	{
		uint64_t *const estimates = ARENA_ARRAY(arena, uint64_t, count);

		for (uint32_t i = 0; i < count; i++)
			estimates[i] = summary->names[i].count.estimate;
		threshold = select_nth(estimates, count, count - k);
	}

	Ranking ranking = rank_heavy(summary, threshold, JUDGE_LIKELY, arena);

	ranking.size = (uint32_t) min_u64(ranking.size, k);
	return ranking;
}

static Change
change_between(Key key, Count old, Count new)
{
	return (Change){.key = key,
					.old_estimate = old.estimate,
					.new_estimate = new.estimate,
					.change = (int64_t) new.estimate - (int64_t) old.estimate,
					.lower = (int64_t) new.lower - (int64_t) old.upper,
					.upper = (int64_t) new.upper - (int64_t) old.lower};
}

/* The keys, named by either sketch, whose estimates differ by "threshold" or more. */
Changes
rank_changes(const Summary *old, const Summary *new, uint64_t threshold, Arena *arena)
{
	const size_t most = (size_t) old->name_count + new->name_count;
	Change *const found = ARENA_ARRAY(arena, Change, most);
	Ranked *const order = ARENA_ARRAY(arena, Ranked, most);
	Changes changes = {.size = 0};

	for (Pairing pairing = pairing_start(old, new, arena); pairing_next(&pairing);)
	{
		pairing_least_change(&pairing, pairing.after.estimate, pairing.before.estimate);

		const Count before = pairing.before;
		const Count after = pairing.after;
		const uint64_t size =
			max_u64(before.estimate, after.estimate) - min_u64(before.estimate, after.estimate);

		if (size >= threshold)
		{
			found[changes.size] = change_between(pairing.key, before, after);
			order[changes.size] = (Ranked){~size, changes.size};
			changes.size++;
		}
	}
	sort_ranked(order, changes.size, arena);
	changes.items = ARENA_ARRAY(arena, Change, changes.size);
	for (uint32_t i = 0; i < changes.size; i++)
		changes.items[i] = found[order[i].item];
	return changes;
}
