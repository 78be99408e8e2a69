/*
 * is_stream.h
 *		Telling a stream from other relations, which more than one kind of source has to do.
 */
#ifndef SKETCH_ROLLUP_IS_STREAM_H
#define SKETCH_ROLLUP_IS_STREAM_H

#pragma GCC visibility push(hidden)

/* Whether an access method is hc_stream. */
extern bool is_stream_method(Oid method);

/* Whether a relation is a plain table with the access method hc_stream.  It takes no lock. */
extern bool relation_is_stream(Oid relid);

#pragma GCC visibility pop

#endif
