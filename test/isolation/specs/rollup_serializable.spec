# A SERIALIZABLE refresh aborts no writer, and leaves its own transaction serializable.

setup
{
	CREATE TABLE hits AS SELECT now() AS at, 1 AS site;
	CREATE TABLE config AS SELECT 1 AS version;
	CREATE TABLE notes (note int);
	SELECT FROM hc_create_rollup('daily', 'hits', time_column => 'at', group_by => ARRAY['site'], measures => 'count(*) AS n');
}

setup	{ UPDATE hits SET site = 2; }

teardown
{
	SET client_min_messages = warning;
	DROP TABLE hits, config, notes CASCADE;
}

session writer
setup				{ SET default_transaction_isolation = serializable; }
step w_begin		{ BEGIN; SELECT FROM config; }
step w_insert		{ INSERT INTO hits VALUES (now(), 2); }
step w_note			{ INSERT INTO notes VALUES (1); }
step w_commit		{ COMMIT; }
step read			{ SELECT sum(n) FROM daily; }

session keeper
setup				{ SET default_transaction_isolation = serializable; }
step configure		{ UPDATE config SET version = version + 1; }
step refresh		{ SELECT FROM hc_refresh_rollup('daily'); }
step rebuild		{ SELECT FROM hc_refresh_rollup('daily', '-infinity'); }
step settle			{ SELECT FROM hc_alter_rollup('daily', 'on_reload', 'add'); }
step k_begin		{ BEGIN; }
step k_notes		{ SELECT FROM notes; }
step k_commit		{ COMMIT; }
step failed_refresh
{
	DO $$ BEGIN
		ALTER TABLE daily_hc_state ADD CHECK (last_refresh IS NULL) NOT VALID;
		PERFORM hc_refresh_rollup('daily');
	EXCEPTION WHEN check_violation OR object_not_in_prerequisite_state OR feature_not_supported THEN
	END $$;
}

# The writer has a conflict with "configure".  A second one, with the refresh, would abort it.
permutation w_begin configure refresh w_insert w_commit read
permutation w_begin configure rebuild w_insert w_commit read
permutation w_begin configure settle w_insert w_commit read

# Write skew around a refresh is still caught: each side writes what the other has read.
permutation w_begin k_begin k_notes configure refresh k_commit w_note w_commit
permutation w_begin k_begin refresh k_notes configure k_commit w_note w_commit
permutation w_begin k_begin failed_refresh k_notes configure k_commit w_note w_commit
