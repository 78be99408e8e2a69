/*
 * feeds.c
 *		Which rollups a stream feeds.
 *
 * Each rollup has a statement trigger on its stream.  The trigger does not capture the rows, so
 * they are counted even while it is disabled.  But it is dumped and restored with the stream, only
 * someone with rights on the stream can create it, and creating it waits for the writers.  So the
 * stream's triggers are the list of its rollups, and this file keeps that list for each backend.
 */
#include "postgres.h"

#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "pg/catalog/extension.h"
#include "rollup/sources/source.h"
#include "rollup/sources/stream/feeds.h"
#include "rollup/sources/tie.h"

typedef struct KnownStream
{
	Oid stream; /* hash key */
	Feeds feeds;
} KnownStream;

/* All of it is forgotten when any relation changes. */
static HTAB *streams = NULL;
static MemoryContext memory = NULL;
static uint64 known_in = 0;

static Target *
open_target(Relation stream, const Trigger *trigger)
{
	Target *target = target_open(tie_require_definition(trigger));

	if (target == NULL)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("a rollup of stream \"%s\" is not fully restored",
							   RelationGetRelationName(stream))));

	/* Without this check, anyone could feed a rollup from a stream of their own. */
	if (target->rollup->source != RelationGetRelid(stream) ||
		source_kind_of(target->rollup) != &stream_source)
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("\"%s\" is not the source of rollup \"%s\"",
							   RelationGetRelationName(stream), target->rollup->name)));
	encoder_skip_hashes(target->encoder);
	return target;
}

/* Triggers are listed in their order of firing.  Rows that are routed to a partition fire none. */
static bool
is_flushed(Relation stream, const TriggerDesc *triggers, Oid function)
{
	for (int i = 0; i < triggers->numtriggers && !stream->rd_rel->relispartition; i++)
	{
		const Trigger *trigger = &triggers->triggers[i];

		if (trigger->tgenabled != TRIGGER_DISABLED &&
			TRIGGER_TYPE_MATCHES(trigger->tgtype, TRIGGER_TYPE_STATEMENT, TRIGGER_TYPE_AFTER,
								 TRIGGER_TYPE_INSERT))
			return trigger->tgfoid == function && trigger->tgenabled == TRIGGER_FIRES_ALWAYS;
	}
	return false;
}

/* Taking a lock can rebuild the stream's relcache entry, so this works on a copy of the triggers.
 */
static Feeds
find_feeds(Relation stream)
{
	const Oid function = extension_stream_function();
	const TriggerDesc *triggers = CopyTriggerDesc(stream->trigdesc);
	List *definitions = NIL;
	List *targets = NIL;

	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		const Trigger *trigger = &triggers->triggers[i];

		/* A copy of a trigger must not count each row twice. */
		if (trigger->tgfoid != function || list_member_oid(definitions, tie_definition(trigger)))
			continue;
		definitions = lappend_oid(definitions, tie_definition(trigger));
		targets = lappend(targets, open_target(stream, trigger));
	}
	if (targets == NIL)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("stream \"%s\" has no rollup", RelationGetRelationName(stream)),
						errdetail("A stream keeps no rows, so these would be lost."),
						errhint("Call hc_create_rollup with the stream as its source first.")));
	return (Feeds){targets, is_flushed(stream, triggers, function)};
}

static void
remember(Oid stream, Feeds feeds, uint64 generation)
{
	if (memory == NULL)
		memory = AllocSetContextCreate(CacheMemoryContext, "streams", ALLOCSET_SMALL_SIZES);
	if (known_in != generation)
	{
		HASHCTL options = {
			.keysize = sizeof(Oid), .entrysize = sizeof(KnownStream), .hcxt = memory};

		known_in = 0;
		MemoryContextReset(memory);
		streams = hash_create("streams", 8, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
		known_in = generation;
	}

	MemoryContext outer = MemoryContextSwitchTo(memory);

	feeds.targets = list_copy(feeds.targets);
	MemoryContextSwitchTo(outer);
	((KnownStream *) hash_search(streams, &stream, HASH_ENTER, NULL))->feeds = feeds;
}

static bool
reopen(const Feeds *feeds)
{
	const ListCell *item;

	foreach (item, feeds->targets)
	{
		if (!target_reopen(lfirst(item), known_in))
			return false;
	}
	return true;
}

Feeds
feeds_open(Relation stream)
{
	const Oid relid = RelationGetRelid(stream);
	const KnownStream *known =
		known_in == target_generation() ? hash_search(streams, &relid, HASH_FIND, NULL) : NULL;

	if (known != NULL && reopen(&known->feeds))
		return known->feeds;

	const uint64 began = target_generation();
	const Feeds feeds = find_feeds(stream);

	remember(relid, feeds, began);
	return feeds;
}
