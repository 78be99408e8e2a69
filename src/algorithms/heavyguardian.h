/*
 * heavyguardian.h
 *		The state of HeavyGuardian, open to the test that follows the paper's example.
 */
#ifndef SKETCH_HEAVYGUARDIAN_H
#define SKETCH_HEAVYGUARDIAN_H

#include "algorithms/toplist.h"

#define GUARDIANS 8

/* The heavy part of a bucket. */
typedef struct GuardianBucket
{
	uint16_t fingerprints[GUARDIANS]; /* 0 for an empty place */
	uint16_t counts[GUARDIANS];		  /* these stop at their maximum */
} GuardianBucket;

typedef struct HeavyGuardian
{
	TopList list;
	GuardianBucket *buckets;
	uint32_t width;
} HeavyGuardian;

#endif
