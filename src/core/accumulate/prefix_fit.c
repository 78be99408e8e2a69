/*
 * prefix_fit.c
 *		How a prefix sketch shares its bytes between whole keys and its trie.
 */
#include "core/accumulate/prefix_fit.h"
#include "core/format/format.h"

/*
 * Without a limit, the names and the trie each get this much for each key of
 * capacity.  It holds any IPv6 address with its counts, or some five nodes.
 */
#define BYTES_PER_NAME 24

/* The header, and the few nodes and counters that the smallest capacity should still have. */
#define BASE_BYTES MAX_BYTES_MIN

/* Under a limit, the trie gets at least this many eighths, as it does by default. */
#define TRIE_EIGHTHS 3

/* The most that the stored value may take. */
static uint64_t
whole_budget(const Settings *settings)
{
	if (settings->max_bytes > 0)
		return settings_byte_limit(settings);
	return BASE_BYTES + settings_tail_bytes(settings) +
		   2 * (uint64_t) BYTES_PER_NAME * settings->capacity;
}

static uint64_t
trie_budget(const Settings *settings)
{
	if (settings->max_bytes > 0)
		return whole_budget(settings) / 8 * TRIE_EIGHTHS;
	return (uint64_t) BYTES_PER_NAME * settings->capacity;
}

uint32_t
prefix_fit_keys(const Summary *summary, Arena *scratch)
{
	const Settings *const settings = &summary->shape.settings;
	const uint64_t whole = whole_budget(settings);
	const uint64_t for_keys = whole - trie_budget(settings);

	/* Up to its capacity a sketch stays exact whatever that takes, as any other does. */
	if (summary->partial || (summary->exact && summary->name_count <= settings->capacity) ||
		format_size(summary, scratch) <= (summary->exact ? whole : for_keys))
		return 0;
	return (uint32_t) for_keys;
}

void
prefix_fit_trie(Summary *summary, Trie trie, Arena *scratch)
{
	const Settings *const settings = &summary->shape.settings;

	trie_collapse(&trie, trie_node_limit(settings), scratch);
	if (!summary->partial)
	{
		summary->trie = (Trie){.count = 0};

		const uint64_t keys = format_size(summary, scratch);
		const uint64_t left = less_u64(whole_budget(settings), keys);

		/* What hc_forget leaves of an exact sketch can have more names than its share. */
		const uint64_t room = settings->max_bytes > 0 ? left : max_u64(left, trie_budget(settings));

		for (summary->trie = trie; trie.count > 1; summary->trie = trie)
		{
			const uint64_t bytes = format_size(summary, scratch) - keys;

			if (bytes <= room)
				return;
			trie_collapse(&trie, trie_count_to_try(&trie, bytes, room), scratch);
		}

		/* Even one node can be too long, but the root never is. */
		if (format_size(summary, scratch) > keys + room)
		{
			trie.nodes[0] = prefix_cut(&trie.nodes[0], 0);
			trie.nodes[0].weight = summary->total;
		}
	}
	summary->trie = trie;
}
