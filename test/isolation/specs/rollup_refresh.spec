# Writers, readers, other refreshes and partition DDL race a refresh.
#
# "hold" locks a row that the refresh must write, and so stops it after it has taken its
# snapshot and before it has read the source.

setup
{
	CREATE TABLE hits (at date DEFAULT '2026-01-01', url text) PARTITION BY RANGE (at);
	CREATE TABLE jan1 PARTITION OF hits FOR VALUES FROM ('2026-01-01') TO ('2026-01-02');
	CREATE TABLE jan2 AS SELECT '2026-01-02'::date AS at, 'attached' AS url;
	INSERT INTO hits (url) VALUES ('stored'), ('stored');
	SELECT FROM hc_create_rollup('monthly', 'hits', 'url', 'at', '1 month');
	INSERT INTO hits (url) VALUES ('waiting');
}

teardown
{
	SET client_min_messages = warning;
	DROP TABLE hits, jan2 CASCADE;
}

session writer
step begin			{ BEGIN; }
step snapshot		{ BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS snapshot; }
step insert			{ INSERT INTO hits (url) VALUES ('new'); }
step update			{ UPDATE hits SET url = 'updated' WHERE url = 'stored'; }
step delete			{ DELETE FROM hits WHERE url = 'waiting'; }
step truncate		{ TRUNCATE hits; }
step attach			{ ALTER TABLE hits ATTACH PARTITION jan2 FOR VALUES FROM ('2026-01-02') TO (MAXVALUE); }
step insert_jan2	{ INSERT INTO hits VALUES ('2026-01-02', 'new'); }
step also_refresh	{ SELECT hc_refresh_rollup('monthly') AS folded; }
step also_read		{ SELECT string_agg(item || '=' || frequency, ' ' ORDER BY item) AS counts FROM monthly, hc_topk(sketch); }
step commit			{ COMMIT; }

session refresher
step refresh		{ SELECT hc_refresh_rollup('monthly') AS folded; }
step rebuild		{ SELECT hc_refresh_rollup('monthly', since => '-infinity') AS folded; }
step late_attach	{ ALTER TABLE hits ATTACH PARTITION jan2 FOR VALUES FROM ('2026-01-02') TO (MAXVALUE); }
step read			{ SELECT string_agg(item || '=' || frequency, ' ' ORDER BY item) AS counts FROM monthly, hc_topk(sketch); }

session holder
step hold			{ BEGIN; SELECT singleton FROM monthly_hc_state FOR SHARE; }
step release		{ COMMIT; }

# A refresh neither waits for an open writer nor loses its changes.
permutation begin insert refresh read commit read refresh read
permutation begin update rebuild read commit read refresh read

# Changes that commit during a refresh do not wait for it, and count once.
permutation hold refresh insert also_read release read refresh read
permutation hold rebuild insert release read refresh read
permutation update hold refresh insert delete also_read release read refresh read

# A partition that is attached during a refresh counts once, at the next.
permutation hold rebuild attach insert_jan2 release refresh read
permutation update hold refresh attach insert_jan2 release refresh read

# Refreshes take turns, and one with an outdated snapshot fails.
permutation begin also_refresh refresh commit read
permutation snapshot refresh also_refresh commit read

# A snapshot from before a partition was attached leaves it for the next refresh.
permutation snapshot late_attach also_refresh commit refresh read

# A reader's snapshot gives the same answer across a refresh.
permutation update snapshot also_read refresh also_read commit

# TRUNCATE waits for a refresh, and empties what it stored, whatever its own snapshot.
permutation snapshot hold refresh truncate release commit read
permutation begin truncate insert refresh commit read
