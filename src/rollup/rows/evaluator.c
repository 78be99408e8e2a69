/*
 * evaluator.c
 *		Evaluating the expressions of a rollup's measures on one row, with the owner's rights.
 *
 * A trigger runs as the writer, who must neither lend rights to the owner's functions nor steer
 * them.  So expressions run as the owner, under the restrictions of REFRESH MATERIALIZED VIEW.
 * The settings that they could read have fixed values meanwhile (see fixed_settings.c), and any
 * setting that they change is put back.  The functions of other extensions' and of users'
 * aggregates run in the same way.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "rollup/rows/evaluator.h"
#include "rollup/rows/fixed_settings.h"

#define MAX_EXPRESSIONS (3 * ROLLUP_MAX_MEASURES)

typedef struct Expression
{
	Expr *tree;
	int column; /* if that is all it is, else -1 */
	ExprState *state;
	uint64 row; /* the one for which "value" holds */
	NullableDatum value;
} Expression;

struct Evaluator
{
	const Rollup *rollup;
	int count;
	Expression expressions[MAX_EXPRESSIONS];
	bool runs_code;
	SettingsRead settings_read;
	bool is_running;
	uint64 row;

	/* The compiled expressions, and when they were compiled; see needs_compiling(). */
	MemoryContext compiled;
	TimestampTz compiled_at; /* the start of that statement, or 0 if they are not compiled */
	TimestampTz compiled_in; /* the start of that transaction */
	uint64 compiled_after;	 /* the value of catalog_changes then */
	ExprContext *context;

	const Datum *values;
	const bool *nulls;
};

/* What there is to go back to after working as a rollup's owner. */
typedef struct Caller
{
	Oid user;
	int security;
	int guc_level;
} Caller;

/* The rollup whose aggregate is running, or NULL. */
static const Rollup *aggregating = NULL;

/* Counts the changes to functions, types and domain constraints that this backend has heard of. */
static uint64 catalog_changes = 0;

static void
count_catalog_change(Datum unused, int cache, uint32 hash)
{
	(void) unused;
	(void) cache;
	(void) hash;
	catalog_changes++;
}

static void
watch_catalogs(void)
{
	static bool is_watching = false;

	if (is_watching)
		return;
	CacheRegisterSyscacheCallback(PROCOID, count_catalog_change, (Datum) 0);
	CacheRegisterSyscacheCallback(TYPEOID, count_catalog_change, (Datum) 0);
	CacheRegisterSyscacheCallback(CONSTROID, count_catalog_change, (Datum) 0);
	is_watching = true;
}

int
column_position(const Rollup *rollup, AttrNumber number)
{
	const ListCell *item;

	foreach (item, rollup->columns)
	{
		if (((const SourceColumn *) lfirst(item))->number == number)
			return foreach_current_index(item);
	}
	elog(ERROR, "rollup \"%s\" does not use column %d", rollup->name, number);
}

Evaluator *
evaluator_create(const Rollup *rollup)
{
	Evaluator *evaluator = palloc0(sizeof(Evaluator));

	watch_catalogs();
	evaluator->rollup = rollup;
	evaluator->compiled =
		AllocSetContextCreate(CurrentMemoryContext, "rollup expressions", ALLOCSET_SMALL_SIZES);
	return evaluator;
}

int
evaluator_add(Evaluator *evaluator, Expr *expression)
{
	const Expr *inner = expression;

	for (int i = 0; i < evaluator->count; i++)
	{
		if (equal(evaluator->expressions[i].tree, expression))
			return i;
	}
	while (IsA(inner, RelabelType))
		inner = ((const RelabelType *) inner)->arg;

	Expression *added = &evaluator->expressions[evaluator->count];

	*added = (Expression){.tree = expression, .column = -1};
	if (IsA(inner, Var))
		added->column = column_position(evaluator->rollup, ((const Var *) inner)->varattno);
	else
	{
		evaluator->runs_code = true;

		const SettingsRead read = settings_read_by(expression);

		evaluator->settings_read = Max(evaluator->settings_read, read);
	}
	return evaluator->count++;
}

/* Has each Var name its place in the row, and gives that place the Var's type. */
static bool
place_columns(Node *node, void *context)
{
	const Evaluator *evaluator = context;

	if (node == NULL || !IsA(node, Var))
		return node != NULL && expression_tree_walker(node, place_columns, context);

	Var *var = (Var *) node;

	var->varattno = (AttrNumber) (column_position(evaluator->rollup, var->varattno) + 1);
	TupleDescInitEntry(evaluator->context->ecxt_scantuple->tts_tupleDescriptor, var->varattno, NULL,
					   var->vartype, var->vartypmod, 0);
	return false;
}

static void
compile(Evaluator *evaluator)
{
	const List *columns = evaluator->rollup->columns;
	const ListCell *item;

	evaluator->compiled_at = 0;
	evaluator->compiled_in = GetCurrentTransactionStartTimestamp();
	evaluator->compiled_after = catalog_changes;
	MemoryContextReset(evaluator->compiled);

	MemoryContext outer = MemoryContextSwitchTo(evaluator->compiled);
	TupleDesc descriptor = CreateTemplateTupleDesc(list_length(columns));

	foreach (item, columns)
		TupleDescInitEntry(descriptor, (AttrNumber) (foreach_current_index(item) + 1), NULL,
						   ((const SourceColumn *) lfirst(item))->type, -1, 0);
	evaluator->context = CreateStandaloneExprContext();
	evaluator->context->ecxt_scantuple = MakeSingleTupleTableSlot(descriptor, &TTSOpsVirtual);

	for (int i = 0; i < evaluator->count; i++)
	{
		Expression *expression = &evaluator->expressions[i];

		if (expression->column >= 0)
			continue;

		Node *tree = copyObjectImpl(expression->tree);

		(void) place_columns(tree, evaluator);
		expression->state = ExecInitExpr(expression_planner((Expr *) tree), NULL);
	}
	MemoryContextSwitchTo(outer);
	evaluator->compiled_at = GetCurrentStatementStartTimestamp();
}

