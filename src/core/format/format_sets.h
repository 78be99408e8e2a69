/*
 * format_sets.h
 *		The stored form of a list of sets of coupons.
 */
#ifndef SKETCH_FORMAT_SETS_H
#define SKETCH_FORMAT_SETS_H

#include "core/format/coupon_code.h"

/* What is the same for all lists of one sketch. */
typedef struct SetCoding
{
	uint8_t version;
	CouponList listed;
} SetCoding;

extern bool set_needs_version_3(const Coupons *set);
extern void write_sets(Writer *writer, const Coupons *sets, uint32_t count,
					   const SetCoding *coding);
extern Coupons *read_sets(Reader *reader, uint32_t count, const CouponList *listed);

#endif
