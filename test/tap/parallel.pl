# One server: parallel and partitionwise plans, and the memory of many groups.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $node = new_node('main');
$node->append_conf('postgresql.conf', "shared_buffers = 16MB\nautovacuum = off");
$node->start;

my $rank = skewed_rank('n');
$node->safe_psql(
	'postgres', qq{
	CREATE EXTENSION sketch;
	CREATE TABLE hits AS
	SELECT n, n % 4 AS site, id, '/page/' || id AS url, id::numeric AS amount,
		1 + n % 100 AS bytes, NULL::text AS nothing
	FROM (SELECT n, $rank AS id FROM generate_series(1, 500000) AS n) AS ranks;

	CREATE TABLE split (LIKE hits) PARTITION BY RANGE (n);
	CREATE TABLE split_1 PARTITION OF split FOR VALUES FROM (1) TO (250000);
	CREATE TABLE split_2 PARTITION OF split FOR VALUES FROM (250000) TO (500001);
	CREATE TABLE split_empty PARTITION OF split DEFAULT;
	INSERT INTO split SELECT * FROM hits;

	CREATE TABLE parts AS SELECT n / 1000 AS part, hc_agg(url) AS s FROM hits GROUP BY 1;
	VACUUM ANALYZE});

is( $node->safe_psql(
		'postgres', q{
		SELECT count(*) > 0, string_agg(p.oid::regprocedure::text, ', ') FILTER (
			WHERE proparallel <> 's' OR aggcombinefn = 0
			   OR aggtranstype = 'internal'::regtype AND (aggserialfn = 0 OR aggdeserialfn = 0))
		FROM pg_aggregate JOIN pg_proc AS p ON p.oid = aggfnoid WHERE proname ~ '^hc_.*_agg$'}),
	't|',
	'every aggregate can be split');

my $parallel = qr/Finalize .*Gather.*Partial .*Parallel Custom Scan/s;
my $partitionwise = qr/Finalize .*Append.*Partial .*split_1.*Partial .*split_2/s;
my $by_partition = 'SET enable_partitionwise_aggregate = on; SET max_parallel_workers_per_gather = 0';

# Each aggregate call, with the key and the count that it stands for.
my @calls = (
	[ 'hc_agg(url)', 'url, count(*)' ],
	[ 'hc_agg(id)', 'id, count(*)' ],
	[ 'hc_agg(amount)', 'amount, count(*)' ],
	[ 'hc_sum_agg(url, bytes)', 'url, sum(bytes)' ],
	[ 'hc_sum_agg(amount, bytes, heavycache(500))', 'amount, sum(bytes)' ],
	map { [ "hc_agg(url, $_())", 'url, count(*)' ] }
	  qw(heavyguardian heavykeeper dhs interestsketch));

# The planner's settings are the defaults here.
for my $case (@calls)
{
	my ($call, $exact) = @$case;

	plan_like($node, "SELECT $call FROM hits", $parallel, "$call gets a parallel plan");
	agrees_with_exact($node, "SELECT $call FROM hits", "SELECT $exact FROM hits GROUP BY 1",
		"$call is accurate in parallel");
}
for my $query (
	'SELECT hc_spread_agg(url, bytes) FROM hits',
	'SELECT hc_entropy_agg(url) FROM hits',
	'SELECT site, hc_agg(url) FROM hits GROUP BY site',
	'SELECT hc_topk(hc_agg(url)) FROM hits',
	'SELECT hc_agg(nothing) FROM hits')
{
	plan_like($node, $query, $parallel, "parallel plan: $query");
}
like(
	$node->safe_psql('postgres', 'EXPLAIN ANALYZE SELECT hc_agg(url) FROM hits'),
	qr/Workers Launched: 2/, 'the workers really run');
is($node->safe_psql('postgres', 'SELECT hc_agg(nothing) IS NULL FROM hits'),
	't', 'workers that see only NULL give NULL');

