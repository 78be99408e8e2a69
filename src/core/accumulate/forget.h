/*
 * forget.h
 *		Erasing a key's name from a sketch.
 */
#ifndef SKETCH_FORGET_H
#define SKETCH_FORGET_H

#include "core/summary/summary.h"

/*
 * Makes the key one of those without a name.  The total stays, and all bounds
 * hold.  Returns false, and changes nothing, if the key has no name.
 */
extern bool summary_forget(Summary *summary, Key key, Arena *arena);

#endif
