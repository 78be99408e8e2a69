/*
 * match.h
 *		Compares a fingerprint with the eight of a bucket at once.
 *
 * SSE2 and NEON are part of every x86-64 and arm64 CPU, so the choice is made
 * when compiling.  Define SKETCH_PORTABLE to get the plain C version, which
 * gives the same result.
 */
#ifndef SKETCH_MATCH_H
#define SKETCH_MATCH_H

#include <stdint.h>

#define BUCKET_CELLS 8

#if defined(__SSE2__) && !defined(SKETCH_PORTABLE)

#include <emmintrin.h>
#define MATCH_PATH "sse2"

/* Bit i of the result is set if fingerprints[i] == wanted. */
static inline uint32_t
match_fingerprints(const uint16_t *fingerprints, uint16_t wanted)
{
	const __m128i equal = _mm_cmpeq_epi16(_mm_loadu_si128((const __m128i *) fingerprints),
										  _mm_set1_epi16((int16_t) wanted));

	return (uint32_t) _mm_movemask_epi8(_mm_packs_epi16(equal, _mm_setzero_si128()));
}

#elif defined(__aarch64__) && defined(__ARM_NEON) && !defined(SKETCH_PORTABLE)

#include <arm_neon.h>
#define MATCH_PATH "neon"

static inline uint32_t
match_fingerprints(const uint16_t *fingerprints, uint16_t wanted)
{
	static const uint16_t bits[BUCKET_CELLS] = {1, 2, 4, 8, 16, 32, 64, 128};
	const uint16x8_t equal = vceqq_u16(vld1q_u16(fingerprints), vdupq_n_u16(wanted));

	return vaddvq_u16(vandq_u16(equal, vld1q_u16(bits)));
}

#else

#define MATCH_PATH "portable"

static inline uint32_t
match_fingerprints(const uint16_t *fingerprints, uint16_t wanted)
{
	uint32_t matches = 0;

	for (uint32_t i = 0; i < BUCKET_CELLS; i++)
		matches |= (uint32_t) (fingerprints[i] == wanted) << i;
	return matches;
}

#endif

#endif
