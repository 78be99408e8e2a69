/*
 * caller.h
 *		Who has called a transition function, and where its result may go.
 */
#ifndef SKETCH_PG_CALLER_H
#define SKETCH_PG_CALLER_H

#include "fmgr.h"

#pragma GCC visibility push(hidden)

/*
 * Whether the caller of a transition or combine function is known to pass its
 * result, in read-write form, to no function but ours.  "final" is our final
 * function.  The call must be in an aggregate or a window.
 */
extern bool caller_keeps_state_private(FunctionCallInfo fcinfo, PGFunction final);

#pragma GCC visibility pop

#endif
