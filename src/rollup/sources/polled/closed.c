/*
 * closed.c
 *		How far the buckets of a polled rollup are closed.
 *
 * The clock cannot tell which buckets a refresh must read: those that have closed since the last
 * one need a last look, however long ago that was, and freeze_after may have changed meanwhile.  So
 * the boundary is stored, in the table of partition versions, for which a polled rollup has no
 * other use.
 *
 * It is the row with the number 0, which no partition gets.  A second row stands for all the rows
 * that were polled, as history that is known only by its counts, like that of format 1.  If the
 * rollup is later pointed at a plain table, the first row is forgotten because it has no rows, and
 * the second lets the table's rows be recognized.
 */
#include "postgres.h"

#include "rollup/sources/polled/closed.h"
#include "rollup/sources/table/history/versions.h"

#define BOUNDARY_ID 0

bool
closed_read(const SpiContext *spi, int64 *closed_before)
{
	if (spi_run(spi, "SELECT last::bigint FROM {tenures} WHERE id = {id}",
				BIND("id", sql_integer(BOUNDARY_ID))) == 0)
		return false;
	*closed_before = DatumGetInt64(spi_value(0, 0, NULL));
	return true;
}

void
closed_write(const RefreshContext *refresh, int64 closed_before, int64 growth)
{
	spi_run(&refresh->spi,
			"INSERT INTO {tenures} AS old (id, epoch, source, relation, link, storage, fate, began,"
			"  ended, first, last, row_count)"
			" VALUES ({boundary}, 0, 0, 0, 0, 0, {fate}, 0, {now}, {min}, {closed_before}, 0),"
			"  ({polled}, 0, 0, 0, 0, 0, {fate}, 0, {now}, {min}, {max}, {growth})"
			" ON CONFLICT (id) DO UPDATE SET (ended, first, last, row_count) ="
			"  (excluded.ended, excluded.first, excluded.last, old.row_count + excluded.row_count)",
			BIND("boundary", sql_integer(BOUNDARY_ID)),
			BIND("polled", sql_integer(CONTRIBUTION_FORMAT1)),
			BIND("fate", sql_integer(ENDING_LEFT)),
			BIND("now", sql_integer(refresh->state.refreshes)),
			BIND("min", sql_integer(PG_INT64_MIN)), BIND("max", sql_integer(PG_INT64_MAX)),
			BIND("closed_before", sql_integer(closed_before)), BIND("growth", sql_integer(growth)));
}
