# Logical replication into a rollup's source, and of a whole rollup.
use strict;
use warnings FATAL => 'all';

use RollupTest qw(insert_sql is_exact rollup_sql source_sql);
use SketchTest;
use Test::More;

my $publisher = new_node('publisher', allows_streaming => 'logical');
my $subscriber = new_node('subscriber');
my $schema = 'CREATE EXTENSION sketch;' . source_sql() . 'ALTER TABLE hits ADD PRIMARY KEY (id, at);' . rollup_sql();

$publisher->start;
$subscriber->append_conf('postgresql.conf', 'max_logical_replication_workers = 8');
$subscriber->append_conf('postgresql.conf', 'wal_retrieve_retry_interval = 100ms');
$subscriber->start;
$publisher->safe_psql('postgres', $schema . insert_sql('hits', 1, 1, 500));

# Each has a database on the subscriber, with a rollup of its own.
my %publications = (
	by_leaf => 'FOR TABLE hits',
	by_root => 'FOR TABLE hits WITH (publish_via_partition_root)',
	everything => 'FOR ALL TABLES');
my @names = sort keys %publications;
my $connection = $publisher->connstr('postgres') =~ s/'/''/gr;

for my $name (@names)
{
	$publisher->safe_psql('postgres', "CREATE PUBLICATION $name $publications{$name}");
	$subscriber->safe_psql('postgres', "CREATE DATABASE $name");
	$subscriber->safe_psql($name, $schema);
	$subscriber->safe_psql($name, 'TRUNCATE hourly_hc_state, hourly_hc_tenures') if $name eq 'everything';
	$subscriber->safe_psql($name,
		"CREATE SUBSCRIPTION $name CONNECTION '$connection' PUBLICATION $name");
	$subscriber->wait_for_subscription_sync($publisher, $name, $name);
	is_exact($subscriber, $name, "$name: the initial copy");
}

sub replicate
{
	my ($sql, $label, @to_check) = @_;

	$publisher->safe_psql('postgres', $sql);
	$publisher->wait_for_catchup($_) for @names;
	is_exact($subscriber, $_, "$_: $label") for @to_check;
	return;
}

replicate(insert_sql('hits', 2, 501, 1000), 'inserts', @names);
$subscriber->safe_psql($_, q{SELECT hc_refresh_rollup('hourly')}) for qw(by_leaf by_root);
replicate(
	q{
	UPDATE hits SET url = '/changed' WHERE id % 10 = 0;
	UPDATE hits SET at = at + '1 day' WHERE id < 50;
	DELETE FROM hits WHERE id % 11 = 0;}, 'updates and deletes', @names);
replicate(q{SELECT hc_refresh_rollup('hourly')}, 'a refresh on the publisher', @names);
is_exact($publisher, 'postgres', 'the publisher itself');

# Published by leaf, this arrives as the truncation of each partition, which keeps history.
replicate('TRUNCATE hits;' . insert_sql('hits', 1, 1, 10), 'truncation', qw(by_root everything));

# An old row that the publisher moves to another partition counts once, however the move is sent.
my $moving = q{
	CREATE TABLE tasks (id int, at timestamptz, status text, PRIMARY KEY (id, status)) PARTITION BY LIST (status);
	CREATE TABLE tasks_open PARTITION OF tasks FOR VALUES IN ('open');
	CREATE TABLE tasks_done PARTITION OF tasks FOR VALUES IN ('done');};
my $measures = q{time_column => 'at', measures => 'count(*) AS n, min(status) AS least, max(status) AS greatest'};

$subscriber->safe_psql('everything', 'DROP SUBSCRIPTION everything');
@names = qw(by_leaf by_root);
$publisher->safe_psql('postgres', $moving . join q{}, map { "ALTER PUBLICATION $_ ADD TABLE tasks;" } @names);
for my $name (@names)
{
	$subscriber->safe_psql(
		$name, qq{$moving
		SELECT hc_create_rollup('frozen', 'tasks', $measures, freeze_after => '7 days');
		SELECT hc_create_rollup('retained', 'tasks', $measures, source_retention => '7 days');
		ALTER SUBSCRIPTION $name REFRESH PUBLICATION});
	$subscriber->wait_for_subscription_sync($publisher, $name, $name);
}

sub tasks_are
{
	my ($sql, $expected, $label) = @_;

	replicate($sql, $label);
	is( $subscriber->safe_psql(
			$_, q{
			SELECT FROM hc_refresh_rollup('frozen') a, hc_refresh_rollup('retained') b \gset
			SELECT f.n, f.least, r.n, r.greatest, (SELECT bool_and(health = 'ok') FROM hc_rollups)
			FROM frozen f, retained r}),
		$expected, "$_: $label") for @names;
	return;
}

tasks_are(q{INSERT INTO tasks SELECT n, '2020-01-01', 'open' FROM generate_series(1, 5) n}, '5|open|5|open|t', 'old rows');
tasks_are(q{UPDATE tasks SET status = 'done'}, '5|open|5|done|t', 'moved rows count once');
tasks_are(q{BEGIN; DELETE FROM tasks; INSERT INTO tasks VALUES (6, '2020-01-01 00:01', 'open'); COMMIT},
	'6|open|6|open|t', 'another row after a DELETE is no move');

done_testing();
