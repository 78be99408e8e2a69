/*
 * identity.c
 *		A hash that tells a row of the source from every other row.
 *
 * A rollup counts a row once even if it leaves the source and comes back.  The inputs of the
 * measures are not enough to recognize it by: with a date column and count(*), all rows of a day
 * look alike.  So each row also has an identity, which is a hash of its primary key, or of the
 * whole row if the source has no primary key.
 *
 * Each value is hashed with its column's name, and the results are added up, so partitions with
 * their columns in another order agree.  Values are hashed as they are stored, less compression.
 * That runs no code of the type's, and depends on no setting.
 *
 * The same row has another hash after ADD COLUMN, or after a restore has given the labels of an
 * enum new OIDs.  To keep it from passing for a different row then, an identity has a signature,
 * which is a hash of the names and type OIDs of the columns.  Identities with different signatures
 * prove nothing either way.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/table.h"
#include "catalog/pg_constraint.h"
#include "mb/pg_wchar.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "pg/datum/value.h"
#include "rollup/rows/identity.h"

static bool
is_in_key(Oid source, const Bitmapset *key, const char *name)
{
	return bms_is_member(get_attnum(source, name) - FirstLowInvalidHeapAttributeNumber, key);
}

IdentityColumns *
identity_columns(Oid source, TupleDesc descriptor, MemoryContext memory)
{
	Oid constraint;
	const Bitmapset *key = get_primary_key_attnos(source, true, &constraint);
	IdentityColumns *chosen = MemoryContextAllocZero(
		memory, sizeof(IdentityColumns) + descriptor->natts * sizeof(IdentityColumn));

	for (int i = 0; i < descriptor->natts; i++)
	{
		const FormData_pg_attribute *column = TupleDescAttr(descriptor, i);
		const char *name = NameStr(column->attname);

		/* A generated column says nothing that the rest of the row does not. */
		if (column->attisdropped ||
			(key != NULL ? !is_in_key(source, key, name) : column->attgenerated != '\0'))
			continue;
		chosen->columns[chosen->count++] =
			(IdentityColumn){(AttrNumber) (i + 1), type_is_array_domain(column->atttypid),
							 XXH3_64bits(name, strlen(name))};
		chosen->signature += (uint32) XXH3_64bits_withSeed(name, strlen(name), column->atttypid);
	}

	/* Signatures are added up over rows.  An odd one takes 2^32 rows to add up to 0. */
	chosen->signature = (chosen->signature + GetDatabaseEncoding()) << 1 | 1;
	chosen->is_key = key != NULL;
	return chosen;
}

IdentityColumns *
identity_columns_of_source(Oid source)
{
	Relation table = table_open(source, AccessShareLock);
	IdentityColumns *chosen =
		identity_columns(source, RelationGetDescr(table), CurrentMemoryContext);

	table_close(table, NoLock);
	return chosen;
}

static uint64
hash_value(const FormData_pg_attribute *column, Datum value, uint64 seed)
{
	if (column->attbyval)
	{
		const uint64 word =
			LITTLE_ENDIAN_64((uint64) value & (PG_UINT64_MAX >> (64 - 8 * column->attlen)));

		return XXH3_64bits_withSeed(&word, sizeof(word), seed);
	}
	if (column->attlen > 0)
		return XXH3_64bits_withSeed(DatumGetPointer(value), column->attlen, seed);

	struct varlena *bytes = PG_DETOAST_DATUM_PACKED(value);
	const uint64 hash = XXH3_64bits_withSeed(VARDATA_ANY(bytes), VARSIZE_ANY_EXHDR(bytes), seed);

	if ((Pointer) bytes != DatumGetPointer(value))
		pfree(bytes);
	return hash;
}

/*
 * Equal arrays need not have equal bytes.  A slice keeps its bitmap of NULLs even if it has none
 * left, and loses the bitmap in a dump.  So the bitmap counts only if it marks a NULL.
 */
static uint64
hash_array(Datum value, uint64 seed)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	const int count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
	uint64 hash = XXH3_64bits_withSeed(ARR_DIMS(array), sizeof(int) * 2 * ARR_NDIM(array), seed);

	if (array_contains_nulls(array))
		hash = XXH3_64bits_withSeed(ARR_NULLBITMAP(array), (count + 7) / 8, hash);
	hash =
		XXH3_64bits_withSeed(ARR_DATA_PTR(array), ARR_SIZE(array) - ARR_DATA_OFFSET(array), hash);
	if ((Pointer) array != DatumGetPointer(value))
		pfree(array);
	return hash;
}

RowIdentity
identity_of_row(const IdentityColumns *columns, TupleTableSlot *row)
{
	uint64 sum = 0;

	for (int i = 0; i < columns->count; i++)
	{
		const IdentityColumn *column = &columns->columns[i];
		bool is_null;
		const Datum value = slot_getattr(row, column->number, &is_null);

		if (is_null)
			continue;
		if (column->is_array)
			sum += hash_array(value, column->seed);
		else
			sum += hash_value(TupleDescAttr(row->tts_tupleDescriptor, column->number - 1), value,
							  column->seed);
	}

	/* Without another hash, two rows that swapped a value would add up to the same as before. */
	sum = LITTLE_ENDIAN_64(sum);
	return (RowIdentity){XXH3_64bits(&sum, sizeof(sum)), columns->signature};
}
