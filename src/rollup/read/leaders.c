/*
 * leaders.c
 *		Choosing the one row of the store or the queue that stands for an entry in a query.
 *
 * A query meets the rows of an entry in any order, and asks of each whether it leads.  Only two
 * can: the first segment 0, and the last delta.  One step in an index finds either, so the other
 * rows are turned down without reading the entry.  An entry can have thousands of deltas, and a
 * wide bucket as many segments, so the answer is remembered for the next of them.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "utils/datum.h"

#include "rollup/read/leaders.h"
#include "rollup/read/reader.h"

/*
 * A scan in order of time meets every group before it comes back to the first.  This is several
 * times the number of groups that commonly have rows at one time.
 */
#define CANDIDATES_KEPT 16384

/* The row of one table that can lead a span. */
typedef struct Candidate
{
	EntrySpan span;
	EntryKey *key; /* the copy that the span points into */
	bool is_stored;
	ItemPointerData place;
	bool came_late; /* it was looked for on behalf of another row */
} Candidate;

struct Leaders
{
	Candidate *candidates[CANDIDATES_KEPT]; /* by a hash of the span */
};

static uint32
slot_of(const Grouping *grouping, const EntrySpan *span, bool is_stored)
{
	uint32 hash = hash_bytes_uint32((uint32) (span->key.start + span->tier)) + is_stored;

	for (int group = 0; group < grouping->count; group++)
	{
		if (!span->key.nulls[group])
			hash = hash_combine(hash,
								datum_image_hash(span->key.groups[group], grouping->by_value[group],
												 grouping->lengths[group]));
	}
	return hash % CANDIDATES_KEPT;
}

static void
remember(EntryReader *reader, uint32 slot, const EntrySpan *span, bool is_stored,
		 ItemPointerData place, bool came_late)
{
	const Grouping *grouping = reader->layout->grouping;
	MemoryContext outer = MemoryContextSwitchTo(reader->memory);
	EntryKey *key = entry_copy(grouping, &span->key);

	if (reader->leaders == NULL)
		reader->leaders = palloc0(sizeof(Leaders));

	Candidate **known = &reader->leaders->candidates[slot];

	if (*known == NULL)
		*known = palloc(sizeof(Candidate));
	else
		entry_free(grouping, (*known)->key);
	**known = (Candidate){*span, key, is_stored, place, came_late};
	(*known)->span.key = *key;
	MemoryContextSwitchTo(outer);
}

/*
 * The first segment of a wide bucket is mostly the first that a query meets.  All its segments must
 * then be read anyway, which spares the step in the index.  But two spans that keep taking each
 * other's slot would be read again for every row, so they get that step once a read has been in
 * vain.
 */
static ItemPointerData
find_first_segment(EntryReader *reader, const EntrySpan *span, const Candidate *evicted,
				   int64 ticket)
{
	ItemPointerData nowhere;

	if (evicted != NULL && evicted->came_late)
		return entry_table_first(reader->store, reader->snapshot, span->tier, &span->key,
								 span->last);

	const Segment *head = reader_entry(reader, span, ticket)->stored.head;

	ItemPointerSetInvalid(&nowhere);
	return head != NULL ? head->place : nowhere;
}

static bool
is_candidate(EntryReader *reader, const EntrySpan *span, bool is_stored, ItemPointer place,
			 int64 ticket)
{
	if (is_stored && !span->is_wide)
		return true;
	if (!ItemPointerIsValid(place))
		return false;

	const uint32 slot = slot_of(reader->layout->grouping, span, is_stored);
	Candidate *known = reader->leaders != NULL ? reader->leaders->candidates[slot] : NULL;

	if (known != NULL && known->is_stored == is_stored && spans_equal(reader, &known->span, span))
		return ItemPointerEquals(&known->place, place);

	ItemPointerData found = is_stored ? find_first_segment(reader, span, known, ticket)
									  : entry_table_last(reader->queue, reader->snapshot,
														 span->tier, &span->key, span->last);

	if (!ItemPointerIsValid(&found))
		return false;

	const bool is_found = ItemPointerEquals(&found, place);

	/* The last delta mostly comes last, and then nobody asks again. */
	if (is_stored || !is_found)
		remember(reader, slot, span, is_stored, found, !is_found);
	return is_found;
}

/*
 * Where there are both segments and deltas, either candidate can lead.  A query such as max(bucket)
 * walks an index of each table until it meets a row that leads, so if one table always lost, it
 * could be walked to its end.  A hash of the segment's place tosses the coin.
 */
static bool
store_leads(const EntryContents *entry)
{
	const Segment *head = entry->stored.head;

	if (head == NULL || entry->deltas == 0)
		return head != NULL;
	return hash_bytes((const unsigned char *) &head->place, sizeof(ItemPointerData)) % 2 == 0;
}

const EntryContents *
leaders_check(EntryReader *reader, const EntrySpan *span, bool is_stored, ItemPointer place,
			  int64 ticket)
{
	if (!is_candidate(reader, span, is_stored, place, ticket))
		return NULL;

	const EntryContents *entry = reader_entry(reader, span, ticket);

	return entry->rows > 0 && store_leads(entry) == is_stored ? entry : NULL;
}