/*
 * Compiling inlines SQL functions and checks privileges, and a function may keep state that is only
 * meant to last for a query.  So users' code is compiled anew for each statement.  A procedure is
 * one statement however often it commits or replaces a function, so those events count too.
 */
static bool
needs_compiling(const Evaluator *evaluator)
{
	if (evaluator->settings_read != READS_ANY)
		return evaluator->compiled_at == 0;
	return evaluator->compiled_at != GetCurrentStatementStartTimestamp() ||
		   evaluator->compiled_in != GetCurrentTransactionStartTimestamp() ||
		   evaluator->compiled_after != catalog_changes;
}

static void
run_code(Evaluator *evaluator, void (*work)(void *context), void *context)
{
	if (needs_compiling(evaluator))
		compile(evaluator);

	TupleTableSlot *slot = evaluator->context->ecxt_scantuple;
	const int count = slot->tts_tupleDescriptor->natts;

	ExecClearTuple(slot);
	memcpy(slot->tts_values, evaluator->values, count * sizeof(Datum));
	memcpy(slot->tts_isnull, evaluator->nulls, count * sizeof(bool));
	ExecStoreVirtualTuple(slot);
	evaluator->context->ecxt_per_tuple_memory = CurrentMemoryContext;
	work(context);
}

static void
run_user_code(Evaluator *evaluator, void (*work)(void *context), void *context)
{
	ErrorContextCallback explanation = {error_context_stack, settings_explain_search_path,
										unconstify(Rollup *, evaluator->rollup)};

	error_context_stack = &explanation;
	evaluator->is_running = true;
	PG_TRY();
	{
		run_code(evaluator, work, context);
	}
	PG_CATCH();
	{
		/* A function that failed half way may have left its state unfit for another call. */
		evaluator->is_running = false;
		evaluator->compiled_at = 0;
		error_context_stack = explanation.previous;
		PG_RE_THROW();
	}
	PG_END_TRY();
	evaluator->is_running = false;
	error_context_stack = explanation.previous;
}

static Caller
become_owner(const Rollup *rollup, SettingsRead settings_read)
{
	Caller caller = {.guc_level = NewGUCNestLevel()};

	settings_fix(rollup, settings_read);
	GetUserIdAndSecContext(&caller.user, &caller.security);
	SetUserIdAndSecContext(rollup->owner, caller.security | SECURITY_LOCAL_USERID_CHANGE |
											  SECURITY_RESTRICTED_OPERATION);
	return caller;
}

static void
become_caller(const Caller *caller)
{
	AtEOXact_GUC(false, caller->guc_level);
	SetUserIdAndSecContext(caller->user, caller->security);
}

void
evaluator_check_no_aggregate(void)
{
	if (unlikely(aggregating != NULL))
		ereport(ERROR, (errcode(ERRCODE_INVALID_RECURSION),
						errmsg("an aggregate of rollup \"%s\" cannot use a rollup or its source",
							   aggregating->name)));
}

/*
 * An aggregate runs while deltas or entries are half written, at times after its statement has
 * ended.  So unlike an expression it gets a read-only transaction, and may need a snapshot.
 */
void
evaluator_run_aggregate(const Rollup *rollup, void (*work)(void *context), void *context)
{
	evaluator_check_no_aggregate();

	const bool was_read_only = XactReadOnly;
	const bool needs_snapshot = !ActiveSnapshotSet();
	const Caller caller = become_owner(rollup, READS_ANY);
	ErrorContextCallback explanation = {error_context_stack, settings_explain_search_path,
										unconstify(Rollup *, rollup)};

	if (needs_snapshot)
		PushActiveSnapshot(GetTransactionSnapshot());
	PG_TRY();
	{
		error_context_stack = &explanation;
		aggregating = rollup;
		XactReadOnly = true;
		work(context);
	}
	PG_FINALLY();
	{
		aggregating = NULL;
		XactReadOnly = was_read_only;
	}
	PG_END_TRY();
	if (needs_snapshot)
		PopActiveSnapshot();
	become_caller(&caller);
}

void
evaluator_run(Evaluator *evaluator, const Datum *values, const bool *nulls,
			  void (*work)(void *context), void *context)
{
	evaluator_check_no_aggregate();
	if (evaluator->is_running)
		ereport(ERROR, (errcode(ERRCODE_INVALID_RECURSION),
						errmsg("a measure of rollup \"%s\" writes to the rollup's source",
							   evaluator->rollup->name)));
	evaluator->values = values;
	evaluator->nulls = nulls;
	evaluator->row++;
	if (!evaluator->runs_code)
	{
		work(context);
		return;
	}

	const Caller caller = become_owner(evaluator->rollup, evaluator->settings_read);

	if (evaluator->settings_read == READS_ANY)
		run_user_code(evaluator, work, context);
	else
		run_code(evaluator, work, context);
	become_caller(&caller);
}

NullableDatum
evaluator_value(Evaluator *evaluator, int number)
{
	Expression *expression = &evaluator->expressions[number];

	if (expression->column >= 0)
		return (NullableDatum){evaluator->values[expression->column],
							   evaluator->nulls[expression->column]};
	if (expression->row != evaluator->row)
	{
		expression->value.value =
			ExecEvalExpr(expression->state, evaluator->context, &expression->value.isnull);
		expression->row = evaluator->row;
	}
	return expression->value;
}
