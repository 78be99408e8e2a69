/*
 * view.c
 *		hc_rollup_leads and hc_rollup_value, of which a rollup's views are made.  See reader.h.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "fmgr.h"
#include "storage/itemptr.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "rollup/read/reader.h"

/* The two functions differ only in their second and third arguments. */
typedef enum Argument
{
	ARG_DEFINITION,
	ARG_PART = 1,
	ARG_PLACE = 2,
	ARG_MEASURE = 1,
	ARG_TYPE = 2,
	ARG_TICKET,
	ARG_TIER,
	ARG_BUCKET,
	ARG_GROUPS, /* and on */
} Argument;

/* What a call site keeps. */
typedef struct CallSite
{
	int count;
	Oid types[ARG_GROUPS + ROLLUP_MAX_GROUPS];
	int16 result_length;
	bool result_by_value;
} CallSite;

typedef struct Call
{
	const CallSite *site;
	EntryReader *reader;
	int64 ticket;
	int tier;
	EntryKey key;
	Datum groups[ROLLUP_MAX_GROUPS];
	bool nulls[ROLLUP_MAX_GROUPS];
} Call;

static void refuse_call(void) __attribute__((noreturn));

static void
refuse_call(void)
{
	ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
					errmsg("this function is only for the view of a rollup")));
	pg_unreachable();
}

static const CallSite *
call_site(FunctionCallInfo fcinfo)
{
	if (fcinfo->flinfo->fn_extra != NULL)
		return fcinfo->flinfo->fn_extra;

	CallSite *site = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(CallSite));

	site->count = PG_NARGS();
	if (site->count < ARG_GROUPS || site->count > (int) lengthof(site->types) ||
		fcinfo->flinfo->fn_expr == NULL || get_fn_expr_variadic(fcinfo->flinfo))
		refuse_call();
	for (int i = 0; i < site->count; i++)
		site->types[i] = get_fn_expr_argtype(fcinfo->flinfo, i);
	get_typlenbyval(site->types[ARG_TYPE], &site->result_length, &site->result_by_value);
	fcinfo->flinfo->fn_extra = site;
	return site;
}

static void
read_call(FunctionCallInfo fcinfo, Call *call)
{
	call->site = call_site(fcinfo);
	if (PG_ARGISNULL(ARG_DEFINITION) || PG_ARGISNULL(ARG_TICKET) || PG_ARGISNULL(ARG_TIER) ||
		PG_ARGISNULL(ARG_BUCKET))
		refuse_call();
	call->reader = reader_for(PG_GETARG_OID(ARG_DEFINITION), fcinfo->flinfo->fn_mcxt);
	call->ticket = PG_GETARG_INT64(ARG_TICKET);
	call->tier = PG_GETARG_INT16(ARG_TIER);

	const Rollup *rollup = call->reader->rollup;

	if (call->site->count != ARG_GROUPS + rollup->ngroups || call->tier < 0 ||
		call->tier >= rollup->tiers.count || call->site->types[ARG_BUCKET] != rollup->time.type)
		refuse_call();
	for (int group = 0; group < rollup->ngroups; group++)
	{
		if (call->site->types[ARG_GROUPS + group] != rollup->groups[group].type)
			refuse_call();
		call->groups[group] = PG_GETARG_DATUM(ARG_GROUPS + group);
		call->nulls[group] = PG_ARGISNULL(ARG_GROUPS + group);
	}

	/* A row of the queue has the start of a bucket of the finest tier. */
	const int64 start = entry_seconds(rollup, PG_GETARG_DATUM(ARG_BUCKET));

	call->key = (EntryKey){call->tier == 0 ? start : entry_start(rollup, call->tier, start),
						   call->groups, call->nulls};
}

static uint32
hash_entry(const Call *call)
{
	const Grouping *grouping = call->reader->layout->grouping;
	uint32 hash = hash_bytes_uint32((uint32) (call->key.start + call->tier));

	for (int group = 0; group < grouping->count; group++)
	{
		if (!call->nulls[group])
			hash =
				hash_combine(hash, datum_image_hash(call->groups[group], grouping->by_value[group],
													grouping->lengths[group]));
	}
	return hash;
}

