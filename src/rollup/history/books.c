/*
 * books.c
 *		One entry of its base tier, with all that a survey has found about it.
 *
 * An entry's chunks need not fit in memory, so they are read twice: first for what they come to,
 * and then, once it is known which of them count, for their rows.
 */
#include "postgres.h"

#include "rollup/history/books.h"

static void
post(Books *books, const Chunk *chunk)
{
	Tenure *tenure =
		chunk->kind == CHUNK_VISIT ? NULL : tenures_at(books->survey->tenures, &chunk->place);

	/* The array doubles whenever the count reaches a power of two. */
	if (books->count > 0 && (books->count & (books->count - 1)) == 0)
		books->postings = repalloc_huge(books->postings, 2 * (Size) books->count * sizeof(Posting));
	books->postings[books->count++] =
		(Posting){chunk->kind, tenure, chunk->sum, chunk->last, chunk->kind == CHUNK_JOINED};

	switch (chunk->kind)
	{
		case CHUNK_JOINED:
			shares_add(&books->shares, tenure->id, chunk->sum);
			break;
		case CHUNK_LEFT:
			shares_move(&books->shares, tenure->id, SHARE_STALE, chunk->sum);
			books->changes += chunk->changes;
			books->has_source = true;
			break;
		case CHUNK_REVISED:
			shares_move(&books->shares, SHARE_STALE, tenure->id, chunk->sum);
			books->changes += chunk->changes;
			break;
		case CHUNK_AGED:
			shares_move(&books->shares, tenure->id, SHARE_AGED, chunk->sum);
			break;
		case CHUNK_FROZEN:
			shares_move(&books->shares, SHARE_AGED, tenure->id, chunk->sum);
			break;
		case CHUNK_SCANNED:
			shares_add(&books->source, tenure->id, chunk->sum);
			break;
		case CHUNK_VISIT:
			break;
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
