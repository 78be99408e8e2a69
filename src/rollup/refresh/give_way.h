/*
 * give_way.h
 *		Having a background refresh give way to DDL, as autovacuum does.
 */
#ifndef SKETCH_ROLLUP_GIVE_WAY_H
#define SKETCH_ROLLUP_GIVE_WAY_H

#pragma GCC visibility push(hidden)

/* It holds for the rest of the process, which must be a background worker. */
extern void give_way_to_others(void);

#pragma GCC visibility pop

#endif
