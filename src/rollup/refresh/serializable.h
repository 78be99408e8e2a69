/*
 * serializable.h
 *		Keeping a refresh from causing serialization failures in other transactions.
 */
#ifndef SKETCH_ROLLUP_SERIALIZABLE_H
#define SKETCH_ROLLUP_SERIALIZABLE_H

#pragma GCC visibility push(hidden)

/*
 * Between these calls, a SERIALIZABLE transaction reads and writes as a REPEATABLE READ one does.
 * Pass the result of the first to the second.  After an error, the abort does the resuming.
 */
extern bool serializable_suspend(void);
extern void serializable_resume(bool was_suspended);

#pragma GCC visibility pop

#endif