/* An entry can have thousands of deltas, so which is its last is remembered if this one is not. */
static bool
is_last_delta(const Call *call, ItemPointer place)
{
	EntryReader *reader = call->reader;
	const Grouping *grouping = reader->layout->grouping;
	LastDelta *known = &reader->last_deltas[hash_entry(call) % lengthof(reader->last_deltas)];

	if (!ItemPointerIsValid(place))
		return false;
	if (known->key != NULL && known->tier == call->tier &&
		entry_compare(grouping, known->key, &call->key) == 0)
		return ItemPointerEquals(&known->place, place);

	ItemPointerData last =
		entry_table_last(reader->queue, reader->snapshot, call->tier, &call->key,
						 reader_bucket_last(reader, call->tier, call->key.start));

	if (!ItemPointerIsValid(&last) || ItemPointerEquals(&last, place))
		return ItemPointerIsValid(&last);

	MemoryContext outer = MemoryContextSwitchTo(reader->memory);
	const LastDelta found = {entry_copy(grouping, &call->key), call->tier, last};

	if (known->key != NULL)
		entry_free(grouping, known->key);
	*known = found;
	MemoryContextSwitchTo(outer);
	return false;
}

/*
 * Of an entry with both segments and deltas, either its segment 0 or its last delta can lead.  A
 * query such as max(bucket) walks an index of each table until it meets a row that leads, so if one
 * table always lost, it could be walked to its end.  A hash of the segment's place tosses the coin.
 */
static bool
store_leads(const EntryContents *entry)
{
	const Segment *head = entry->stored.head;

	if (head == NULL || entry->deltas == 0)
		return head != NULL;
	return hash_bytes((const unsigned char *) &head->place, sizeof(ItemPointerData)) % 2 == 0;
}

/* True for just one row of each entry that has rows and is within its tier's retention. */
PG_FUNCTION_INFO_V1(hc_rollup_leads);
Datum
hc_rollup_leads(PG_FUNCTION_ARGS)
{
	const bool is_stored = !PG_ARGISNULL(ARG_PART);
	Call call;

	if (is_stored && PG_GETARG_INT32(ARG_PART) != 0)
		PG_RETURN_BOOL(false);
	read_call(fcinfo, &call);
	if (call.key.start < call.reader->kept_since[call.tier] || PG_ARGISNULL(ARG_PLACE) ||
		(!is_stored && !is_last_delta(&call, (ItemPointer) PG_GETARG_POINTER(ARG_PLACE))))
		PG_RETURN_BOOL(false);

	const EntryContents *entry = reader_entry(call.reader, call.tier, &call.key, call.ticket);

	PG_RETURN_BOOL(entry->has_ticket && entry->rows > 0 && store_leads(entry) == is_stored);
}

PG_FUNCTION_INFO_V1(hc_rollup_value);
Datum
hc_rollup_value(PG_FUNCTION_ARGS)
{
	const int measure = PG_ARGISNULL(ARG_MEASURE) ? -1 : PG_GETARG_INT32(ARG_MEASURE);
	Call call;

	read_call(fcinfo, &call);

	const Rollup *rollup = call.reader->rollup;

	if (measure < 0 || measure >= rollup->nmeasures ||
		call.site->types[ARG_TYPE] != rollup->measures[measure].type)
		refuse_call();

	const EntryContents *entry = reader_entry(call.reader, call.tier, &call.key, call.ticket);

	if (!entry->has_ticket)
		refuse_call();

	/* The working states can take megabytes, and a row of the view has one for each measure. */
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup measure", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	NullableDatum result = reader_measure(call.reader, entry, measure);

	MemoryContextSwitchTo(outer);
	if (!result.isnull)
		result.value =
			datumCopy(result.value, call.site->result_by_value, call.site->result_length);
	MemoryContextDelete(memory);
	fcinfo->isnull = result.isnull;
	return result.value;
}
