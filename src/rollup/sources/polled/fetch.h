/*
 * fetch.h
 *		Running a query on the source, as its owner would see it and where its rows are.
 */
#ifndef SKETCH_ROLLUP_POLLED_FETCH_H
#define SKETCH_ROLLUP_POLLED_FETCH_H

#include "rollup/definition/spi_context.h"
#include "rollup/rows/scope.h"

#pragma GCC visibility push(hidden)

/*
 * These must be called within access_run(), in an SPI context.
 *
 * fetch_entries() hands "take" the rows of query_for_entries(), in no order.  With "advises" it
 * tells the user if the source's rows have to be fetched from other servers for that.
 */
extern void fetch_entries(const Rollup *rollup, int tier, Period period, bool advises,
						  RowTaker take, void *context);
extern bool fetch_has_rows(const Rollup *rollup, Period period);

#pragma GCC visibility pop

#endif
