/*
 * forget.c
 *		Erasing a key's name from a sketch.
 *
 * A sketch cannot subtract, and the key's rows did happen.  So the key is not
 * taken out of the stream: it only loses its name, as a light key does when a
 * sketch is finalized.  In a count sketch its counter then has to cover it.  In a
 * spread sketch its set goes too, and the bound on all keys without one rises.  A
 * prefix sketch may spell the key in its trie as well, named or not, and there its
 * weight moves to a wider prefix.
 */
#include "core/accumulate/accumulator.h"
#include "core/accumulate/forget.h"
#include "core/accumulate/prefix_fit.h"
#include "core/accumulate/spread_fit.h"
#include "core/format/format.h"
#include "core/spread/spread_finalize.h"
#include "core/spread/spread_merge.h"
#include "core/summary/unname.h"

static bool
forget_count(Summary *summary, Key key, Arena *arena)
{
	const NamedKey *const name = summary_find(summary, key);
	const bool has_trie =
		summary->shape.measure == MEASURE_PREFIX && (name != NULL || !summary->exact);
	Trie trie = has_trie ? trie_of_summary(summary, arena) : (Trie){.count = 0};
	const bool had_node =
		has_trie && trie_forget(&trie, (KindCode) *summary->shape.kind, key, arena);

	if (name == NULL && !had_node)
		return false;
	if (name != NULL)
		*summary = summary_unname(summary, (uint32_t) (name - summary->names), arena);
	summary->trie = trie;

	/* The key's counter, and an exact sketch's new sample, can take more than the name did. */
	const Settings settings = summary->shape.settings;

	if (settings.max_bytes > 0 && format_size(summary, arena) > settings_byte_limit(&settings))
		*summary = summary_resize(summary, &settings, arena);
	else if (has_trie)
		prefix_fit_trie(summary, trie, arena);
	return true;
}

/*
 * An exact spread sketch has no place for a key without a name, and one of
 * format 1 has hashes that are too long to store.  A union with nothing mends both.
 */
static SpreadImage *
image_of(const Summary *summary, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;

	if (!summary->exact && summary->version != 1)
		return summary->spread;

	Spread *const spread = spread_create(settings, arena);

	spread_merge(spread, summary, settings, arena);
	return spread_finalize(spread, summary, arena);
}

static bool
forget_spread(Summary *summary, Key key, Arena *arena)
{
	SpreadImage *const image = image_of(summary, arena);
	uint32_t index = 0;

	while (index < image->name_count && !key_equal(image->names[index].key, key))
		index++;
	if (index == image->name_count)
		return false;

	image->kept_total = spread_as_counts(summary, arena).total;
	spread_cover(image, spread_name_most(&image->names[index]));
	image->name_count--;
	memmove(&image->names[index], &image->names[index + 1],
			(image->name_count - index) * sizeof(SpreadName));
	*summary = (Summary){.shape = summary->shape, .spread = image};
	if (summary->shape.settings.max_bytes > 0)
		spread_fit(summary, arena);
	return true;
}

bool
summary_forget(Summary *summary, Key key, Arena *arena)
{
	return summary->shape.measure == MEASURE_SPREAD ? forget_spread(summary, key, arena)
													: forget_count(summary, key, arena);
}
