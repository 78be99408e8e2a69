# A rollup must not get in the way of detaching a partition or of reloading one.
#
# "hold" stops the slow INSERT after its first row.

setup
{
	CREATE TABLE hits (at date, url text) PARTITION BY RANGE (at);
	CREATE TABLE jan1 PARTITION OF hits FOR VALUES FROM ('2026-01-01') TO ('2026-01-02');
	CREATE TABLE jan2 PARTITION OF hits FOR VALUES FROM ('2026-01-02') TO ('2026-01-03');
	INSERT INTO hits VALUES ('2026-01-01', 'old'), ('2026-01-02', 'kept');
	SELECT FROM hc_create_rollup('daily', 'hits', 'url', 'at', '1 day');
	CREATE FUNCTION slowly(n int) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
		IF n > 1 THEN PERFORM pg_advisory_xact_lock_shared(1); END IF;
		RETURN 'slow';
	END $$;
}

teardown
{
	SET client_min_messages = warning;
	DROP TABLE IF EXISTS hits, jan1 CASCADE;
	DROP FUNCTION slowly;
}

session writer
setup				{ SET client_min_messages = error; }
step begin			{ BEGIN; }
step insert			{ INSERT INTO hits VALUES ('2026-01-01', 'new'); }
step slow_insert	{ INSERT INTO hits SELECT '2026-01-01', slowly(n) FROM generate_series(1, 2) n; }
step truncate		{ TRUNCATE jan1; }
step truncate_all	{ TRUNCATE hits; }
step rebuild		{ SELECT FROM hc_refresh_rollup('daily', '2026-01-01', '2026-01-02'); }
step commit			{ COMMIT; }

session keeper
step detach			{ ALTER TABLE hits DETACH PARTITION jan1 CONCURRENTLY; }
step refresh		{ SELECT FROM hc_refresh_rollup('daily'); }

session watcher
step hold			{ SELECT FROM pg_advisory_lock(1); }
step release		{ SELECT FROM pg_advisory_unlock(1); }
step list			{ SELECT name, health FROM hc_rollups; }
step names			{ SELECT name FROM hc_rollups; }
step read			{ SELECT string_agg(item || '=' || frequency, ' ' ORDER BY item) AS counts FROM daily, hc_topk(sketch); }

# An INSERT that is under way during a concurrent detach succeeds, and its rows are history.
permutation hold slow_insert detach release refresh read list

# A reload in one transaction does not deadlock with a refresh, and hc_rollups waits for neither.
permutation begin truncate insert refresh names rebuild commit read list
permutation begin truncate_all insert refresh names rebuild commit read list
