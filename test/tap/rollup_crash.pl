# A crash in the middle of a refresh, a prepared transaction across it, and a standby.
use strict;
use warnings FATAL => 'all';

use IPC::Run;
use RollupTest qw(busy_rollup_sql check_busy_rollup insert_sql is_exact);
use SketchTest;
use Test::More;

my $node = new_node('main', allows_streaming => 1);

$node->append_conf('postgresql.conf', 'max_prepared_transactions = 2');
$node->start;
$node->safe_psql('postgres', 'CREATE EXTENSION sketch;' . busy_rollup_sql());

# A standby rebuilds the changed buckets for its readers too.
my $standby = PostgreSQL::Test::Cluster->new('standby');

$node->backup('backup');
$standby->init_from_backup($node, 'backup', has_streaming => 1);
$standby->start;
is_exact($standby, 'postgres', 'a standby reads the rollup',
	'TABLE archive UNION ALL SELECT * FROM hits WHERE id NOT BETWEEN 1101 AND 1500');
$standby->stop;

# A lock on a waiting row stops the refresh at its last step, with the store already changed.
$node->safe_psql(
	'postgres', q{
	BEGIN;
	SELECT FROM hourly_hc_queue WHERE bucket = '2026-01-02 05:00Z' AND group_1 = 1 FOR SHARE;
	PREPARE TRANSACTION 'holder';});

my $refresher = IPC::Run::start(
	[ 'psql', '--no-psqlrc', q{--command=SELECT hc_refresh_rollup('hourly')}, $node->connstr('postgres') ],
	'&>', \my $output);

ok( $node->poll_query_until(
		'postgres', q{SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'transactionid'}),
	'the refresh is under way');

$node->safe_psql('postgres', 'CHECKPOINT');
$node->stop('immediate');
ok(!$refresher->finish, 'and is cut off');
$node->start;
$node->safe_psql('postgres', q{ROLLBACK PREPARED 'holder'});
$node->safe_psql('postgres', 'CREATE DATABASE copy TEMPLATE postgres');
check_busy_rollup($node, 'copy', 'after a crash in a refresh');

# Committed and prepared rows, and a finished refresh, come back from the WAL.
my $all = 'TABLE hits UNION ALL TABLE archive';

$node->safe_psql('postgres',
	'BEGIN;' . insert_sql('hits', 2, 2001, 4000) . q{PREPARE TRANSACTION 'writer'});
$node->safe_psql('postgres', q{SELECT hc_refresh_rollup('hourly');} . insert_sql('hits', 2, 4001, 6000));
$node->stop('immediate');
$node->start;
is_exact($node, 'postgres', 'after a crash that follows a refresh', $all);
$node->safe_psql('postgres', q{COMMIT PREPARED 'writer'});
is_exact($node, 'postgres', 'with the prepared rows committed', $all);

done_testing();
