# A standby reads a rollup through its function, changes and all, while the primary vacuums it.
use strict;
use warnings FATAL => 'all';

use RollupOracle qw(oracle_sql hits_sql days_sql rollups_sql);
use SketchTest;
use Test::More;

my $primary = new_node('primary', allows_streaming => 1);

$primary->append_conf('postgresql.conf', 'autovacuum = off');
$primary->start;
$primary->safe_psql('postgres',
	oracle_sql() . hits_sql('PARTITION BY RANGE (at)') . days_sql(0, 1) . rollups_sql());
$primary->backup('backup');

my $standby = PostgreSQL::Test::Cluster->new('standby');

$standby->init_from_backup($primary, 'backup', has_streaming => 1);
$standby->start;

sub standby_is_right
{
	my ($sql, $test_name) = @_;

	$primary->safe_psql('postgres', $sql);
	$primary->wait_for_catchup($standby);

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		$standby->safe_psql(
			'postgres', q{SELECT * FROM wrong_in_board(); SELECT * FROM wrong_in_keyed();
			SELECT DISTINCT health FROM hc_rollups}),
		'ok',
		$test_name);
}

my $refresh = q{SELECT hc_refresh_rollup('keyed'), hc_refresh_rollup('board');};

standby_is_right('INSERT INTO hits SELECT * FROM new_rows(1, 2000, 0, 2)', 'waiting rows');
standby_is_right("$refresh DELETE FROM hits WHERE id % 5 = 0; UPDATE hits SET url = '/new' WHERE id % 7 = 0",
	'stored rows and waiting changes');

# The only lock that a standby replays, and cancels its readers for, is ACCESS EXCLUSIVE.  VACUUM
# takes it to shorten a table, and logs that it has.
my $start = $primary->safe_psql('postgres', 'SELECT pg_current_wal_insert_lsn()');

standby_is_right("$refresh VACUUM", 'after a refresh and VACUUM');

my $end = $primary->safe_psql('postgres', 'SELECT pg_current_wal_flush_lsn()');
my ($records) = PostgreSQL::Test::Utils::run_command(
	[ 'pg_waldump', '--path=' . $primary->data_dir, "--start=$start", "--end=$end" ]);
my $files = $primary->safe_psql(
	'postgres', q{SELECT string_agg(pg_relation_filenode(oid)::text, '|') FROM pg_class
	WHERE oid IN (SELECT unnest(ARRAY[oid, reltoastrelid]) FROM pg_class WHERE relname ~ '_hc_')});

like($records, qr{PRUNE.*/(?:$files)\b}, q{VACUUM cleaned the rollups' tables});
unlike($records, qr{TRUNCATE.*/(?:$files)\b}, 'and shortened none');

done_testing();
