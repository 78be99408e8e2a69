/*
 * sieve.c
 *		Keeps the best of many records that have few different ranks, in one pass.
 */
#include "core/spread/sieve.h"

Sieve
sieve_create(const RankLoad *bins, uint32_t ranks, Quota quota)
{
	RankLoad kept = {0, 0};

	for (uint32_t rank = ranks; rank-- > 0;)
	{
		const RankLoad bin = bins[rank];

		if (bin.count == 0)
			continue;

		const uint64_t room = less_u64(quota.cost, kept.cost);
		const uint64_t by_cost = room >= bin.cost ? bin.count : room * bin.count / bin.cost;
		const uint64_t by_count = less_u64(quota.most, kept.count);
		const uint64_t ties =
			max_u64(min_u64(by_cost, by_count), less_u64(quota.least, kept.count));

		if (ties < bin.count)
			return (Sieve){.rank = rank,
						   .ties = (uint32_t) ties,
						   .left = (uint32_t) bin.count,
						   .least = (uint32_t) (UINT32_MAX - (ties << 32) / bin.count),
						   .is_by_cost = ties < by_count};
		kept.count += bin.count;
		kept.cost += bin.cost;
	}
	return (Sieve){.ties = UINT32_MAX};
}
