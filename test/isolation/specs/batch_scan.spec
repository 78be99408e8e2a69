# The batch scan keeps to its snapshot, and takes the locks of SERIALIZABLE.

setup
{
	CREATE TABLE hits AS SELECT n FROM generate_series(1, 1000) AS n;
}

teardown
{
	DROP TABLE hits;
}

session a
step a_plan			{ EXPLAIN (COSTS OFF) SELECT hc_total(hc_agg(n)) FROM hits; }
step a_repeatable	{ BEGIN ISOLATION LEVEL REPEATABLE READ; }
step a_serializable	{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_read			{ SELECT hc_total(hc_agg(n)) FROM hits; }
step a_insert		{ INSERT INTO hits VALUES (0); }
step a_commit		{ COMMIT; }

session b
step b_begin		{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_read			{ SELECT hc_total(hc_agg(n)) FROM hits; }
step b_delete		{ DELETE FROM hits WHERE n % 10 = 0; }
step b_insert		{ INSERT INTO hits VALUES (0); }
step b_commit		{ COMMIT; }
step b_vacuum		{ VACUUM hits; }

# Changes are seen neither before their commit nor by an older snapshot.
permutation a_plan b_begin b_delete b_insert a_repeatable a_read b_commit b_vacuum a_read a_commit a_read

# Each reads what the other then writes, so one must fail.
permutation a_serializable b_begin a_read b_read a_insert b_insert a_commit b_commit

# The same where a read comes after the write that it misses.
permutation a_serializable b_begin a_insert b_insert a_read b_read a_commit b_commit
