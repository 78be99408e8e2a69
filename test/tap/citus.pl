# Citus, with a coordinator and two workers.
use strict;
use warnings FATAL => 'all';

use PolledTest qw(visits_columns visits_sql polled_rollup_sql is_polled_exactly check_polled_source messages_of);
use SketchTest;
use Test::More;

plan skip_all => 'the server lacks Citus' unless has_extension('citus');

my ($coordinator, @workers) = map {
	new_loopback_node(
		$_,
		"shared_preload_libraries = 'citus'",
		'citus.enable_statistics_collection = off',
		"citus.local_hostname = '127.0.0.1'",
		"citus.node_conninfo = 'sslmode=disable'",
		'citus.shard_count = 8')
} qw(coordinator worker1 worker2);

$_->safe_psql('postgres', 'CREATE EXTENSION citus') for $coordinator, @workers;
$coordinator->safe_psql('postgres',
	"SELECT citus_set_coordinator_host('127.0.0.1', " . $coordinator->port . ')');
$coordinator->safe_psql('postgres', "SELECT citus_add_node('127.0.0.1', " . $_->port . ')')
  for @workers;

my $rank = skewed_rank('n');
$coordinator->safe_psql(
	'postgres', qq{
	CREATE EXTENSION sketch;
	CREATE TABLE all_hits AS
	SELECT n, n % 4 AS site, id, '/page/' || id AS url, 1 + n % 100 AS bytes,
		timestamptz '2026-03-01 00:00Z' + n % 24 * interval '1 hour' AS at
	FROM (SELECT n, $rank AS id FROM generate_series(1, 200000) AS n) AS ranks;
	CREATE TABLE hits (LIKE all_hits);
	SELECT create_distributed_table('hits', 'n');
	INSERT INTO hits SELECT * FROM all_hits});

is($_->safe_psql('postgres', "SELECT count(*) FROM pg_extension WHERE extname = 'sketch'"),
	1, 'the extension reaches ' . $_->name)
  for @workers;

my $on_workers = qr/Query: SELECT [^\n]*worker_(?:binary_)?partial_agg/;

for my $case (
	[ 'hc_agg(url)', 'url, count(*)' ],
	[ 'hc_agg(url::varchar)', 'url, count(*)' ],
	[ 'hc_agg(id)', 'id, count(*)' ],
	[ 'hc_agg(id::bigint)', 'id, count(*)' ],
	[ 'hc_agg(url, heavykeeper(capacity => 500))', 'url, count(*)' ],
	[ 'hc_sum_agg(url, bytes)', 'url, sum(bytes)' ],
	[ 'hc_path_agg(url, bytes)', 'url, sum(bytes)' ],
	[ "hc_prefix_agg(inet '10.0.0.0' + id)", "host(inet '10.0.0.0' + id), count(*)" ],
	[ 'hc_sum_agg(id, bytes, heavyguardian())', 'id, sum(bytes)' ])
{
	my ($call, $exact) = @$case;

	plan_like($coordinator, "SELECT site, $call FROM hits GROUP BY site",
		$on_workers, "$call runs on the workers");
	agrees_with_exact(
		$coordinator,
		"SELECT hc_union_agg(s) FROM (SELECT $call AS s FROM hits GROUP BY site) AS sites",
		"SELECT $exact FROM all_hits GROUP BY 1",
		"$call agrees with the exact counts");
}

# Citus hands the combined state to the final function as that function's own, to free if it likes.
$coordinator->safe_psql(
	'postgres', q{
	CREATE FUNCTION total_of(state hc_state) RETURNS bigint LANGUAGE plpgsql AS
		'BEGIN RETURN hc_total(hc_state_final(state)); END';
	CREATE AGGREGATE own_count(text) (
		SFUNC = hc_agg_step, STYPE = hc_state, COMBINEFUNC = hc_state_combine, FINALFUNC = total_of)});
my $own_counts = 'SELECT own_count(url) FROM hits GROUP BY site';
plan_like($coordinator, $own_counts, $on_workers, "a user's aggregate runs on the workers");
is($coordinator->safe_psql('postgres', $own_counts),
	join("\n", (50_000) x 4), 'and may have a final function in PL/pgSQL');

# Every key type, split or not, in each form of the call.
$coordinator->safe_psql(
	'postgres', q{
	CREATE TYPE colour AS ENUM ('red', 'green', 'blue');
	CREATE DOMAIN label AS text;
	CREATE DOMAIN price AS numeric;
	CREATE TYPE flow AS (site int, url text)});
my %key_of = (
	(map { $_ => 'bytes % 7' } qw(text varchar name char(3) label smallint int bigint)),
	(map { $_ => 'trim_scale(bytes % 7 / 4.0)' } qw(numeric price real float8)),
	(map { $_ => "'10.0.0.' || bytes % 7" } qw(inet cidr)),
	(map { $_ => 'at' } qw(date timestamp timestamptz)),
	'"char"' => 'chr(97 + site)',
	boolean => 'bytes > 30',
	uuid => 'md5(site::text)',
	macaddr => "'08:00:2b:01:02:0' || site",
	bytea => 'int4send(site)',
	colour => "CASE site WHEN 0 THEN 'red' ELSE 'blue' END",
	flow => 'ROW(site, left(url, 7))');
