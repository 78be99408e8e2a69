/*
 * parallel.h
 *		Running a query without parallel workers when it may have to evaluate measures.
 */
#ifndef SKETCH_ROLLUP_PARALLEL_H
#define SKETCH_ROLLUP_PARALLEL_H

#pragma GCC visibility push(hidden)

/* To be called once in a backend, before it runs its first plan that reads a rollup. */
extern void parallel_install_hook(void);

#pragma GCC visibility pop

#endif
