# Polled rollups on one server: an inheritance parent under writes, the clock, locks, refreshing by
# itself, and dump and restore.  sql/rollup_polled.sql has views and hc_alter_rollup.
use strict;
use warnings FATAL => 'all';

use IPC::Run;
use PolledTest qw(visits_columns visits_sql is_polled_exactly check_polled_source);
use PostgreSQL::Test::Utils;
use SketchTest;
use Test::More;

my $node = new_node('main');
$node->append_conf('postgresql.conf', "sketch.auto_refresh = on\nmax_prepared_transactions = 1");
$node->start;

my $columns = visits_columns();
$node->safe_psql(
	'postgres', qq{
	CREATE EXTENSION sketch;
	CREATE TABLE visits ($columns);
	CREATE TABLE odd_visits (referrer text) INHERITS (visits);
	CREATE RULE route AS ON INSERT TO visits WHERE NEW.n % 2 = 1 DO INSTEAD INSERT INTO odd_visits VALUES (NEW.*);
	CREATE INDEX ON visits (at);
	CREATE INDEX ON odd_visits (at)});
check_polled_source($node);

# The rows that a refresh reads are those of the open buckets, however many are older.
sub rows_read
{
	return $node->safe_psql(
		'postgres', q{
		VACUUM ANALYZE visits, odd_visits;
		BEGIN;
		SET LOCAL max_parallel_workers_per_gather = 0;
		DO $$ BEGIN PERFORM hc_refresh_rollup('polled'); END $$;
		SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_xact_user_tables WHERE relname LIKE '%visits';
		COMMIT});
}
$node->safe_psql('postgres',
	q{SELECT hc_alter_rollup('polled', 'freeze_after', '0');} . visits_sql(30_001, 90_000, 300 .. 399));
cmp_ok(rows_read(), '<', 3000, 'a refresh leaves the history unread');
$node->safe_psql('postgres', q{DELETE FROM visits WHERE n > 30000; SELECT hc_alter_rollup('polled', 'freeze_after', '3 hours')});

# No command locks the source against anything that a SELECT would allow.
is( $node->safe_psql(
		'postgres', q{
		BEGIN;
		DO $$ BEGIN
			PERFORM hc_create_rollup('other', 'visits', 'url', 'at', freeze_after => '1 hour');
			PERFORM hc_alter_rollup('other', 'measures', 'count(*) AS n, hc_agg(url) AS sketch');
			PERFORM hc_alter_rollup('other', 'tiers', '{"1 day": null}');
			PERFORM hc_alter_rollup('other', 'source', 'visits');
			PERFORM hc_drop_rollup('other');
		END $$;
		SELECT DISTINCT mode FROM pg_locks WHERE relation IN ('visits'::regclass, 'odd_visits'::regclass);
		COMMIT}),
	'AccessShareLock',
	'the source is only ever locked for reading');

# A snapshot from before a TRUNCATE would find the table empty.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE loaded AS SELECT now() AS at;
	CREATE VIEW loads AS TABLE loaded;
	SELECT hc_create_rollup('reloaded', 'loads', time_column => 'at', measures => 'count(*) AS n', freeze_after => '1 day');
	SELECT hc_alter_rollup('reloaded', 'refresh_every', NULL);
	BEGIN;
	TRUNCATE loaded;
	INSERT INTO loaded VALUES (now()), (now());
	PREPARE TRANSACTION 'load'});
my $refresher = IPC::Run::start([ qw(psql -XAtq -o /dev/null -c), q{SELECT hc_refresh_rollup('reloaded')}, $node->connstr('postgres') ]);
$node->poll_query_until('postgres', 'SELECT count(*) > 0 FROM pg_locks WHERE NOT granted');
$node->safe_psql('postgres', q{COMMIT PREPARED 'load'});
$refresher->finish;
is($node->safe_psql('postgres', 'SELECT n FROM reloaded'), 2, 'a refresh that waited for a reload sees its rows');

# Buckets close by the clock.
is( $node->safe_psql(
		'postgres', q{
		CREATE TABLE ticks (at timestamptz);
		CREATE VIEW ticking AS TABLE ticks;
		DO $$ BEGIN
			PERFORM hc_create_rollup('seconds', 'ticking', time_column => 'at', bucket => '1 second',
				measures => 'count(*) AS n', freeze_after => '0');
			PERFORM hc_alter_rollup('seconds', 'refresh_every', NULL);
		END $$;
		INSERT INTO ticks VALUES (now()), (now());
		DO $$ BEGIN PERFORM pg_sleep(1.1); END $$;
		SELECT hc_refresh_rollup('seconds');
		INSERT INTO ticks TABLE ticks;
		SELECT hc_refresh_rollup('seconds');
		TRUNCATE ticks;
		SELECT hc_refresh_rollup('seconds');
		SELECT n FROM seconds}),
	"2\n0\n0\n2",
	'a bucket is read once after it has closed, and never again');

# Nothing writes to a polled rollup, so a read must start its refresh, even if it finds no entry.
for my $case ([ view => 'SELECT sum(n) FROM idle' ], [ function => q{SELECT sum(n) FROM idle(now() - interval '1 day', NULL)} ])
{
	my ($way, $read) = @$case;

	$node->safe_psql(
		'postgres', q{
		TRUNCATE ticks;
		SELECT hc_create_rollup('idle', 'ticking', time_column => 'at', measures => 'count(*) AS n', freeze_after => '1 day');
		SELECT hc_alter_rollup('idle', 'refresh_every', '0.1 seconds');
		INSERT INTO ticks VALUES (now()), (now()), (now())});
	ok($node->poll_query_until('postgres', $read, '3'), "an empty rollup refreshes itself when its $way is read");
	$node->safe_psql('postgres', 'INSERT INTO ticks VALUES (now())');
	ok($node->poll_query_until('postgres', $read, '4'), 'and so does one with entries');
	$node->safe_psql('postgres', q{SELECT hc_drop_rollup('idle')});
}

# A restored rollup keeps its history, and catches up from where the dump was.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE retired AS SELECT * FROM visits WHERE at < now() - interval '150 hours';
	DELETE FROM visits WHERE at < now() - interval '150 hours';
	CREATE MATERIALIZED VIEW copied AS TABLE visits;
	SELECT hc_create_rollup('of_copy', 'copied', time_column => 'at', measures => 'count(*) AS n', freeze_after => '1 day');}
	  . visits_sql(21_001, 21_100, 0, 1) . visits_sql(22_000, 22_000, 50));
my $dump = $node->basedir . '/dump';
command_ok([ 'pg_dump', '-Fc', '-f', $dump, $node->connstr('postgres') ], 'pg_dump');
$node->safe_psql('postgres', 'CREATE DATABASE restored');
command_ok([ 'pg_restore', '--exit-on-error', '-j2', '-d', $node->connstr('restored'), $dump ], 'pg_restore');
$node->safe_psql('restored', q{SELECT hc_refresh_rollup(name) FROM hc_rollups});
is_polled_exactly($node, 'after a restore', 'TABLE retired UNION ALL SELECT * FROM visits WHERE n <> 22000', 'restored');
is($node->safe_psql('restored', 'SELECT sum(n) = (SELECT count(*) FROM copied WHERE n <> 22000) FROM of_copy'),
	't', 'a rollup of a materialized view is restored too');
is($node->safe_psql('restored', 'SELECT DISTINCT source_kind, health FROM hc_rollups'), 'polled|ok', 'all are healthy');

done_testing();
