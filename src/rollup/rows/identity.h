/*
 * identity.h
 *		A hash that tells a row of the source from every other row.
 */
#ifndef SKETCH_ROLLUP_IDENTITY_H
#define SKETCH_ROLLUP_IDENTITY_H

#include "executor/tuptable.h"

#pragma GCC visibility push(hidden)

/* Two identities can be compared only if their signatures are equal and not 0. */
typedef struct RowIdentity
{
	uint64 hash;	  /* of the values */
	uint32 signature; /* of the names and types of their columns */
} RowIdentity;

typedef struct IdentityColumn
{
	AttrNumber number; /* in the rows that are to be hashed */
	bool is_array;
	uint64 seed; /* the hash of its name */
} IdentityColumn;

typedef struct IdentityColumns
{
	uint32 signature;
	bool is_key; /* they are the primary key, so no two rows of the source agree in them */
	int count;
	IdentityColumn columns[FLEXIBLE_ARRAY_MEMBER];
} IdentityColumns;

/*
 * Chooses the columns to hash, among those of the source or of one of its partitions.  It takes no
 * lock on the source.  The result is one allocation in "memory".
 */
extern IdentityColumns *identity_columns(Oid source, TupleDesc descriptor, MemoryContext memory);

/* The same among the source's own columns, in the current memory context.  It locks the source. */
extern IdentityColumns *identity_columns_of_source(Oid source);

extern RowIdentity identity_of_row(const IdentityColumns *columns, TupleTableSlot *row);

#pragma GCC visibility pop

#endif
