/*
 * page_rows.c
 *		The visible rows of one heap page, as an array for each column.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/sysattr.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"

#include "base/host.h"
#include "pg/scan/page_rows.h"
#include "pg/scan/versions.h"

/* In place of a column's length: a fixed one, of a type that is passed by reference. */
#define BY_REFERENCE 0
#define VARIABLE_LENGTH (-1)

/* In place of an offset, once it is not the same in all rows. */
#define OFFSETS_DIFFER (-1)

bool
page_rows_can_read(Relation relation)
{
	return BATCH_SCAN_IS_SUPPORTED && relation->rd_rel->relam == HEAP_TABLE_AM_OID;
}

PageRows *
page_rows_create(Relation relation, const Bitmapset *attributes)
{
	PageRows *const page = palloc0(sizeof(PageRows));
	TupleDesc descriptor = RelationGetDescr(relation);
	const bool whole_row = bms_is_member(0 - FirstLowInvalidHeapAttributeNumber, attributes);

	page->descriptor = descriptor;
	page->first_row = table_slot_create(relation, NULL);
	page->columns = palloc0(descriptor->natts * sizeof(Vector *));
	page->wanted = palloc(descriptor->natts * sizeof(int));
	for (int i = 0; i < descriptor->natts; i++)
	{
		if (TupleDescAttr(descriptor, i)->attisdropped ||
			!(whole_row || bms_is_member(i + 1 - FirstLowInvalidHeapAttributeNumber, attributes)))
			continue;
		page->columns[i] = palloc(sizeof(Vector));
		page->wanted[page->wanted_count++] = i;
	}
	return page;
}

void
page_rows_destroy(PageRows *page)
{
	ExecDropSingleTupleTableSlot(page->first_row);
	for (int i = 0; i < page->wanted_count; i++)
		pfree(page->columns[page->wanted[i]]);
	pfree(page->columns);
	pfree(page->wanted);
	pfree(page);
}

/* The attribute number of the last column that is wanted, or 0. */
static int
last_wanted(const PageRows *page)
{
	return page->wanted_count == 0 ? 0 : page->wanted[page->wanted_count - 1] + 1;
}

/* Takes the page's visible rows after the one that the scan has just returned. */
static int
take_rest_of_page(PageRows *page, HeapScanDesc scan)
{
	Page contents = BufferGetPage(scan->rs_cbuf);
	const OffsetNumber *const visible = &scan->rs_vistuples[scan->rs_cindex + 1];
	const int count = (int) (scan->rs_ntuples - scan->rs_cindex - 1);

	for (int i = 0; i < count; i++)
		page->tuples[i + 1] =
			(HeapTupleHeader) PageGetItem(contents, PageGetItemId(contents, visible[i]));
	scan->rs_cindex = scan->rs_ntuples - 1;
	count_rows_read(scan->rs_base.rs_rd, count);
	return count;
}

bool
page_rows_next(PageRows *page, TableScanDesc scan)
{
	int count = 1;
	uint16 flags = 0;
	int fewest_columns = MaxHeapAttributeNumber;

	CHECK_FOR_INTERRUPTS();
	page->selected.count = 0;
	if (!table_scan_getnextslot(scan, ForwardScanDirection, page->first_row))
		return false;

	const char *const previous = page->block;

	page->block = BufferGetPage(((HeapScanDesc) scan)->rs_cbuf);
	page->next_block = (uintptr_t) page->block - (uintptr_t) previous == BLCKSZ
						   ? page->block + BLCKSZ
						   : page->block;
	page->tuples[0] = ((HeapScanDesc) scan)->rs_ctup.t_data;

	/* Under a snapshot that is not MVCC, the scan keeps no list of visible rows. */
	if ((scan->rs_flags & SO_ALLOW_PAGEMODE) != 0)
		count += take_rest_of_page(page, (HeapScanDesc) scan);

	for (int row = 0; row < count; row++)
	{
		const HeapTupleHeaderData *const tuple = page->tuples[row];

		flags |= tuple->t_infomask;
		fewest_columns = Min(fewest_columns, (int) HeapTupleHeaderGetNatts(tuple));
		page->cursors[row] = (const char *) tuple + tuple->t_hoff;
		page->selected.rows[row] = (uint16) row;
	}
	page->selected.count = count;
	page->columns_read = 0;
	page->offset = 0;
	page->skipped = 0;
	page->fewest_columns = fewest_columns;
	page->has_nulls = (flags & HEAP_HASNULL) != 0;
	return true;
}

/*
 * Whether every selected row has a value stored for the column, as they mostly do even where other
 * columns have NULLs.  Columns must be asked about in order: one pass answers for eight of them.
 */
