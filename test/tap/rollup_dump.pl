# A rollup through every kind of dump and restore, and through pg_upgrade.
use strict;
use warnings FATAL => 'all';

use IPC::Run;
use PostgreSQL::Test::Utils;
use RollupTest qw(busy_rollup_sql check_busy_rollup insert_sql is_exact);
use SketchTest;
use Test::More;

my $node = new_node('main');
my $directory = PostgreSQL::Test::Utils::tempdir();

local $ENV{PGOPTIONS} = q{-c search_path=public,"My\ Tools"};
$node->start;

# An ordinary role does everything, with the extension in a schema of its own.
$node->safe_psql(
	'postgres', q{
	CREATE ROLE app LOGIN CREATEDB;
	CREATE DATABASE original OWNER app;});

sub run_as_app
{
	my ($program, @arguments) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return $node->command_checks_all([ $program, '--username=app', @arguments ],
		0, [], [qr/\A\z/], "$program $arguments[0]");
}

sub new_database
{
	my ($name) = @_;

	$node->safe_psql('postgres', "CREATE DATABASE $name OWNER app");
	return "--dbname=$name";
}

my $extension = 'CREATE SCHEMA "My Tools"; CREATE EXTENSION sketch SCHEMA "My Tools";';
my $dump = "$directory/custom";

$node->safe_psql('original', "SET ROLE app; $extension" . busy_rollup_sql());
run_as_app('pg_dump', '--format=plain', "--file=$directory/plain", 'original');
run_as_app('pg_dump', '--format=custom', "--file=$dump", 'original');

run_as_app('psql', new_database('plain'), '--no-psqlrc', "--file=$directory/plain");
check_busy_rollup($node, 'plain', 'plain dump');

run_as_app('pg_restore', new_database('parallel'), '--jobs=3', $dump);
run_as_app('pg_dump', '--format=custom', "--file=$directory/again", 'parallel');
check_busy_rollup($node, 'parallel', 'parallel restore');

# An archive written to a pipe has no sizes to order the jobs by, so the triggers of a partitioned
# table are made before its partitions are loaded.  With sizes, that happens only now and then.
IPC::Run::run([ 'pg_dump', '--format=custom', '--dbname=' . $node->connstr('original') ],
	'>', \my $archive)
  or die "pg_dump failed\n";
append_to_file("$directory/piped", $archive);
run_as_app('pg_restore', new_database('piped'), '--jobs=2', "$directory/piped");
check_busy_rollup($node, 'piped', 'parallel restore, triggers first');

run_as_app('pg_restore', new_database('twice'), "$directory/again");
check_busy_rollup($node, 'twice', 'dump of a restored database');

$node->safe_psql('postgres', 'CREATE DATABASE cleaned OWNER app TEMPLATE original');
run_as_app('pg_restore', '--dbname=cleaned', '--clean', '--if-exists', $dump);
check_busy_rollup($node, 'cleaned', 'restore over the original');

# The schema alone is an empty rollup that works.  The source's rows then count as any insert does.
run_as_app('pg_restore', new_database('refilled'), '--schema-only', $dump);
run_as_app('pg_restore', '--dbname=refilled', '--data-only', '--jobs=2', '--table=jan2',
	'--table=jan3', $dump);
is_exact($node, 'refilled', 'schema, then the rows of the source');
$node->safe_psql('refilled', q{SELECT hc_refresh_rollup('hourly')});
is_exact($node, 'refilled', 'the same after a refresh');

# What a parallel restore does to a partition counts when anyone else does it.
$node->safe_psql('refilled',
		q{CREATE TABLE jan4 PARTITION OF hits FOR VALUES FROM ('2026-01-04Z') TO ('2026-01-05Z');}
	  . 'BEGIN; TRUNCATE jan4;'
	  . insert_sql('jan4', 4, 2001, 2100)
	  . 'COMMIT');
is_exact($node, 'refilled', 'a partition truncated and filled in one transaction');

# --disable-triggers leaves triggers that logical replication would not fire.
run_as_app('pg_restore', new_database('data'), '--schema-only', $dump);
$node->command_ok([ 'pg_restore', '--dbname=data', '--data-only', '--disable-triggers', $dump ],
	'data-only restore');
like($node->safe_psql('data', 'SELECT health FROM hc_rollups'),
	qr/is not ENABLE ALWAYS/, 'health reports the downgraded triggers');
$node->safe_psql('data', 'ALTER TABLE hits ENABLE ALWAYS TRIGGER hourly_hc_rows');
check_busy_rollup($node, 'data', 'data-only restore');

$node->stop;

my $upgraded = new_node('upgraded');
my $bindir = $node->config_data('--bindir');

# pg_upgrade writes its scripts in the current directory.
chdir $directory or die "cannot enter $directory: $!\n";
command_ok(
	[
		'pg_upgrade', '--no-sync', "--old-bindir=$bindir", "--new-bindir=$bindir",
		'--old-datadir=' . $node->data_dir, '--new-datadir=' . $upgraded->data_dir,
		'--old-port=' . $node->port, '--new-port=' . $upgraded->port,
		'--socketdir=' . $node->host
	],
	'pg_upgrade');
chdir '/' or die "cannot leave $directory: $!\n";
$upgraded->start;
check_busy_rollup($upgraded, 'original', 'pg_upgrade');

done_testing();
