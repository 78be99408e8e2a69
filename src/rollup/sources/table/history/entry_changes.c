/*
 * entry_changes.c
 *		One entry of its base tier, with the headers of all deltas that the collector has for it.
 *
 * An entry's deltas need not fit in memory, so they are read twice: first for their headers, and
 * then, once it is known which of them count, for their rows.
 */
#include "postgres.h"

#include "rollup/sources/table/history/entry_changes.h"

void
delta_header_apply(const DeltaHeader *header, Contributions *contributions)
{
	const int32 version = header->version->id;

	switch (header->kind)
	{
		case DELTA_JOINED:
		case DELTA_SCANNED:
			contributions_add(contributions, version, header->sum);
			break;
		case DELTA_LEFT:
			contributions_move(contributions, version, CONTRIBUTION_STALE, header->sum);
			break;
		case DELTA_REVISED:
			contributions_move(contributions, CONTRIBUTION_STALE, version, header->sum);
			break;
		case DELTA_AGED:
			contributions_move(contributions, version, CONTRIBUTION_AGED, header->sum);
			break;
		case DELTA_FROZEN:
			contributions_move(contributions, CONTRIBUTION_AGED, version, header->sum);
			break;
		case DELTA_AMENDED:
			contributions_add(contributions, version, (RowSum){.identity = header->sum.identity});
			break;
		case DELTA_VISIT:
			break;
	}
}

static void
post(EntryChanges *entry, const Delta *delta)
{
	/* The array doubles whenever the count reaches a power of two. */
	if (entry->count > 0 && (entry->count & (entry->count - 1)) == 0)
		entry->headers =
			repalloc_huge(entry->headers, 2 * (Size) entry->count * sizeof(DeltaHeader));

	DeltaHeader *header = &entry->headers[entry->count++];

	*header = (DeltaHeader){.kind = delta->kind,
							.sum = delta->sum,
							.last = delta->last,
							.written_at = delta->written_at,
							.is_taken = delta->kind == DELTA_JOINED};
	if (delta->kind == DELTA_VISIT)
		return;
	header->version = versions_at(entry->collector->versions, &delta->place);
	if (header->version->rewritten_as != NULL)
		header->version = header->version->rewritten_as;
	delta_header_apply(header,
					   delta->kind == DELTA_SCANNED ? &entry->source : &entry->contributions);
	if (delta->kind == DELTA_LEFT || delta->kind == DELTA_REVISED)
		entry->changes += delta->changes;
	entry->has_source |= delta->kind == DELTA_LEFT;
}

void
entry_changes_add_stored(EntryChanges *entry, const Contributions *stored)
{
	for (int i = 0; i < stored->count; i++)
	{
		const Contribution *contribution = &stored->items[i];
		const PartitionVersion *version =
			versions_by_id(entry->collector->versions, contribution->version);
		const PartitionVersion *rewritten = version != NULL ? version->rewritten_as : NULL;

		contributions_add(&entry->contributions,
						  rewritten != NULL ? rewritten->id : contribution->version,
						  contribution->sum);
	}
}

static bool
belongs(const EntryChanges *entry, const Delta *delta)
{
	const Layout *layout = entry->collector->store->layout;
	const EntryKey key =
		entry->tier == 0 ? delta->key : entry_in_tier(layout->rollup, entry->tier, &delta->key);

	return entry_compare(layout->grouping, &key, entry->key) == 0;
}

bool
entry_changes_read(Collector *collector, EntryChanges *entry)
{
	const Layout *layout = collector->store->layout;

	sorter_mark(collector->sorter);

	const Delta *delta = sorter_next(collector->sorter);

	if (delta == NULL)
		return false;
	*entry = (EntryChanges){
		.collector = collector,
		.tier = floors_base(&collector->floors, delta->key.start),
		.key = entry_copy(layout->grouping, &delta->key),
		.headers = palloc(sizeof(DeltaHeader)),
	};
	if (entry->tier > 0)
		entry->key->start = entry_start(layout->rollup, entry->tier, entry->key->start);
	entry->has_source = scope_has_time(collector->whole, entry->key->start);

	do
	{
		post(entry, delta);
		delta = sorter_next(collector->sorter);
	} while (delta != NULL && belongs(entry, delta));
	return true;
}

void
entry_changes_replay(const EntryChanges *entry, DeltaVisitor visit, void *context)
{
	sorter_rewind(entry->collector->sorter);
	for (int i = 0; i < entry->count; i++)
	{
		const Delta *delta = sorter_next(entry->collector->sorter);

		if (visit != NULL)
			visit(&entry->headers[i], delta, context);
	}
}

static void
merge_if_taken(const DeltaHeader *header, const Delta *delta, void *merge)
{
	if (header->is_taken)
		merge_add_delta(merge, delta);
}

void
entry_changes_merge(const EntryChanges *entry, Merge *merge, const Contributions *contributions,
					int health_flags, bool replaces)
{
	const Contributions change = merge_change(merge, contributions, health_flags, replaces);

	versions_count(entry->collector->versions, &change);
	entry_changes_replay(entry, merge_if_taken, merge);
}