my %is_split = map { $_ => 1 } qw(text varchar "char" smallint int bigint uuid inet);

for my $type (sort keys %key_of)
{
	my $key = "($key_of{$type})::$type";

	plan_like($coordinator, "SELECT hc_agg($key) FROM hits", $on_workers, "$type keys are split")
	  if $is_split{$type};
	for my $case (
		[ "hc_agg($key)", 'count(*)' ],
		[ "hc_sum_agg($key, bytes, dhs())", 'sum(bytes)' ],
		[ "hc_spread_agg($key, site)", 'count(DISTINCT site)' ])
	{
		my ($call, $exact) = @$case;
		my $sketch = $coordinator->safe_psql('postgres', "SELECT $call FROM hits WHERE n <= 500");

		is( $coordinator->safe_psql(
				'postgres',
				"SELECT item::$type, frequency FROM hc_topk('$sketch', 100) ORDER BY 1"),
			$coordinator->safe_psql(
				'postgres', "SELECT $key, $exact FROM all_hits WHERE n <= 500 GROUP BY 1 ORDER BY 1"),
			$call);
	}
}

is($coordinator->safe_psql('postgres', 'SELECT hc_agg(url) IS NULL FROM hits WHERE bytes < 0'),
	't', 'no rows give NULL');
is( $coordinator->safe_psql('postgres', 'SELECT round(hc_entropy_agg(site)::numeric, 6) FROM hits'),
	'2.000000', 'the entropy of four equal keys');

# Citus writes every cast out for its workers, so the coordinator must refuse a hidden one.  It
# cannot in a window, or in a query for one shard that it sends on without planning it.
SKIP:
{
	skip 'the server lacks citext', 9 unless has_extension('citext');
	$coordinator->safe_psql(
		'postgres', q{
		CREATE EXTENSION citext;
		CREATE TABLE names (site int, name citext);
		SELECT create_distributed_table('names', 'site');
		INSERT INTO names VALUES (1, 'Ann'), (1, 'ann'), (2, 'ann')});
	query_fails_like($coordinator, $_, qr/type citext cannot be the key/, "refused: $_")
	  for 'SELECT hc_agg(name) FROM names',
	  'SELECT hc_sum_agg(name, 2, dhs()) FROM names',
	  'SELECT hc_spread_agg(name, site) FROM names',
	  'SELECT hc_agg(name) FROM names GROUP BY site',
	  'SELECT hc_agg(name) FROM names WHERE site IN (1, 2)',
	  'SET citus.enable_fast_path_router_planner = off; SELECT hc_agg(name) FROM names WHERE site = 1',
	  'SELECT hc_add(NULL, name) FROM names';
	is($coordinator->safe_psql('postgres', "SELECT hc_top_items(hc_agg(name::$_)) FROM names"),
		'{ann,Ann}', "citext that is cast to $_ keeps its case")
	  for qw(text varchar);
}

# Groups that outgrow the memory of a hash aggregate, on the shards and on the coordinator.
is( $coordinator->safe_psql(
		'postgres', q{
		BEGIN;
		SET LOCAL citus.propagate_set_commands = local;
		SET LOCAL work_mem = '64kB';
		SET LOCAL enable_sort = off;
		SELECT count(*), sum(hc_cardinality(s))
		FROM (SELECT hc_agg(n) AS s FROM hits WHERE n <= 40000 GROUP BY n % 40) AS groups;
		COMMIT}),
	'40|40000',
	'little memory changes no answer');

# The manual's form for aggregates that Citus cannot split.
my $per_shard = q{
	SELECT hc_union_agg((CASE WHEN success THEN nullif(result, '') ELSE result END)::sketch)
	FROM run_command_on_shards('hits', 'SELECT hc_agg(id::numeric) FROM %s')};
agrees_with_exact($coordinator, $per_shard,
	'SELECT id::numeric, count(*) FROM all_hits GROUP BY 1', 'one sketch from each shard');
is($coordinator->safe_psql('postgres', "SELECT item FROM hc_topk(($per_shard), 1)"),
	1, 'and as the argument of hc_topk');
is($coordinator->safe_psql('postgres', $per_shard =~ s/%s/%s WHERE false/r),
	'', 'a shard without rows gives NULL');
query_fails_like($coordinator, $per_shard =~ s/id::numeric/id \/ 0/r,
	qr/ERROR: .*sketch/, 'a shard that fails is an error');

# A distributed table of sketches, and the queries of the README on it.
$coordinator->safe_psql(
	'postgres', q{
	CREATE TABLE hourly (hour timestamptz PRIMARY KEY, agg sketch);
	SELECT create_distributed_table('hourly', 'hour')});
