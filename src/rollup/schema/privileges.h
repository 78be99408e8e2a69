/*
 * privileges.h
 *		The grants and comments on a rollup's objects.
 */
#ifndef SKETCH_ROLLUP_PRIVILEGES_H
#define SKETCH_ROLLUP_PRIVILEGES_H

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

/* A rollup bypasses row-level security, so ALTER DEFAULT PRIVILEGES must not open it to anyone. */
extern void privileges_revoke_defaults(const SpiContext *spi, Oid relid);

/* Gives a new view the grants and comments of the one that it replaces. */
extern void privileges_copy_view(const SpiContext *spi, Oid old_view, Oid new_view);

#pragma GCC visibility pop

#endif
