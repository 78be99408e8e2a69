# The manual's recipes for pg_cron and pg_partman.
use strict;
use warnings FATAL => 'all';

use RollupTest qw(insert_sql is_exact rollup_sql source_sql);
use SketchTest;
use Test::More;

my $node = new_node('main');
my $has_cron = has_extension('pg_cron');

# Background workers, so that pg_cron opens no connection.
$node->append_conf('postgresql.conf',
	"shared_preload_libraries = 'pg_cron'\ncron.use_background_workers = on")
  if $has_cron;
$node->start;

SKIP:
{
	skip 'pg_partman is not installed', 4 unless has_extension('pg_partman');

	$node->safe_psql('postgres', 'CREATE DATABASE managed');
	$node->safe_psql(
		'managed', q{
		CREATE EXTENSION sketch;
		CREATE SCHEMA partman;
		CREATE EXTENSION pg_partman SCHEMA partman;
		CREATE TABLE hits (at timestamptz NOT NULL, site int, url text) PARTITION BY RANGE (at);
		SELECT hc_create_rollup('hourly', 'hits', 'url', 'at', '1 hour', '{site}');});

	my $is_old = $node->safe_psql('managed',
		q{SELECT extversion LIKE '4.%' FROM pg_extension WHERE extname = 'pg_partman'}) eq 't';
	my $interval = $is_old ? q{p_type => 'native', p_interval => 'daily'} : q{p_interval => '1 day'};

	# Rows from before its first partition land in the default one.
	$node->safe_psql(
		'managed', qq{
		SELECT partman.create_parent('public.hits', 'at', $interval, p_premake => 4);
		CREATE TABLE archive AS
		SELECT now() - n * interval '10 minutes' AS at, n % 2 AS site, '/' || n % 7 AS url
		FROM generate_series(1, 1000) n;
		INSERT INTO hits TABLE archive;
		SELECT hc_create_rollup('retained', 'hits', time_column => 'at', measures => 'count(*) AS n',
			source_retention => now() - date_trunc('hour', now()) + interval '5 days 30 minutes');
		SELECT hc_refresh_rollup('hourly');
		SELECT partman.partition_data_time('public.hits', p_batch_count => 10);
		SELECT hc_refresh_rollup('hourly');});
	is_exact($node, 'managed', 'rows moved out of the default partition count once');
	$node->safe_psql('managed', q{SELECT hc_refresh_rollup('retained')});
	is($node->safe_psql('managed', q{SELECT sum(n), (SELECT health FROM hc_rollups WHERE name = 'retained') FROM retained}),
		'1000|ok', 'also on both sides of source_retention');

	$node->safe_psql(
		'managed', q{
		UPDATE partman.part_config SET retention = '2 days', retention_keep_table = false;
		SELECT partman.run_maintenance();
		SELECT hc_refresh_rollup('hourly');});
	cmp_ok($node->safe_psql('managed', 'SELECT count(*) FROM hits'), '<', 500, 'partitions were dropped');
	is_exact($node, 'managed', 'their history is kept', 'TABLE archive');
}

SKIP:
{
	skip 'pg_cron is not installed', 2 unless $has_cron;

	$node->safe_psql('postgres',
		'CREATE EXTENSION sketch;' . source_sql() . rollup_sql() . insert_sql('hits', 1, 1, 100));

	# Schedules in seconds came with pg_cron 1.5; before that, the test waits for the minute.
	$node->safe_psql(
		'postgres', q{
		CREATE EXTENSION pg_cron;
		SELECT cron.schedule('refresh hourly',
			CASE WHEN extversion ~ '^1\.[0-4]\M' THEN '* * * * *' ELSE '1 seconds' END,
			$$SELECT hc_refresh_rollup('hourly')$$)
		FROM pg_extension WHERE extname = 'pg_cron';});
	ok($node->poll_query_until('postgres', 'SELECT rows_waiting = 0 FROM hc_rollups'),
		'pg_cron refreshes');
	is_exact($node, 'postgres', 'and the rollup is exact');
}

done_testing();
