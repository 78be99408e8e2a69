# A stream's rows count once through two-phase commit, a crash, a standby, logical replication, dump and
# restore, and pg_upgrade.  Every psql is a new backend, in which the access method loads the library.
use strict;
use warnings FATAL => 'all';

use Cwd qw(getcwd);
use PostgreSQL::Test::Utils;
use RollupTest qw(insert_sql is_exact);
use SketchTest;
use Test::More;

my $node = new_node('main', allows_streaming => 'logical');

$node->append_conf('postgresql.conf', "max_prepared_transactions = 2\nautovacuum = off\nsketch.auto_refresh = off");
$node->start;
$node->safe_psql('postgres', 'CREATE ROLE app LOGIN; CREATE DATABASE app OWNER app');

# The table "truth" gets the same rows as the stream.
my $schema = q{
	CREATE EXTENSION sketch;
	CREATE TABLE truth (id bigint, at timestamptz, site int, url text);
	CREATE TABLE hits (LIKE truth) USING hc_stream;
	SELECT hc_create_rollup('hourly', 'hits', 'url', 'at', '1 hour', '{site}');
	SELECT hc_create_rollup('daily', 'hits', time_column => 'at', bucket => '1 day',
		measures => 'count(*) AS hits, hc_agg(id) AS ids');};

# "hourly" queues these as rows, and "daily" condenses them.
my $rows = insert_sql('hits', 1, 1, 5000) . insert_sql('truth', 1, 1, 5000);
my $refresh = q{SELECT hc_refresh_rollup(name) FROM hc_rollups;};

sub counts_once
{
	my ($server, $database, $batches, $label) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is_exact($server, $database, "$label: hourly", 'TABLE truth');
	return is(
		$server->safe_psql(
			$database, q{
			SELECT hits, hc_total(ids), (SELECT count(*) FROM hits),
				(SELECT string_agg(DISTINCT source_kind || ' ' || health, ', ') FROM hc_rollups)
			FROM daily}),
		join('|', 5000 * $batches, 5000 * $batches, 0, 'stream ok'),
		"$label: daily");
}

sub goes_on
{
	my ($server, $database, $batches, $label) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	counts_once($server, $database, $batches, $label);
	$server->safe_psql($database, $rows . $refresh);
	return counts_once($server, $database, $batches + 1, "$label, after more rows and a refresh");
}

$node->safe_psql('app', $schema . $rows . $refresh . $rows, connstr => $node->connstr('app') . ' user=app');
counts_once($node, 'app', 2, 'made by a role that is no superuser');
query_fails_like($node, 'CREATE INDEX ON hits (at)', qr/cannot have an index/, 'a new backend refuses an index',
	database => 'app');
query_fails_like($node, 'ALTER TABLE hits SET ACCESS METHOD heap', qr/while it feeds a rollup/,
	'and another access method', database => 'app');

# A stream that held back the oldest transaction ID would stop the cluster in the end.
is( $node->safe_psql(
		'app', q{
		ALTER TABLE hits SET UNLOGGED;
		SELECT relfrozenxid AS before FROM pg_class WHERE relname = 'hits' \gset
		VACUUM FREEZE hits;
		SELECT age(relfrozenxid) < age(:'before'::xid) FROM pg_class WHERE relname = 'hits'}),
	't',
	'VACUUM advances relfrozenxid after a rewrite');

# The stream is unlogged now, which its rollups are not.
$node->safe_psql('app', "BEGIN; $rows SAVEPOINT s; $rows ROLLBACK TO s; PREPARE TRANSACTION 'kept'");
$node->safe_psql('app', "BEGIN; $rows PREPARE TRANSACTION 'dropped'");
$node->safe_psql('app', $refresh . $rows);
counts_once($node, 'app', 3, 'with two transactions prepared');

my $open = $node->background_psql('app');

$open->query_safe("BEGIN; $rows");
$node->safe_psql('app', 'SELECT pg_switch_wal()');
$node->stop('immediate');
$open->{run}->kill_kill;
$node->start;
counts_once($node, 'app', 3, 'after a crash');
$node->safe_psql('app', q{COMMIT PREPARED 'kept'; ROLLBACK PREPARED 'dropped'; ALTER TABLE hits SET LOGGED});
goes_on($node, 'app', 4, 'with one of them committed');

my $standby = PostgreSQL::Test::Cluster->new('standby');

$node->backup('backup');
$standby->init_from_backup($node, 'backup', has_streaming => 1);
$standby->start;
$node->safe_psql('app', $rows);
$node->wait_for_catchup($standby);
counts_once($standby, 'app', 6, 'on a standby');
query_fails_like($standby, $rows, qr/read-only transaction/, 'which takes no rows', database => 'app');
$standby->promote;
goes_on($standby, 'app', 6, 'promoted');

# A stream can subscribe to a table.  The first rows come by COPY, and the others with no statement trigger.
$node->safe_psql('postgres',
	    'CREATE TABLE truth (id bigint, at timestamptz, site int, url text); CREATE TABLE hits (LIKE truth);'
	  . $rows
	  . 'CREATE PUBLICATION everything FOR ALL TABLES');
$standby->safe_psql('postgres',
	$schema . q{CREATE SUBSCRIPTION follower CONNECTION '} . $node->connstr('postgres') =~ s/'/''/gr
	  . q{' PUBLICATION everything});
$standby->wait_for_subscription_sync($node, 'follower');
$node->safe_psql('postgres', "BEGIN; $rows TRUNCATE hits; COMMIT");
$node->wait_for_catchup('follower');
counts_once($standby, 'postgres', 2, 'as a subscriber');
$standby->safe_psql('postgres', 'DROP SUBSCRIPTION follower');
$standby->stop;

my $dump = $node->basedir . '/dump';

$node->command_ok([ 'pg_dump', '--no-sync', '--format=directory', '--jobs=2', "--file=$dump", 'app' ], 'pg_dump');
for my $option ('--single-transaction', '--jobs=4')
{
	$node->safe_psql('postgres', 'CREATE DATABASE restored');
	$node->command_ok([ 'pg_restore', '--exit-on-error', $option, '--dbname=restored', $dump ], "pg_restore $option");
	goes_on($node, 'restored', 6, "restored with $option");
	$node->safe_psql('postgres', 'DROP DATABASE restored');
}

$node->safe_psql('postgres', 'CREATE DATABASE as_heap');
$node->command_ok([ 'pg_restore', '--exit-on-error', '--no-table-access-method', '--dbname=as_heap', $dump ],
	'pg_restore --no-table-access-method');
query_fails_like($node, $rows, qr/is no stream/, 'its table takes no rows that the rollups would miss',
	database => 'as_heap');
$node->safe_psql('as_heap', q{SELECT hc_alter_rollup(name, 'source', 'hits') FROM hc_rollups;} . $rows);
is_exact($node, 'as_heap', 'until they follow it as a table', 'TABLE truth');
$node->safe_psql('postgres', 'DROP DATABASE as_heap');
$node->stop;

my $new = new_node('new');
my $checkout = getcwd();

# pg_upgrade writes to its working directory.
chdir $new->basedir or die "could not enter the new node's directory: $!";
command_ok(
	[
		'pg_upgrade', '--no-sync', '--socketdir', $new->host,
		'--old-bindir', $node->config_data('--bindir'), '--old-datadir', $node->data_dir,
		'--old-port', $node->port, '--new-datadir', $new->data_dir, '--new-port', $new->port
	],
	'pg_upgrade');
chdir $checkout or die "could not leave the new node's directory: $!";
$new->start;
goes_on($new, 'app', 6, 'upgraded');

done_testing();
