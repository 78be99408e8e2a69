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

done_testing();
