/*
 * replay.c
 *		Applying the changes to an entry's shares in the order in which they were made.
 *
 * INSERT then DELETE leaves the same chunks in the queue as DELETE then INSERT, but only in the
 * second case have rows come back.  So the chunks are applied one statement at a time, and what a
 * statement inserts is compared only with the history that the entry had by then.
 *
 * Each step depends on nothing but the shares and the statement, and a refresh stores the shares.
 * It therefore makes no difference whether a refresh ran between two statements.
 */
#include "postgres.h"

#include "rollup/history/matching.h"
#include "rollup/history/replay.h"
#include "rollup/storage/state.h"

typedef struct Replay
{
	Books *books;
	Posting **postings; /* those from the queue, in the order of their statements */
	int count;
	Shares awaited; /* rows that attached tables brought, until their turn comes */
	Shares brought; /* those that then turned out to be new */
} Replay;

/* The postings of one statement are those from "first" up to, but not including, "end". */
typedef struct Statement
{
	int first;
	int end;
} Statement;

/* Chunks that 1.1.0 queued have no time, and stay in the order of the queue's pages. */
static int
compare_postings(const void *a, const void *b)
{
	const Posting *x = *(Posting *const *) a;
	const Posting *y = *(Posting *const *) b;

	if (x->written_at != y->written_at)
		return x->written_at < y->written_at ? -1 : 1;
	return (x > y) - (x < y);
}

/* Where the time is not known, a run of chunks that all add rows, or all do not, stands in. */
static Statement
statement_at(const Replay *replay, int first)
{
	Posting *const *postings = replay->postings;
	int end = first + 1;

	while (end < replay->count && postings[end]->written_at == postings[first]->written_at &&
		   (postings[end]->written_at != 0 ||
			(postings[end]->kind == CHUNK_JOINED) == (postings[first]->kind == CHUNK_JOINED)))
		end++;
	return (Statement){first, end};
}

/* For each newly attached table, the rows that it has now less those that the triggers saw. */
static Shares
rows_brought(const Books *books)
{
	Shares brought = shares_difference(&books->source, &books->shares);

	for (int i = 0; i < brought.count; i++)
	{
		const Tenure *tenure = tenures_by_id(books->survey->tenures, brought.items[i].tenure);

		if (tenure == NULL || !tenure->is_scanned || tenure->is_rewritten ||
			brought.items[i].sum.rows <= 0)
			brought.items[i].sum = NO_ROWS;
	}
	return brought;
}

/* Adds the awaited rows of some tables to the shares.  Unless "may_be_new", only if they match. */
static bool
attach_together(Replay *replay, Share *tables, int count, bool may_be_new)
{
	Books *books = replay->books;
	Arrival arrival = {0};

	for (int i = 0; i < count; i++)
	{
		if (tables[i].sum.rows == 0)
			continue;
		arrival.sum = sum_plus(arrival.sum, tables[i].sum);
		arrival.tenures =
			lappend(arrival.tenures, tenures_by_id(books->survey->tenures, tables[i].tenure));
	}

	const bool is_counted = match_history(books, &arrival);

	for (int i = 0; i < count && (is_counted || may_be_new); i++)
	{
		shares_add(&books->shares, tables[i].tenure, tables[i].sum);
		if (!is_counted)
			shares_add(&replay->brought, tables[i].tenure, tables[i].sum);
		tables[i].sum = NO_ROWS;
	}
	return is_counted;
}

/*
 * ATTACH leaves no time behind, but it came before any write to the table.  The table's rows may be
 * some history by themselves, or together with those of other new tables, as after a split.
 */
static void
attach(Replay *replay, int32 tenure)
{
	Shares *awaited = &replay->awaited;

	for (int i = 0; i < awaited->count; i++)
	{
		Share *table = &awaited->items[i];

		if (table->tenure == tenure && table->sum.rows > 0 &&
			!attach_together(replay, table, 1, false) &&
			!attach_together(replay, awaited->items, awaited->count, false))
		{
			/* Rows that were inserted since the ATTACH get their own turn. */
			if (sum_equal(table->sum, shares_get(&replay->books->source, tenure)))
				match_ends_of_table(replay->books,
									tenures_by_id(replay->books->survey->tenures, tenure));
			(void) attach_together(replay, table, 1, true);
		}
	}
}

/* A file that lost rows which it was never given had them from the table's file before it. */
static void
inherit_if_short(Shares *shares, const Posting *posting)
{
	const Tenure *tenure = posting->tenure;

	for (const Tenure *earlier = tenure->previous;
		 earlier != NULL && !tenure_is_present(tenure) &&
		 shares_get(shares, tenure->id).rows < posting->sum.rows;
		 earlier = earlier->previous)
		shares_move(shares, earlier->id, tenure->id, shares_get(shares, earlier->id));
}

