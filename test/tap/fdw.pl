# A coordinator and three shards under postgres_fdw: the shards build the sketches, and the
# coordinator unions them.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

plan skip_all => 'the server lacks postgres_fdw' unless has_extension('postgres_fdw');

my $columns = 'shard int, n int, id bigint, url text, bytes int, at timestamptz, tag tag';
my $tag_type = "CREATE TYPE tag AS ENUM ('new', U&'us\\00E9')";
my $rank = skewed_rank('n');
my $rows = qq{
	SELECT n % 3 AS shard, n, id::bigint, U&'/caf\\00E9/' || id AS url, 1 + n % 100 AS bytes,
		timestamptz '2026-03-08 00:00Z' + id % 48 * interval '1 hour' AS at,
		(enum_range(NULL::tag))[1 + (n % 5 = 0)::int] AS tag
	FROM (SELECT n, $rank AS id FROM generate_series(1, 150000) AS n) AS ranks};

my $coordinator = new_loopback_node('coordinator', 'enable_partitionwise_aggregate = on');
$coordinator->safe_psql(
	'postgres', qq{
	CREATE EXTENSION sketch;
	CREATE EXTENSION postgres_fdw;
	$tag_type;
	CREATE TABLE hits ($columns) PARTITION BY LIST (shard);
	CREATE TABLE tags (shard int, s sketch) PARTITION BY LIST (shard);
	CREATE TABLE all_hits AS $rows});

my @settings = (
	[ 'UTF8', 'UTC', 'ISO, MDY' ],
	[ 'LATIN1', 'Asia/Kolkata', 'German' ],
	[ 'WIN1252', 'America/New_York', 'SQL, DMY' ]);
my (@shards, %type_oids);

for my $i (0 .. $#settings)
{
	my ($encoding, $zone, $style) = @{ $settings[$i] };
	my $shard = new_loopback_node("shard$i", "timezone = '$zone'", "datestyle = '$style'");
	my $port = $shard->port;

	push @shards, $shard;
	$shard->safe_psql('postgres', "CREATE DATABASE shard ENCODING '$encoding' TEMPLATE template0");
	$shard->safe_psql('shard', "CREATE TYPE takes_an_oid_$_ AS ()") for 0 .. $i;
	$shard->safe_psql(
		'shard', qq{
		CREATE EXTENSION sketch;
		$tag_type;
		CREATE TABLE hits AS SELECT * FROM ($rows) AS all_hits WHERE shard = $i;
		CREATE VIEW tags AS SELECT shard, hc_agg((tag, at)) AS s FROM hits GROUP BY shard});
	$type_oids{$_} = 1
	  for split /\|/, $shard->safe_psql('shard', "SELECT 'sketch'::regtype::oid, 'tag'::regtype::oid");

	$coordinator->safe_psql(
		'postgres', qq{
		CREATE SERVER shard$i FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
			host '127.0.0.1', port '$port', dbname 'shard', extensions 'sketch', async_capable 'on');
		CREATE USER MAPPING FOR CURRENT_USER SERVER shard$i;
		CREATE FOREIGN TABLE hits_$i PARTITION OF hits FOR VALUES IN ($i)
			SERVER shard$i OPTIONS (table_name 'hits');
		CREATE FOREIGN TABLE tags_$i PARTITION OF tags FOR VALUES IN ($i)
			SERVER shard$i OPTIONS (table_name 'tags')});
}
$coordinator->safe_psql('postgres', 'ANALYZE hits');
is(scalar keys %type_oids, 6, 'the shards differ in their type OIDs');

sub over_shards
{
	my ($call) = @_;

	return "SELECT hc_union_agg(s) FROM (SELECT $call AS s FROM hits GROUP BY shard) AS shards";
}

sub is_shipped
{
	my ($call) = @_;
	my ($name) = $call =~ /^(\w+)/;

	return plan_like($coordinator, over_shards($call), qr/(?:Remote SQL: [^\n]*$name\(.*){3}/s,
		"$call runs on all three shards");
}

for my $case (
	[ 'hc_agg(url)', 'url, count(*)' ],
	[ 'hc_agg(id)', 'id, count(*)' ],
	[ 'hc_agg(id::numeric)', 'id::numeric, count(*)' ],
	[ 'hc_sum_agg(url, bytes)', 'url, sum(bytes)' ],
	[ 'hc_agg(url, heavyguardian(capacity => 500))', 'url, count(*)' ])
{
	my ($call, $exact) = @$case;

	is_shipped($call);
	agrees_with_exact($coordinator, over_shards($call), "SELECT $exact FROM all_hits GROUP BY 1",
		"$call agrees with the exact counts");
}

# Whether a sketch of few keys lists just the rows of an exact query, its items read as a type.
sub lists_exactly
{
	my ($sketch_query, $type, $exact_query, $test_name) = @_;

	return is(
		$coordinator->safe_psql(
			'postgres',
			"SELECT item::$type, frequency FROM hc_topk(($sketch_query), 1000) ORDER BY 1"),
		$coordinator->safe_psql('postgres', "$exact_query GROUP BY 1 ORDER BY 1"),
		$test_name);
}

is_shipped('hc_agg(at)');
lists_exactly(over_shards('hc_agg(at)'), 'timestamptz', 'SELECT at, count(*) FROM all_hits',
	'shards in other time zones agree on a timestamp');

is_shipped('hc_spread_agg(bytes, bytes % 3)');
lists_exactly(over_shards('hc_spread_agg(bytes % 10, n % 40)'), 'int',
	'SELECT bytes % 10, count(DISTINCT n % 40) FROM all_hits',
	'a pair that several shards saw counts once');

# postgres_fdw ships no expression on a user's own type, so these come from a view.
$coordinator->safe_psql('postgres', 'CREATE TYPE tag_at AS (tag tag, at timestamptz)');
lists_exactly('SELECT hc_union_agg(s) FROM tags', 'tag_at',
	'SELECT (tag, at)::tag_at, count(*) FROM all_hits',
	'shards with other OIDs and encodings agree on an enum in a row');

$shards[1]->stop;
query_fails_like($coordinator, over_shards('hc_agg(url)'),
	qr/could not connect to server "shard1"/, 'a shard that is down is an error');
$shards[1]->start;
is($coordinator->safe_psql('postgres', 'SELECT hc_total((' . over_shards('hc_agg(url)') . '))'),
	150000, 'and is counted again when it is back');

done_testing();
