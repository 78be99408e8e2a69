/*
 * host.h
 *		base/host.h inside the server.
 */
#ifndef SKETCH_PG_HOST_H
#define SKETCH_PG_HOST_H

#pragma GCC visibility push(hidden)

/* Prepares this process for running the core.  Call it once, when the library is loaded. */
extern void host_init(void);

#pragma GCC visibility pop

#endif