# Stored sketches are mostly out of line, where the planner does not count them.
$node->safe_psql('postgres', 'ALTER TABLE parts SET (parallel_workers = 2)');
plan_like($node, 'SELECT hc_union_agg(s) FROM parts', $parallel, 'a union gets a parallel plan');
agrees_with_exact($node, 'SELECT hc_union_agg(s) FROM parts',
	'SELECT url, count(*) FROM hits GROUP BY 1', 'a union is accurate in parallel');

# What a plan gives for the aggregates that are not plain counts, against the exact values.
sub other_measures_ok
{
	my ($settings, $table, $plan) = @_;

	my ($entropy_error, $spread_error, $small_is_exact) = split /\|/, $node->safe_psql(
		'postgres', qq{
		$settings;
		CREATE TEMP TABLE got AS
		SELECT hc_entropy_agg(url) AS entropy, hc_spread_agg(url, n / 2) AS spread,
			hc_agg(id % 50) AS small
		FROM $table;
		SELECT abs(entropy / (SELECT -sum(p * ln(p)) / ln(2)
				FROM (SELECT count(*) / 500000::float8 FROM hits GROUP BY id) AS shares (p)) - 1),
			(SELECT avg(abs(hc_frequency(spread, url) / count::float8 - 1))
			 FROM (SELECT url, count(DISTINCT n / 2) FROM hits WHERE id <= 20 GROUP BY 1) AS e),
			(SELECT array_agg((item::int, lower_bound, upper_bound) ORDER BY item::int)
			 FROM hc_topk(small, 50))::text =
			(SELECT array_agg((key, count, count) ORDER BY key)
			 FROM (SELECT id % 50 AS key, count(*) FROM hits GROUP BY 1) AS e)::text
		FROM got});

	cmp_ok($entropy_error, '<', 0.02, "entropy in a $plan plan");
	cmp_ok($spread_error, '<', 0.05, "spread in a $plan plan");
	is($small_is_exact, 't', "few keys are exact in a $plan plan");
	return;
}
other_measures_ok('', 'hits', 'parallel');
other_measures_ok($by_partition, 'split', 'partitionwise');

for my $call ('hc_agg(url)', 'hc_agg(amount)', 'hc_sum_agg(id, bytes)', 'hc_spread_agg(url, n)',
	'hc_entropy_agg(url)')
{
	like($node->safe_psql('postgres', "$by_partition; EXPLAIN SELECT $call FROM split"),
		$partitionwise, "$call gets a partitionwise plan");
}
agrees_with_exact($node, "$by_partition; SELECT hc_agg(url) FROM split",
	'SELECT url, count(*) FROM hits GROUP BY 1', 'accurate in a partitionwise plan');

# The groups take turns, so a hash aggregate meets each while all are still small, and it
# never spills a state that grows afterwards.  Holding them all would take hundreds of MB.
SKIP:
{
	skip 'peak memory is read from /proc', 4 unless -r '/proc/self/status';

	$node->safe_psql(
		'postgres', q{
		CREATE UNLOGGED TABLE crowd AS
		SELECT n % 200 AS g, n AS key FROM generate_series(1, 4000000) AS n;
		ANALYZE crowd});
	my $peak_kb = q{substring(pg_read_file('/proc/self/status') FROM 'VmHWM:\s*(\d+)')::int};

	for my $call ('hc_agg(key)', 'hc_spread_agg(key, g)')
	{
		my ($before, $groups, $after) = split /\n/, $node->safe_psql(
			'postgres', qq{
			SET work_mem = '4MB';
			SET jit = off;
			SET max_parallel_workers_per_gather = 0;
			SELECT $peak_kb;
			SELECT count(*) FROM (SELECT $call AS s FROM crowd GROUP BY g) AS groups
			WHERE hc_total(s) BETWEEN 16000 AND 24000;
			SELECT $peak_kb});

		is($groups, 200, "$call answers for 200 full groups");
		cmp_ok(($after - $before) / 1024, '<', 50, "$call holds few of them at once");
	}
}

done_testing();
