/*
 * encoder_try.h
 *		Encoding rows that no trigger has checked.
 */
#ifndef SKETCH_ROLLUP_ENCODER_TRY_H
#define SKETCH_ROLLUP_ENCODER_TRY_H

#include "rollup/rows/encoder.h"

#pragma GCC visibility push(hidden)

/* The same for rows that no trigger may have checked, which must not stop the caller. */
extern void encoder_try(Encoder *encoder, int count, const SourceRow *rows, EncodedRow *encoded,
						Encoding *outcomes);

#pragma GCC visibility pop

#endif
