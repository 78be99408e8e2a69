# hc_rollups beside other transactions.

setup
{
	CREATE ROLE regress_rollup_monitor IN ROLE pg_read_all_data;
	CREATE TABLE hits (at date DEFAULT '2026-01-01');
	DO $$ BEGIN
		PERFORM hc_create_rollup('daily', 'hits', time_column => 'at', bucket => '1 day', measures => 'count(*) AS n');
	END $$;
	INSERT INTO hits DEFAULT VALUES;
}

teardown
{
	SET client_min_messages = warning;
	DROP TABLE hits CASCADE;
	DROP ROLE regress_rollup_monitor;
}

session one
step begin1		{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step waiting1	{ SELECT rows_waiting FROM hc_rollup_describe('daily_hc_definition'); }
step insert1	{ INSERT INTO hits DEFAULT VALUES; }
step lock_queue	{ LOCK daily_hc_queue; }
step lock_views	{ ALTER VIEW daily RENAME TO d; ALTER VIEW daily_hc_definition RENAME TO d_definition; }
step commit1	{ COMMIT; }

session two
step begin2		{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step waiting2	{ SELECT rows_waiting FROM hc_rollup_describe('daily_hc_definition'); }
step insert2	{ INSERT INTO hits DEFAULT VALUES; }
step commit2	{ COMMIT; }
step monitor	{ SET ROLE regress_rollup_monitor; SELECT name, rows_waiting, health FROM hc_rollups; }
step reset		{ RESET ROLE; }

# Each reads the count and then changes it, so one of them must fail.
permutation begin1 begin2 waiting1 waiting2 insert2 commit2 insert1 commit1

# An owner who keeps a rollup locked does not keep the list from another role.
permutation begin1 lock_queue monitor(*) reset commit1
permutation begin1 lock_views monitor(*) reset commit1