$coordinator->safe_psql(
	'postgres', qq{
	INSERT INTO hourly SELECT date_trunc('hour', at), hc_agg(url) FROM hits WHERE $_ GROUP BY 1
	ON CONFLICT (hour) DO UPDATE SET agg = hourly.agg || excluded.agg})
  for 'n <= 100000', 'n > 100000';

plan_like($coordinator, 'SELECT hc_union_agg(agg) FROM hourly',
	$on_workers, 'hc_union_agg runs on the workers');
agrees_with_exact($coordinator, 'SELECT hc_union_agg(agg) FROM hourly',
	'SELECT url, count(*) FROM all_hits GROUP BY 1', 'the union of a distributed rollup');

$coordinator->safe_psql('postgres', 'CREATE TABLE all_hourly AS SELECT * FROM hourly');
for my $query (
	'SELECT item FROM hc_topk((SELECT hc_agg(url) FROM {hits}), 5)',
	'SELECT item FROM hc_topk((SELECT hc_union_agg(agg) FROM {hourly}), 5)',
	'SELECT hc_top_items(hc_union_agg(agg), 5) FROM {hourly}',
	"SELECT hc_topk(agg) FROM {hourly} WHERE hour = '2026-03-01 09:00Z'",
	'SELECT hour, hc_entropy(agg), hc_cardinality(agg) FROM {hourly} ORDER BY hour',
	'SELECT hour, t.* FROM {hourly}, hc_topk(agg, 2) AS t ORDER BY 1, 2',
	q{WITH h AS MATERIALIZED (SELECT * FROM {hourly})
	  SELECT a.hour, c.* FROM h AS a JOIN h AS b ON b.hour = a.hour + '1 hour',
		hc_heavy_changes(a.agg, b.agg, min_change => 30) AS c ORDER BY 1, 2})
{
	my $expected = $coordinator->safe_psql('postgres', $query =~ s/\{(\w+)\}/all_$1/gr);
	my (undef, $rows, $messages) = $coordinator->psql('postgres', $query =~ s/[{}]//gr);

	is($rows, $expected || 'some rows', 'as on a local table: ' . $query =~ s/\s+/ /gr)
	  or diag $messages;
}

# A polled rollup.
$coordinator->safe_psql('postgres',
	'CREATE TABLE visits (' . visits_columns() . q{); SELECT create_distributed_table('visits', 'n')});
check_polled_source($coordinator);

my $refresh = q{SELECT hc_refresh_rollup('polled');};
like(messages_of($coordinator, "SET citus.log_remote_commands = on; $refresh"),
	qr/hc_rollup_bucket\(.*partial_agg\(.*WHERE \(at .*>=.*GROUP BY/, 'the workers group the rows of the open buckets');

for my $case ([ ', hc_spread_agg(url, bytes) AS more', 'count(DISTINCT bytes)' ],
	[ ', hc_each_agg(ARRAY[url, url]) AS more', '2 * count(*)' ])
{
	my ($more, $exact) = @$case;

	like(messages_of($coordinator, polled_rollup_sql('other', $more)),
		qr/will fetch the open buckets' rows/, "the user is told that rows travel$more");
	is( $coordinator->safe_psql(
			'postgres', q{SELECT hc_frequency(hc_union_agg(more), '/3') FROM other; SELECT hc_drop_rollup('other') \gset}),
		$coordinator->safe_psql('postgres', "SELECT $exact FROM visits WHERE url = '/3'"),
		'and the measure is right');
}

is( messages_of(
		$coordinator, q{
		CREATE TABLE sites AS SELECT site, 'name ' || site % 2 AS name FROM generate_series(1, 3) AS site;
		SET client_min_messages = warning;
		SELECT create_reference_table('sites');
		RESET client_min_messages;
		CREATE VIEW named AS SELECT * FROM visits JOIN sites USING (site);
		SELECT hc_create_rollup('by_name', 'named', 'url', 'at', group_by => '{name}', freeze_after => '1 day');
		SELECT hc_alter_rollup('by_name', 'measures', 'hc_agg(url) AS sketch, count(*) AS n');
		SELECT hc_alter_rollup('by_name', 'tiers', '{"1 day": null}');
		SELECT hc_alter_rollup('by_name', 'refresh_every', '0.1 seconds')}),
	'', 'a join with a reference table stays on the workers');
$coordinator->safe_psql('postgres',
	'CREATE TABLE before AS TABLE visits; ALTER SYSTEM SET sketch.auto_refresh = on;' . visits_sql(30_001, 30_100, 0));
$coordinator->reload;
ok($coordinator->poll_query_until('postgres', 'SELECT sum(n) FROM by_name',
		$coordinator->safe_psql('postgres', 'SELECT count(*) FROM named')),
	'and its rollup refreshes itself');

$workers[0]->stop;
query_fails_like($coordinator, $refresh, qr/connection to the remote node/, 'a worker that is down fails the refresh');
is_polled_exactly($coordinator, 'which changes nothing', 'TABLE before');
query_fails_like($coordinator, 'SELECT hc_agg(url) FROM hits',
	qr/connection to the remote node/, 'a worker that is down is an error');

done_testing();
