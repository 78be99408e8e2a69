/*
 * view.c
 *		The functions of which a rollup's view is made.  See reader.h.
 *
 * An entry that is not busy is answered for without a lookup, and so without a look at its ticket.
 * That answer would tell a stranger which entries have changes waiting.  So it is given only to a
 * place in a query that has shown a right ticket before.
 */
#include "postgres.h"

#include "rollup/read/busy.h"
#include "rollup/read/call.h"
#include "rollup/read/leaders.h"
#include "rollup/read/reader.h"

/* The places of arguments, after the definition.  The bucket and the groups follow the tier. */
enum
{
	LEADS_PART = 1,
	LEADS_PLACE,
	LEADS_TICKET,
	LEADS_TIER,
};

enum
{
	VALUE_MEASURE = 1,
	VALUE_TYPE,
	VALUE_TICKET,
	VALUE_TIER,
};

enum
{
	MEASURE_NUMBER = 1,
	MEASURE_STORED,
	MEASURE_STAGE,
	MEASURE_TICKET,
	MEASURE_TIER,
};

static int64
ticket_of(FunctionCallInfo fcinfo, int argument)
{
	if (PG_ARGISNULL(argument))
		call_refuse();
	return PG_GETARG_INT64(argument);
}

/* Called once in a query, so that the rollup is checked, and known to be in use, even if empty. */
PG_FUNCTION_INFO_V1(hc_rollup_open);
Datum
hc_rollup_open(PG_FUNCTION_ARGS)
{
	(void) reader_for(PG_GETARG_OID(0), fcinfo->flinfo->fn_mcxt);
	PG_RETURN_BOOL(true);
}

/* True for just one row of each entry that has rows and is within its tier's retention. */
PG_FUNCTION_INFO_V1(hc_rollup_leads);
Datum
hc_rollup_leads(PG_FUNCTION_ARGS)
{
	const bool is_stored = !PG_ARGISNULL(LEADS_PART);
	Call call;

	if (is_stored && PG_GETARG_INT32(LEADS_PART) != 0)
		PG_RETURN_BOOL(false);
	call_read(fcinfo, LEADS_TIER, true, &call);

	const int64 ticket = ticket_of(fcinfo, LEADS_TICKET);

	if (call.key.start < call.reader->kept_since[call.tier] || PG_ARGISNULL(LEADS_PLACE))
		PG_RETURN_BOOL(false);
	if (is_stored && call.site->has_shown_ticket &&
		!busy_may_include(call.reader, call.tier, &call.key))
		PG_RETURN_BOOL(true);

	const EntrySpan span = call_span(&call);
	const EntryContents *entry = leaders_check(
		call.reader, &span, is_stored, (ItemPointer) PG_GETARG_POINTER(LEADS_PLACE), ticket);

	if (entry == NULL || !entry->has_ticket)
		PG_RETURN_BOOL(false);
	call.site->has_shown_ticket = true;
	PG_RETURN_BOOL(true);
}

static Datum
look_up_measure(FunctionCallInfo fcinfo, const Call *call, int measure, int64 ticket)
{
	const EntrySpan span = call_span(call);
	const EntryContents *entry = reader_entry(call->reader, &span, ticket);

	if (!entry->has_ticket)
		call_refuse();
	call->site->has_shown_ticket = true;
	return call_return_measure(fcinfo, call, entry, measure);
}

/* A measure of an entry, given the value that the leading row has of it. */
PG_FUNCTION_INFO_V1(hc_rollup_measure);
Datum
hc_rollup_measure(PG_FUNCTION_ARGS)
{
	Call call;

	call_read(fcinfo, MEASURE_TIER, true, &call);

	const int measure = call_measure(fcinfo, MEASURE_NUMBER, &call);

	if (!call.site->has_shown_ticket ||
		!call_has_value(&call, measure, fcinfo->args[MEASURE_STAGE]))
		return look_up_measure(fcinfo, &call, measure, ticket_of(fcinfo, MEASURE_TICKET));
	fcinfo->isnull = PG_ARGISNULL(MEASURE_STORED);
	return PG_GETARG_DATUM(MEASURE_STORED);
}

/* The same for the views of release 1.1.0, which do not pass that value. */
PG_FUNCTION_INFO_V1(hc_rollup_value);
Datum
hc_rollup_value(PG_FUNCTION_ARGS)
{
	Call call;

	call_read(fcinfo, VALUE_TIER, true, &call);
	return look_up_measure(fcinfo, &call, call_measure(fcinfo, VALUE_MEASURE, &call),
						   ticket_of(fcinfo, VALUE_TICKET));
}
