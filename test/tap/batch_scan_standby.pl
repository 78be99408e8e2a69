# On a standby, the batch scan keeps to its snapshot while changes are replayed.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $primary = new_node('primary', allows_streaming => 1);

$primary->append_conf('postgresql.conf', "autovacuum = off\nmax_prepared_transactions = 1");
$primary->start;
$primary->safe_psql(
	'postgres', q{
	CREATE EXTENSION sketch;
	CREATE TABLE hits AS SELECT n FROM generate_series(1, 5000) AS n;
	VACUUM (FREEZE, ANALYZE) hits});
$primary->backup('backup');

my $standby = PostgreSQL::Test::Cluster->new('standby');
my $query = 'SELECT hc_total(hc_agg(n)) FROM hits';

$standby->init_from_backup($primary, 'backup', has_streaming => 1);
$standby->start;

sub total_after
{
	my ($sql) = @_;

	$primary->safe_psql('postgres', $sql);
	$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
	return $standby->safe_psql('postgres', $query);
}

plan_like($standby, $query, qr/BatchScan/, 'a standby uses the batch scan');
is( total_after(
		q{BEGIN; DELETE FROM hits WHERE n % 5 = 0; INSERT INTO hits VALUES (0);
		PREPARE TRANSACTION 'change'}),
	5000,
	'a change is not seen before its commit');
is(total_after(q{COMMIT PREPARED 'change'}), 4001, 'but after it');
is(total_after('VACUUM hits'), 4001, 'and after a vacuum');

done_testing();
