/*
 * value.h
 *		Between a datum of type sketch and a Summary.
 */
#ifndef SKETCH_PG_VALUE_H
#define SKETCH_PG_VALUE_H

#include "fmgr.h"
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#include "core/format/format.h"

/* PostgreSQL 15 would otherwise export these names to every other module. */
#pragma GCC visibility push(hidden)

/* All of these allocate in the current memory context. */
extern Summary value_decode(Datum value, Extent extent);
extern Summary value_counts(Datum value, Extent extent);
extern struct varlena *value_encode(const Summary *summary);
extern Settings value_template(Datum value);
extern Settings default_settings(void);

#pragma GCC visibility pop

static inline Arena *
current_arena(void)
{
	return (Arena *) CurrentMemoryContext;
}

/* "value" must be neither compressed nor external. */
static inline uint64
value_fingerprint(const struct varlena *value)
{
	return format_fingerprint((const uint8 *) VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
}

#endif
