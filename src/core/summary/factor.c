/*
 * factor.c
 *		Multiplying counts by a decimal number, exactly.
 */
#include <float.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/summary/factor.h"

/* 10^36 is more than any count times any digits, and leaves room for rounding in 128 bits. */
#define MOST_PLACES 36

Factor
factor_of(double value)
{
	char text[32];
	Factor factor = {.digits = 0};
	const char *next = text;

	if (!(value >= 0 && value <= DBL_MAX))
		host_fail(FAILURE_ARGUMENT, NULL, "a factor must be finite and at least 0, not %g", value);

	/* The text is like 1.25000000000000e-03. */
	(void) snprintf(text, sizeof(text), "%.*e", DBL_DIG - 1, value);
	for (; *next != 'e'; next++)
	{
		if (*next >= '0' && *next <= '9')
			factor.digits = 10 * factor.digits + (uint64_t) (*next - '0');
	}
	factor.exponent = (int32_t) strtol(next + 1, NULL, 10) - (DBL_DIG - 1);
	for (; factor.digits > 0 && factor.digits % 10 == 0; factor.digits /= 10)
		factor.exponent++;
	return factor;
}

Ratio
ratio_of(Factor factor)
{
	Ratio ratio = {factor.digits, 1};

	for (int32_t i = 0; i < -factor.exponent && i < MOST_PLACES; i++)
		ratio.denominator *= 10;
	for (int32_t i = 0; i < factor.exponent && ratio.numerator <= COUNT_MAX; i++)
		ratio.numerator *= 10;

	/* Any count times this is out of range already, and the product still fits 128 bits. */
	if (ratio.numerator > COUNT_MAX)
		ratio.numerator = COUNT_MAX + 1;
	return ratio;
}
