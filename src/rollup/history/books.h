/*
 * books.h
 *		One entry of its base tier, with all that a survey has found about it.
 */
#ifndef SKETCH_ROLLUP_BOOKS_H
#define SKETCH_ROLLUP_BOOKS_H

#include "rollup/history/survey.h"
#include "rollup/storage/store.h"

#pragma GCC visibility push(hidden)

/* A chunk of the stream, without its rows. */
typedef struct Posting
{
	ChunkKind kind;
	Tenure *tenure; /* NULL for a visit */
	RowSum sum;
	int64 last;
	TimestampTz written_at;
	bool is_taken; /* its rows are to be added to the measures */
	bool follows_aged; /* the entry had aged rows by the time that these were inserted */
} Posting;

typedef struct Books
{
	Survey *survey;
	int tier;
	EntryKey *key;
	int count;
	Posting *postings;

	Shares shares;		   /* what the queued chunks change; the caller adds the stored shares */
	Shares source;		   /* what each partition holds, of those that were read */
	bool has_source;	   /* all of them were */
	int64 changes;		   /* that need a rebuild */
	uint64 learned_digest; /* of history that had none, and has come back */
} Books;

/*
 * Reads the chunks of the survey's next entry; false after the last.  It allocates in the current
 * memory context.  The caller adds the stored shares, and must then call books_replay().
 */
extern bool books_read(Survey *survey, Books *books);

/* Adds stored shares to books->shares.  Those of a file that was rewritten go to the new file. */
extern void books_add_stored(Books *books, const Shares *stored);

/* Changes some shares as a queued chunk says. */
extern void posting_apply(const Posting *posting, Shares *shares);

/* Hands over the entry's chunks again, each with its posting.  It can be called repeatedly. */
typedef void (*PostingVisitor)(const Posting *posting, const Chunk *chunk, void *context);
extern void books_replay(const Books *books, PostingVisitor visit, void *context);

/* review.c */

typedef struct Verdict
{
	bool rebuilds; /* the chunks that are taken replace the entry, and do not add to it */
	Shares shares; /* of the entry after that */
	int doubts;
	int64 unapplied; /* changes that had to be given up on */
	int64 lost;		 /* rows that vanished with no trigger firing */
	int64 discarded; /* rows of history, by a rebuild that the user asked for */
} Verdict;

/* Decides what becomes of an entry, and marks the postings that are to be taken. */
extern Verdict review_entry(Books *books, const Stored *stored);

#pragma GCC visibility pop

#endif
