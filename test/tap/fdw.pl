# A coordinator and three shards under postgres_fdw: the shards build the sketches, and the
# coordinator unions them.
use strict;
use warnings FATAL => 'all';

use PolledTest qw(visits_columns visits_sql polled_rollup_sql is_polled_exactly check_polled_source messages_of);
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

# A polled rollup.  The partition key has a value for each row, so no query can group by it.
$coordinator->safe_psql('postgres', 'CREATE TABLE visits (' . visits_columns() . ') PARTITION BY HASH (n)');
for my $i (0 .. $#shards)
{
	$shards[$i]->safe_psql('shard', 'CREATE TABLE visits (' . visits_columns() . ')');
	$coordinator->safe_psql(
		'postgres', qq{
		CREATE FOREIGN TABLE visits_$i PARTITION OF visits FOR VALUES WITH (MODULUS 3, REMAINDER $i)
			SERVER shard$i OPTIONS (table_name 'visits', batch_size '1000')});
}
check_polled_source($coordinator, 'ANALYZE visits');

my $refresh = q{SELECT hc_refresh_rollup('polled');};
my $log_start = -s $shards[0]->logfile;
$coordinator->safe_psql('postgres', $refresh);
like(
	PostgreSQL::Test::Utils::slurp_file($shards[0]->logfile, $log_start),
	qr/hc_rollup_bucket\(.*hc_sum_agg\(.*WHERE \(\(at >= '.*GROUP BY/,
	'a shard groups the rows of the open buckets');

# Statistics that promise an entry for each row must not keep the grouping here.
$coordinator->safe_psql('postgres',
	join(q{}, map { "ALTER FOREIGN TABLE visits_$_ ALTER at SET (n_distinct = -1), ALTER site SET (n_distinct = -1);" } 0 .. $#shards)
	  . 'ANALYZE visits');

# Each case has more measures, and whether their rows travel.
$coordinator->safe_psql('postgres',
	q{CREATE FUNCTION half(int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1 / 2; END'});
for my $case ([ ', hc_spread_agg(url, bytes) AS more', 0, 'count(DISTINCT bytes)' ],
	[ ', hc_each_agg(ARRAY[url, url]) AS more', 0, '2 * count(*)' ],
	[ ', hc_sum_agg(url, half(bytes)) AS more', 1, 'sum(bytes / 2)' ])
{
	my ($more, $travels, $exact) = @$case;

	like(messages_of($coordinator, polled_rollup_sql('other', $more)),
		$travels ? qr/will fetch the open buckets' rows/ : qr/^$/, "whether rows travel$more");
	is( $coordinator->safe_psql(
			'postgres', q{SELECT hc_frequency(hc_union_agg(more), '/3') FROM other; SELECT hc_drop_rollup('other') \gset}),
		$coordinator->safe_psql('postgres', "SELECT $exact FROM visits WHERE url = '/3'"),
		'and the measure is right');
}

is( messages_of(
		$coordinator, q{
		SELECT hc_create_rollup('of_one', 'visits_0', time_column => 'at', measures => 'count(*) AS n', freeze_after => '1 day')}),
	'', 'a foreign table by itself is grouped on its server');
is($coordinator->safe_psql('postgres', 'SELECT sum(n) FROM of_one'),
	$shards[0]->safe_psql('shard', 'SELECT count(*) FROM visits'), 'and counted');

# A partition has no policy, so querying it directly would show all of its rows.
$coordinator->safe_psql(
	'postgres', join q{}, q{
	CREATE ROLE tenant;
	GRANT CREATE ON SCHEMA public TO tenant;
	GRANT SELECT ON visits, visits_0, visits_1, visits_2 TO tenant;
	ALTER TABLE visits ENABLE ROW LEVEL SECURITY;
	CREATE POLICY first_site ON visits USING (site = 1);},
	map { qq{
		CREATE USER MAPPING FOR tenant SERVER shard$_
			OPTIONS (user '@{[ $shards[$_]->safe_psql('shard', 'SELECT user') ]}', password_required 'false');}
	} 0 .. $#shards);
messages_of($coordinator, 'SET ROLE tenant;' . polled_rollup_sql('tenants'));
is($coordinator->safe_psql('postgres', 'SELECT sum(n) FROM tenants'),
	$coordinator->safe_psql('postgres', 'SELECT count(*) FROM visits WHERE site = 1'),
	"the parent's policy applies to the shards");

# The manual's way past one writer: a stream and a rollup on each server, read as one.
$coordinator->safe_psql('postgres', 'CREATE TABLE all_traffic (bucket timestamptz, hits bigint, urls sketch)');
for my $i (0 .. $#shards)
{
	$shards[$i]->safe_psql(
		'shard', q{
		CREATE TABLE arrivals (at timestamptz NOT NULL, url text) USING hc_stream;
		SELECT hc_create_rollup('traffic', 'arrivals', time_column => 'at', tiers => '{"1 day": null}',
			measures => 'count(*) AS hits, hc_agg(url) AS urls');
		CREATE VIEW daily_traffic AS SELECT bucket, hits, urls FROM traffic(NULL, NULL, '1 day');
		INSERT INTO arrivals SELECT at, url FROM hits WHERE n <= 100000;
		SELECT hc_refresh_rollup('traffic');
		INSERT INTO arrivals SELECT at, url FROM hits WHERE n > 100000});
	$coordinator->safe_psql('postgres',
		"CREATE FOREIGN TABLE traffic_$i () INHERITS (all_traffic) SERVER shard$i OPTIONS (table_name 'daily_traffic')");
}
my $first_day = q{FROM all_traffic WHERE bucket < (SELECT timestamptz '2026-03-09Z')};
agrees_with_exact($coordinator, "SELECT hc_union_agg(urls) $first_day",
	q{SELECT url, count(*) FROM all_hits WHERE at < '2026-03-09Z' GROUP BY 1},
	'the streams of three servers are read as one, with rows that wait for a refresh');
is($coordinator->safe_psql('postgres', 'SELECT sum(hits) FROM all_traffic'), 150000, 'each row counts once');
plan_like($coordinator, "SELECT urls $first_day", qr/(?:Remote SQL: [^\n]*WHERE \(\(bucket < .*){3}/s,
	'and each server sends only the range');

$coordinator->safe_psql('postgres', 'CREATE TABLE before AS TABLE visits;' . visits_sql(30_001, 30_100, 0));
$shards[1]->stop;
query_fails_like($coordinator, $refresh, qr/could not connect to server "shard1"/,
	'a shard that is down fails the refresh');
is_polled_exactly($coordinator, 'which changes nothing', 'TABLE before');
query_fails_like($coordinator, over_shards('hc_agg(url)'),
	qr/could not connect to server "shard1"/, 'a shard that is down is an error');
$shards[1]->start;
is($coordinator->safe_psql('postgres', 'SELECT hc_total((' . over_shards('hc_agg(url)') . '))'),
	150000, 'and is counted again when it is back');
$coordinator->safe_psql('postgres', $refresh);
is_polled_exactly($coordinator, 'also by the rollup');

# A table that triggers follow gets a foreign partition, whose later rows only polling can count.
my $late_state = q{SELECT (SELECT sum(n) FROM of_late), health FROM hc_rollups WHERE name = 'of_late'};
$shards[0]->safe_psql('shard', 'CREATE TABLE late AS SELECT now() AS at');
$coordinator->safe_psql(
	'postgres', q{
	CREATE TABLE late (at timestamptz) PARTITION BY RANGE (at);
	SELECT hc_create_rollup('of_late', 'late', time_column => 'at', measures => 'count(*) AS n');
	CREATE FOREIGN TABLE late_0 PARTITION OF late DEFAULT SERVER shard0 OPTIONS (table_name 'late')});
like(($coordinator->psql('postgres', q{SELECT hc_refresh_rollup('of_late')}))[2],
	qr/misses changes to the foreign partitions of "late"\nHINT: .*freeze_after/, 'a new foreign partition gets a warning');
$shards[0]->safe_psql('shard', 'INSERT INTO late VALUES (now())');
is($coordinator->safe_psql('postgres', $late_state),
	'1|its source has a partition on another server, and must be polled', 'and shows in health');
$coordinator->safe_psql('postgres',
	q{SELECT hc_alter_rollup('of_late', 'freeze_after', '1 day'); SELECT hc_alter_rollup('of_late', 'source', 'late')});
is($coordinator->safe_psql('postgres', $late_state), '2|ok', 'until the rollup polls');

done_testing();
