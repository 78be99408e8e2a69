# Restores of a rollup that has measures, tiers, history and waiting changes: whole, in parallel, by
# the partition root, and without some partitions.  Each row counts once, and none raises an alarm.
use strict;
use warnings FATAL => 'all';

use IPC::Run;
use PostgreSQL::Test::Utils;
use RollupOracle qw(oracle_sql hits_sql day_bounds days_sql rollups_sql refresh_and_judge is_right);
use SketchTest;
use Test::More;

my $node = new_node('main');
my $directory = PostgreSQL::Test::Utils::tempdir();
my $copies = 0;

$node->start;
$node->safe_psql('postgres', 'CREATE DATABASE original');
$node->safe_psql('original',
		oracle_sql()
	  . hits_sql('PARTITION BY RANGE (at)')
	  . days_sql(0 .. 3)
	  . 'INSERT INTO hits SELECT * FROM new_rows(1, 800, 0, 4);'
	  . rollups_sql()
	  . q{INSERT INTO history TABLE day0; DROP TABLE day0;
		SELECT hc_refresh_rollup('keyed'), hc_refresh_rollup('board');
		INSERT INTO hits SELECT * FROM new_rows(1000, 90, 1, 3);
		UPDATE day3 SET url = '/changed' WHERE id % 4 = 0;
		CREATE TABLE day4 AS SELECT * FROM new_rows(2000, 100, 4);
		CREATE TABLE copy_of_day1 AS TABLE day1;}
	  . 'ALTER TABLE hits ATTACH PARTITION day4 '
	  . day_bounds(4));

# Returns the name of a new database, restored from a dump of "original".  The archive goes through
# a pipe, which leaves it without sizes, so that a parallel restore makes the triggers early.
sub restored
{
	my ($dump_options, @restore_options) = @_;
	my $database = 'copy' . ++$copies;

	IPC::Run::run([ 'pg_dump', '--format=custom', @{$dump_options}, '--dbname=' . $node->connstr('original') ],
		'>', \my $archive)
	  or die "pg_dump failed\n";
	append_to_file("$directory/$database", $archive);
	$node->safe_psql('postgres', "CREATE DATABASE $database");

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	$node->command_checks_all([ 'pg_restore', "--dbname=$database", @restore_options, "$directory/$database" ],
		0, [], [qr/\A\z/], "pg_dump @{$dump_options}, and pg_restore @restore_options");
	return $database;
}

my $writes = 'INSERT INTO hits SELECT * FROM new_rows(3000, 50, 2, 3); DELETE FROM day3 WHERE id % 5 = 0';

for my $dump_options ([], ['--load-via-partition-root'], ['--rows-per-insert=100'])
{
	for my $jobs (1, 3)
	{
		is_right(refresh_and_judge($node, restored($dump_options, "--jobs=$jobs"), q{}), 'each row counts once');
	}
}
is_right(refresh_and_judge($node, restored([], '--jobs=3'), $writes), 'also with writes before the first refresh');

for my $option ('--exclude-table=day1', '--exclude-table-data=day1')
{
	my $database = restored([$option]);
	my $create = $option =~ /data/ ? q{} : days_sql(1);

	is_right(refresh_and_judge($node, $database, "INSERT INTO history TABLE copy_of_day1; $writes"),
		'a partition left out is history');
	is_right(
		refresh_and_judge(
			$node, $database, "$create INSERT INTO hits TABLE copy_of_day1; DELETE FROM history WHERE id IN (SELECT id FROM day1)"),
		'and counts once when it is restored later');
}

done_testing();
