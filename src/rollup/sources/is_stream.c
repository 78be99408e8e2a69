/*
 * is_stream.c
 *		Telling a stream from other relations, which more than one kind of source has to do.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "commands/defrem.h"
#include "utils/syscache.h"

#include "rollup/sources/is_stream.h"

bool
is_stream_method(Oid method)
{
	return OidIsValid(method) && method == get_table_am_oid("hc_stream", true);
}

bool
relation_is_stream(Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));

	if (!HeapTupleIsValid(tuple))
		return false;

	const FormData_pg_class *form = (Form_pg_class) GETSTRUCT(tuple);
	const bool is_stream = form->relkind == RELKIND_RELATION && is_stream_method(form->relam);

	ReleaseSysCache(tuple);
	return is_stream;
}
