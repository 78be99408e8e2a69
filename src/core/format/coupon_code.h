/*
 * coupon_code.h
 *		The coupons of a spread sketch's sets, as a string of bits.
 */
#ifndef SKETCH_COUPON_CODE_H
#define SKETCH_COUPON_CODE_H

#include "core/format/bytes.h"
#include "core/spread/coupons.h"

/* The coupons of the listed other values.  If there are any, no real set has another coupon. */
typedef struct CouponList
{
	uint32_t size;
	uint16_t *items;  /* rising */
	uint16_t *before; /* for each coupon up to COUPON_END, how many of the items are smaller */
} CouponList;

extern CouponList coupon_list_of(const Sample *others, Arena *arena);
extern void coupon_list_free(const CouponList *list);

/* The reader's sets come with their floors and sizes, and with room for their items. */
extern void write_coupons(Writer *writer, const Coupons *sets, uint32_t count,
						  const CouponList *listed);
extern void read_coupons(Reader *reader, Coupons *sets, uint32_t count, const CouponList *listed);

#endif
