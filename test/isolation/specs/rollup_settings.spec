# Changing a retention or on_reload blocks no writer or reader, and is transactional.

setup
{
	CREATE TABLE hits AS SELECT now() - interval '20 days' AS at;
	SELECT FROM hc_create_rollup('daily', 'hits', time_column => 'at', measures => 'count(*) AS n');
}

teardown
{
	SET client_min_messages = warning;
	DROP TABLE hits CASCADE;
}

session owner
step begin				{ BEGIN; }
step retention			{ SELECT FROM hc_alter_rollup('daily', 'retention', '1 year'); }
step source_retention	{ SELECT FROM hc_alter_rollup('daily', 'source_retention', '10 days'); }
step freeze_after		{ SELECT FROM hc_alter_rollup('daily', 'freeze_after', '30 days'); }
step on_reload			{ SELECT FROM hc_alter_rollup('daily', 'on_reload', 'add'); }
step own_list			{ SELECT retention, source_retention, freeze_after, on_reload FROM hc_rollups; }
step commit				{ COMMIT; }
step rollback			{ ROLLBACK; }

session user
step open				{ BEGIN; }
step insert				{ INSERT INTO hits VALUES (now()); }
step expire				{ DELETE FROM hits WHERE at < now() - interval '10 days'; }
step read				{ SELECT (SELECT sum(n) FROM daily) AS by_view, sum(n) AS by_function FROM daily(NULL, NULL); }
step list				{ SELECT retention, source_retention, freeze_after, on_reload FROM hc_rollups; }
step other_change		{ SELECT FROM hc_alter_rollup('daily', 'freeze_after', '40 days'); }
step close				{ COMMIT; }

# Others see the old settings until the commit.  After it, the deleted row stays counted.
permutation begin retention source_retention freeze_after on_reload own_list insert read list commit list expire read

# After a rollback it does not.
permutation begin source_retention insert rollback own_list expire read

# The commit does not wait for an open transaction that has written and read.
permutation open insert read begin retention commit close list

# Two changes take turns, and neither is lost.
permutation begin retention other_change commit list
