/*
 * access.c
 *		Who may read a rollup other than through its view.
 *
 * The function of a rollup's name is SQL which the planner inlines, so that a condition on the
 * groups reaches the indexes.  An inlined function reads with its caller's rights, so the view
 * behind it is open to all, and asks hc_rollup_may_read whether the caller may read the rollup's
 * own view.  One GRANT then serves both.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "nodes/supportnodes.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "rollup/read/access.h"

void
access_check_view(Oid view)
{
	AclResult result = pg_class_aclcheck(view, GetUserId(), ACL_SELECT);

	if (result != ACLCHECK_OK)
		aclcheck_error(result, OBJECT_VIEW, get_rel_name(view));
}

void
access_check_reader(EntryReader *reader)
{
	const Oid role = GetUserId();

	if (reader->permitted_role == role)
		return;
	access_check_view(reader->rollup->relations[ROLLUP_VIEW]);
	reader->permitted_role = role;
}

PG_FUNCTION_INFO_V1(hc_rollup_may_read);
Datum
hc_rollup_may_read(PG_FUNCTION_ARGS)
{
	access_check_view(PG_GETARG_OID(0));
	PG_RETURN_BOOL(true);
}

/*
 * Checks while planning too, or a stranger's EXPLAIN could learn from the statistics of the groups.
 * The call stays in the plan, which another role may run later.
 */
PG_FUNCTION_INFO_V1(hc_rollup_may_read_support);
Datum
hc_rollup_may_read_support(PG_FUNCTION_ARGS)
{
	const Node *request = (const Node *) PG_GETARG_POINTER(0);

	if (IsA(request, SupportRequestSimplify))
	{
		const Const *view = linitial(((const SupportRequestSimplify *) request)->fcall->args);

		if (IsA(view, Const) && !view->constisnull)
			access_check_view(DatumGetObjectId(view->constvalue));
	}
	PG_RETURN_POINTER(NULL);
}