static bool
is_always_stored(PageRows *page, int column)
{
	static const bits8 all_stored = 0xFF;

	if (column >= page->fewest_columns)
		return false;
	if (!page->has_nulls)
		return true;
	if (column % BITS_PER_BYTE == 0)
	{
		bits8 stored = all_stored;

		for (int i = 0; i < page->selected.count; i++)
		{
			const HeapTupleHeaderData *const tuple = page->tuples[page->selected.rows[i]];

			stored &=
				*((tuple->t_infomask & HEAP_HASNULL) != 0 ? &tuple->t_bits[column / BITS_PER_BYTE]
														  : &all_stored);
		}
		page->stored = stored;
	}
	return (page->stored >> column % BITS_PER_BYTE & 1) != 0;
}

static ALWAYS_INLINE Datum
value_at(const char *place, int length)
{
	return length > 0 ? fetch_att(place, true, length) : PointerGetDatum(place);
}

/*
 * Moves the cursor of each selected row past one column, and notes the value if "vector" is not
 * NULL.  This follows heap_deform_tuple().  A row's data starts at an address that is aligned
 * for any type, so addresses can be aligned in place of offsets.
 */
static ALWAYS_INLINE void
read_column_as(PageRows *page, int column, Vector *vector, int length, bool is_stored)
{
	const FormData_pg_attribute *const attribute = TupleDescAttr(page->descriptor, column);
	const uintptr_t padding = att_align_nominal(1, attribute->attalign) - 1;
	const int size = length == BY_REFERENCE ? attribute->attlen : length;
	const int count = page->selected.count;
	const int skipped = page->skipped;
	bool absent_is_null = true;
	const Datum absent = is_stored || vector == NULL
							 ? (Datum) 0
							 : getmissingattr(page->descriptor, column + 1, &absent_is_null);

	if (vector != NULL)
		memset(vector->nulls, false, page->selected.rows[count - 1] + 1);
	for (int i = 0; i < count; i++)
	{
		const int row = page->selected.rows[i];
		const HeapTupleHeaderData *const tuple = page->tuples[row];
		const char *place = page->cursors[row] + skipped;

		if (!is_stored)
		{
			/* A row that is older than the column has the default with which that was added. */
			const bool is_absent = column >= (int) HeapTupleHeaderGetNatts(tuple);

			if (is_absent ||
				((tuple->t_infomask & HEAP_HASNULL) != 0 && att_isnull(column, tuple->t_bits)))
			{
				if (vector != NULL)
				{
					vector->values[row] = is_absent ? absent : (Datum) 0;
					vector->nulls[row] = !is_absent || absent_is_null;
				}
				page->cursors[row] = place;
				continue;
			}
		}

		/* Padding is zeros, and a value with a header of one byte has none. */
		if (length != VARIABLE_LENGTH || UNLIKELY(!VARATT_NOT_PAD_BYTE(place)))
			place += (0 - (uintptr_t) place) & padding;
		if (vector != NULL)
			vector->values[row] = value_at(place, length);
		page->cursors[row] = place + (length == VARIABLE_LENGTH ? VARSIZE_ANY(place) : (Size) size);
	}
}

/* Naming each case lets the compiler drop the code of the others. */
static ALWAYS_INLINE void
read_column_of_length(PageRows *page, int column, int length, bool is_stored)
{
	Vector *const vector = page->columns[column];

	if (is_stored && vector != NULL)
		read_column_as(page, column, vector, length, true);
	else if (is_stored)
		read_column_as(page, column, NULL, length, true);
	else
		read_column_as(page, column, vector, length, false);
}

static void
read_column(PageRows *page, int column)
{
	const FormData_pg_attribute *const attribute = TupleDescAttr(page->descriptor, column);
	const bool is_stored = is_always_stored(page, column);
	const int start = page->offset;

	/* While all rows are laid out alike, a column that is not wanted costs nothing for each. */
	page->offset = start != OFFSETS_DIFFER && is_stored && attribute->attlen > 0
					   ? (int) att_align_nominal(start, attribute->attalign) + attribute->attlen
					   : OFFSETS_DIFFER;
	if (page->offset != OFFSETS_DIFFER && page->columns[column] == NULL)
	{
		page->skipped += page->offset - start;
		return;
	}

	/* Only cstring and unknown have another negative length, and no table holds them. */
	Assert(attribute->attlen >= VARIABLE_LENGTH);
	if (attribute->attlen == VARIABLE_LENGTH)
		read_column_of_length(page, column, VARIABLE_LENGTH, is_stored);
	else if (!attribute->attbyval || page->columns[column] == NULL)
		read_column_of_length(page, column, BY_REFERENCE, is_stored);
	else if (attribute->attlen == sizeof(Datum))
		read_column_of_length(page, column, sizeof(Datum), is_stored);
	else if (attribute->attlen == sizeof(int32))
		read_column_of_length(page, column, sizeof(int32), is_stored);
	else if (attribute->attlen == sizeof(int16))
		read_column_of_length(page, column, sizeof(int16), is_stored);
	else
		read_column_of_length(page, column, sizeof(char), is_stored);
	page->skipped = 0;
}

void
page_rows_read_columns(PageRows *page, int last)
{
	last = Min(last, last_wanted(page));
	for (; page->selected.count > 0 && page->columns_read < last; page->columns_read++)
		read_column(page, page->columns_read);
}
