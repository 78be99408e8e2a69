# Writers of a stream beside a refresh, a new rollup, and a move to a table.

setup
{
	SET sketch.auto_refresh = off;
	CREATE TABLE s (at timestamptz, url text) USING hc_stream;
	CREATE TABLE t (LIKE s);
	SELECT FROM hc_create_rollup('r', 's', 'url', 'at');
	SELECT hc_alter_rollup('r', 'refresh_every', NULL);
}

teardown
{
	SET client_min_messages = warning;
	DROP TABLE s, t CASCADE;
}

session writer
step begin { BEGIN; }
step begin_old { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t; }
step write { INSERT INTO s SELECT '2026-01-01', '/a' FROM generate_series(1, 3000); }
step commit { COMMIT; }

session other
step write_too { INSERT INTO s VALUES ('2026-01-01', '/a'); }
step refresh { SELECT hc_refresh_rollup('r'); }
step create { SELECT hc_create_rollup('second', 's', 'url', 'at'); }
step move { SELECT hc_alter_rollup('r', 'source', 't'); }
step read { SELECT hc_total(sketch) FROM r; }
step read_second { SELECT hc_total(sketch) FROM second; }

# Writers wait neither for each other nor for a refresh, which takes only what is committed.
permutation begin write write_too refresh read commit read refresh read

# A new rollup waits for the writer, and gets its next rows, even under an older snapshot.
permutation begin write create commit write read read_second
permutation write begin_old create write commit read read_second

# A move takes the writer's rows along, and then leaves the stream without a rollup.
permutation begin write move commit read write
