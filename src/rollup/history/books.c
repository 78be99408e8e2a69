/*
 * books.c
 *		One entry of its base tier, with all that a survey has found about it.
 *
 * An entry's chunks need not fit in memory, so they are read twice: first for what they come to,
 * and then, once it is known which of them count, for their rows.
 */
#include "postgres.h"

#include "rollup/history/books.h"

void
posting_apply(const Posting *posting, Shares *shares)
{
	const int32 tenure = posting->tenure->id;

	switch (posting->kind)
	{
		case CHUNK_JOINED:
		case CHUNK_SCANNED:
			shares_add(shares, tenure, posting->sum);
			break;
		case CHUNK_LEFT:
			shares_move(shares, tenure, SHARE_STALE, posting->sum);
			break;
		case CHUNK_REVISED:
			shares_move(shares, SHARE_STALE, tenure, posting->sum);
			break;
		case CHUNK_AGED:
			shares_move(shares, tenure, SHARE_AGED, posting->sum);
			break;
		case CHUNK_FROZEN:
			shares_move(shares, SHARE_AGED, tenure, posting->sum);
			break;
		case CHUNK_AMENDED:
			shares_add(shares, tenure, (RowSum){.identity = posting->sum.identity});
			break;
		case CHUNK_VISIT:
			break;
	}
}

static void
post(Books *books, const Chunk *chunk)
{
	/* The array doubles whenever the count reaches a power of two. */
	if (books->count > 0 && (books->count & (books->count - 1)) == 0)
		books->postings = repalloc_huge(books->postings, 2 * (Size) books->count * sizeof(Posting));

	Posting *posting = &books->postings[books->count++];

	*posting = (Posting){.kind = chunk->kind, .sum = chunk->sum, .last = chunk->last, .written_at = chunk->written_at, .is_taken = chunk->kind == CHUNK_JOINED};
	if (chunk->kind == CHUNK_VISIT)
		return;
	posting->tenure = tenures_at(books->survey->tenures, &chunk->place);
	if (posting->tenure->rewritten_as != NULL)
		posting->tenure = posting->tenure->rewritten_as;
	posting_apply(posting, chunk->kind == CHUNK_SCANNED ? &books->source : &books->shares);
	if (chunk->kind == CHUNK_LEFT || chunk->kind == CHUNK_REVISED)
		books->changes += chunk->changes;
	books->has_source |= chunk->kind == CHUNK_LEFT;
}

void
books_add_stored(Books *books, const Shares *stored)
{
	for (int i = 0; i < stored->count; i++)
	{
		const Share *share = &stored->items[i];
		const Tenure *tenure = tenures_by_id(books->survey->tenures, share->tenure);
		const Tenure *rewritten = tenure != NULL ? tenure->rewritten_as : NULL;

		shares_add(&books->shares, rewritten != NULL ? rewritten->id : share->tenure, share->sum);
	}
}

static bool
belongs(const Books *books, const Chunk *chunk)
{
	const Layout *layout = books->survey->store->layout;
	const EntryKey key =
		books->tier == 0 ? chunk->key : entry_in_tier(layout->rollup, books->tier, &chunk->key);

	return entry_compare(layout->grouping, &key, books->key) == 0;
}

bool
books_read(Survey *survey, Books *books)
{
	const Layout *layout = survey->store->layout;

	sorter_mark(survey->sorter);

	const Chunk *chunk = sorter_next(survey->sorter);

	if (chunk == NULL)
		return false;
	*books = (Books){
		.survey = survey,
		.tier = floors_base(&survey->floors, chunk->key.start),
		.key = entry_copy(layout->grouping, &chunk->key),
		.postings = palloc(sizeof(Posting)),
	};
	if (books->tier > 0)
		books->key->start = entry_start(layout->rollup, books->tier, books->key->start);
	books->has_source = scope_has_time(survey->whole, books->key->start);

	do
	{
		post(books, chunk);
		chunk = sorter_next(survey->sorter);
	} while (chunk != NULL && belongs(books, chunk));
	return true;
}

void
books_replay(const Books *books, PostingVisitor visit, void *context)
{
	sorter_rewind(books->survey->sorter);
	for (int i = 0; i < books->count; i++)
	{
		const Chunk *chunk = sorter_next(books->survey->sorter);

		if (visit != NULL)
			visit(&books->postings[i], chunk, context);
	}
}
