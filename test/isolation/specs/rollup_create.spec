# Writers race the creation and the drop of a rollup.  Every committed row counts once.
# A reader whose snapshot is older than the rollup's present form gets an error, not a wrong answer.

setup
{
	CREATE TABLE hits (at date DEFAULT '2026-01-01', url text) PARTITION BY RANGE (at);
	CREATE TABLE hits_all PARTITION OF hits DEFAULT;
	INSERT INTO hits (url) VALUES ('old');
}

teardown
{
	SET client_min_messages = warning;
	DROP TABLE hits CASCADE;
}

session writer
step begin			{ BEGIN; }
step snapshot		{ BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS snapshot; }
step insert			{ INSERT INTO hits (url) VALUES ('new'); }
step direct			{ INSERT INTO hits_all (url) VALUES ('direct'); }
step old_view		{ SELECT hc_total(sketch) FROM daily; }
step old_range		{ SELECT sum(hc_total(sketch)) FROM daily(NULL, NULL); }
step old_check		{ SELECT count(*) FROM hc_check_rollup('daily'); }
step commit			{ COMMIT; }
step rollback		{ ROLLBACK; }

session owner
step owner_begin	{ BEGIN; }
step create			{ SELECT hc_create_rollup('daily', 'hits', 'url', 'at', '1 day'); }
step tiers			{ SELECT hc_alter_rollup('daily', 'tiers', jsonb_build_object('1 month', NULL)::text); }
step measures		{ SELECT hc_alter_rollup('daily', 'measures', 'hc_agg(length(url)) AS sizes, hc_agg(url) AS sketch'); }
step retention		{ SELECT hc_alter_rollup('daily', 'retention', '100 years'); }
step drop			{ SELECT hc_drop_rollup('daily'); }
step owner_commit	{ COMMIT; }
step read			{ SELECT item, frequency FROM daily, hc_topk(sketch) ORDER BY 1; }
step count			{ SELECT count(*) FROM hits; }

# Creation waits for a writer, and then sees what it left.
permutation begin insert create commit read
permutation begin direct create commit read
permutation begin insert create rollback read

# A writer waits for creation, and then fires its triggers.
permutation owner_begin create insert owner_commit read
permutation owner_begin create direct owner_commit read

# So does one whose snapshot is older than the rollup.
permutation snapshot create insert commit read

# Writers go on across a drop.
permutation create begin direct drop direct commit insert count
permutation create insert owner_begin drop direct owner_commit insert count

# Old snapshots.  A setting that leaves the stored rows as they are disturbs none.
permutation snapshot create old_range rollback
permutation create snapshot tiers old_range rollback old_range
permutation create insert snapshot measures old_view rollback old_view
permutation create insert snapshot measures old_check rollback old_check
permutation create snapshot retention old_view old_range commit