/* Applies all that a statement did except to insert.  What it aged gets a share of its own. */
static void
apply_removals(Replay *replay, Statement statement)
{
	Shares *shares = &replay->books->shares;
	const RowSum aged_before = shares_get(shares, SHARE_AGED);

	for (int i = statement.first; i < statement.end; i++)
	{
		const Posting *posting = replay->postings[i];

		attach(replay, posting->tenure->id);
		if (posting->kind == CHUNK_LEFT || posting->kind == CHUNK_AGED)
			inherit_if_short(shares, posting);

		/* The table was attached with these rows, and was detached before any refresh read it. */
		if (posting->kind == CHUNK_AGED && !posting->tenure->is_stored &&
			!tenure_is_present(posting->tenure) &&
			shares_get(shares, posting->tenure->id).rows < posting->sum.rows)
			replay->books->survey->doubts |= DOUBT_UNCOUNTED;
	}
	for (int i = statement.first; i < statement.end; i++)
	{
		if (replay->postings[i]->kind != CHUNK_JOINED)
			posting_apply(replay->postings[i], shares);
	}
	shares_note_delete(shares, sum_minus(shares_get(shares, SHARE_AGED), aged_before));
}

static Arrival
inserted_by(const Replay *replay, Statement statement)
{
	Arrival arrival = {.is_inserted = true, .last = PG_INT64_MIN};

	for (int i = statement.first; i < statement.end; i++)
	{
		const Posting *posting = replay->postings[i];

		if (!posting->is_taken)
			continue;
		arrival.sum = sum_plus(arrival.sum, posting->sum);
		arrival.tenures = list_append_unique_ptr(arrival.tenures, posting->tenure);
		arrival.last = Max(arrival.last, posting->last);
	}
	return arrival;
}

static void
skip_inserts(const Replay *replay, Statement statement)
{
	for (int i = statement.first; i < statement.end; i++)
		replay->postings[i]->is_taken = false;
}

/*
 * The measures still count the stale rows, which they should not.  Inserts with the same times and
 * inputs can take their place, whether or not they are the same rows, and that spares a rebuild.
 */
static void
offset_stale(const Replay *replay, Statement statement)
{
	Shares *shares = &replay->books->shares;
	const RowSum stale = shares_get(shares, SHARE_STALE);

	if (stale.rows <= 0 || !sum_equal(stale, inserted_by(replay, statement).sum))
		return;
	shares_set(shares, SHARE_STALE, NO_ROWS);
	skip_inserts(replay, statement);
}

/*
 * A load in several statements is recognized once all that its partition holds equals some history.
 * The pieces that are still in the queue need not be added.  Those that an earlier refresh has
 * added are counted twice, which the review finds when it balances the shares.
 */
static void
match_partition(const Replay *replay, Statement statement, Tenure *tenure, int64 last)
{
	Books *books = replay->books;
	const Arrival held = {shares_get(&books->shares, tenure->id), list_make1(tenure), true, last};

	if (shares_get(&replay->brought, tenure->id).rows != 0 || !match_history(books, &held))
		return;
	for (int i = 0; i < statement.end; i++)
	{
		if (replay->postings[i]->tenure == tenure)
			replay->postings[i]->is_taken = false;
	}
}

static void
apply_inserts(const Replay *replay, Statement statement)
{
	Books *books = replay->books;
	const Arrival arrival = inserted_by(replay, statement);
	bool may_match = books->survey->job->rollup->on_reload != ON_RELOAD_ALWAYS_ADD &&
					 tenures_have_history(books->survey->tenures, &books->shares);
	const ListCell *item;

	for (int i = statement.first; i < statement.end; i++)
	{
		Posting *posting = replay->postings[i];

		if (posting->kind != CHUNK_JOINED)
			continue;
		posting->follows_aged = shares_aged(&books->shares).rows > 0;

		/* A partition that is short of rows has had some deleted that were never counted. */
		may_match &= shares_get(&books->shares, posting->tenure->id).rows >= 0;
		posting_apply(posting, &books->shares);
	}
	if (may_match && match_history(books, &arrival))
	{
		skip_inserts(replay, statement);
		return;
	}
	foreach (item, arrival.tenures)
	{
		if (may_match)
			match_partition(replay, statement, lfirst(item), arrival.last);
	}
	offset_stale(replay, statement);
}

Shares
replay_changes(Books *books, const Shares *stored)
{
	Replay replay = {
		.books = books,
		.postings = MemoryContextAllocHuge(CurrentMemoryContext, books->count * sizeof(Posting *)),
	};

	books_add_stored(books, stored);
	replay.awaited = rows_brought(books);
	books->shares = (Shares){0};
	books_add_stored(books, stored);

	for (int i = 0; i < books->count; i++)
	{
		if (chunk_is_queued(books->postings[i].kind))
			replay.postings[replay.count++] = &books->postings[i];
	}
	qsort(replay.postings, replay.count, sizeof(Posting *), compare_postings);

	for (Statement next = {0}; next.end < replay.count;)
	{
		next = statement_at(&replay, next.end);
		apply_removals(&replay, next);
		apply_inserts(&replay, next);
	}
	for (int i = 0; i < replay.awaited.count; i++)
		attach(&replay, replay.awaited.items[i].tenure);

	/* Rows that were inserted and then deleted need not be added and then taken out. */
	offset_stale(&replay, (Statement){0, replay.count});
	for (Statement next = {0}; next.end < replay.count;)
	{
		next = statement_at(&replay, next.end);
		offset_stale(&replay, next);
	}
	return replay.brought;
}
