/*
 * coupons_estimate.h
 *		The number of values that a set of coupons stands for, with 99% bounds.
 */
#ifndef SKETCH_COUPONS_ESTIMATE_H
#define SKETCH_COUPONS_ESTIMATE_H

#include "core/spread/coupons.h"

/* The values of a whole set of this size, and those of a thinned set, with 99% bounds. */
extern Count coupons_estimate(uint32_t size);
extern Count coupons_estimate_thinned(const Coupons *set);

#endif
