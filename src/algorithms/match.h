/*
 * match.h
 *		Compares a fingerprint with several others at once.
 *
 * SSE2 and NEON are part of every x86-64 and arm64 CPU, so the choice is made
 * when compiling.  Define SKETCH_PORTABLE to get the plain C version, which
 * gives the same result.  AVX2 is not worth a choice at run time: a bucket takes only
 * two SSE2 comparisons, and the hash needs 64-bit products, which AVX2 lacks.
 *
 * match_8() and match_16() take that many fingerprints, and set bit i of their
 * result if fingerprints[i] == wanted.
 */
#ifndef SKETCH_MATCH_H
#define SKETCH_MATCH_H

#include <stdint.h>

#if defined(__SSE2__) && !defined(SKETCH_PORTABLE)

#include <emmintrin.h>
#define MATCH_PATH "sse2"

static inline __m128i
match_lanes(const uint16_t *fingerprints, uint16_t wanted)
{
	return _mm_cmpeq_epi16(_mm_loadu_si128((const __m128i *) fingerprints),
						   _mm_set1_epi16((int16_t) wanted));
}

static inline uint32_t
match_8(const uint16_t *fingerprints, uint16_t wanted)
{
	return (uint32_t) _mm_movemask_epi8(
		_mm_packs_epi16(match_lanes(fingerprints, wanted), _mm_setzero_si128()));
}

static inline uint32_t
match_16(const uint16_t *fingerprints, uint16_t wanted)
{
	return (uint32_t) _mm_movemask_epi8(
		_mm_packs_epi16(match_lanes(fingerprints, wanted), match_lanes(fingerprints + 8, wanted)));
}

#else

#if defined(__aarch64__) && defined(__ARM_NEON) && !defined(SKETCH_PORTABLE)

#include <arm_neon.h>
#define MATCH_PATH "neon"

static inline uint32_t
match_8(const uint16_t *fingerprints, uint16_t wanted)
{
	static const uint16_t bits[8] = {1, 2, 4, 8, 16, 32, 64, 128};
	const uint16x8_t equal = vceqq_u16(vld1q_u16(fingerprints), vdupq_n_u16(wanted));

	return vaddvq_u16(vandq_u16(equal, vld1q_u16(bits)));
}

#else

#define MATCH_PATH "portable"

static inline uint32_t
match_8(const uint16_t *fingerprints, uint16_t wanted)
{
	uint32_t matches = 0;

	for (uint32_t i = 0; i < 8; i++)
		matches |= (uint32_t) (fingerprints[i] == wanted) << i;
	return matches;
}

#endif

static inline uint32_t
match_16(const uint16_t *fingerprints, uint16_t wanted)
{
	return match_8(fingerprints, wanted) | match_8(fingerprints + 8, wanted) << 8;
}

#endif

#endif
