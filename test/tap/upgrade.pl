# pg_upgrade of stored sketches and a live rollup, from the server of OLD_PG_CONFIG.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils;
use SketchInstall qw(fresh_clone private_server node_of make_install);
use SketchTest;
use Test::More;

plan skip_all => 'OLD_PG_CONFIG names no server to upgrade from' unless $ENV{OLD_PG_CONFIG};

my $old_server = private_server($ENV{OLD_PG_CONFIG});
make_install(fresh_clone(), $old_server);
my $old = node_of('old', $old_server);
my $new = new_node('new', extra => ['--data-checksums']);

my $rank = skewed_rank('n');
my $add_hits = qq{
	INSERT INTO hits
	SELECT timestamptz '2026-03-01 00:00Z' + n * interval '5 s', n % 2, '/page/' || $rank % 100
	FROM generate_series(1, 30000) AS n};
my $sketches = qq{
	SELECT (hc_info(t)).algorithm, hc_agg('/page/' || $rank, t) AS counts,
		hc_spread_agg($rank, n % 1000, t) AS spread
	FROM unnest(ARRAY[heavycache(), heavyguardian(), heavykeeper(), dhs(), interestsketch()]) AS t,
		LATERAL (SELECT n FROM generate_series(1, 50000) AS n) AS numbers
	GROUP BY t};
my $answers = q{
	SELECT algorithm, md5(counts::text), hc_top_items(counts), hc_cardinality(counts),
		hc_top_items(spread)
	FROM stored ORDER BY 1};

$old->start;
$old->safe_psql(
	'postgres', qq{
	CREATE EXTENSION sketch;
	CREATE TABLE stored AS $sketches;
	CREATE TABLE hits (at timestamptz, site int, url text) PARTITION BY RANGE (at);
	CREATE TABLE hits_1 PARTITION OF hits FOR VALUES FROM (MINVALUE) TO ('2026-03-02 00:00Z');
	CREATE TABLE hits_2 PARTITION OF hits FOR VALUES FROM ('2026-03-02 00:00Z') TO (MAXVALUE);
	$add_hits;
	SELECT hc_create_rollup('hourly', source => 'hits', key => 'url', time_column => 'at',
		bucket => '1 hour', group_by => '{site}');

	-- Work that is still waiting at the upgrade.
	$add_hits;
	DELETE FROM hits WHERE url = '/page/3' AND at < '2026-03-01 05:00Z'});
my $old_answers = $old->safe_psql('postgres', $answers);
$old->stop;

# pg_upgrade writes to its working directory.
chdir $new->basedir or die "could not enter the new node's directory: $!";
command_ok(
	[
		'pg_upgrade', '--no-sync', '--socketdir', $new->host,
		'--old-bindir', $old_server->{bindir}, '--old-datadir', $old->data_dir,
		'--old-port', $old->port, '--new-datadir', $new->data_dir, '--new-port', $new->port
	],
	'pg_upgrade from ' . $old->pg_version . ' to ' . $new->pg_version);
chdir '/' or die "could not leave the new node's directory: $!";
$new->start;

is($new->safe_psql('postgres', $answers), $old_answers, 'stored sketches answer as before');
is( $new->safe_psql(
		'postgres', "SELECT count(*) FROM stored JOIN ($sketches) AS s USING (algorithm, counts, spread)"),
	5, 'the new server builds the same bytes');

sub rollup_is_right
{
	my ($test_name) = @_;

	return is(
		$new->safe_psql(
			'postgres', q{
			SELECT count(*) > 0, count(*) FILTER (WHERE frequency IS DISTINCT FROM count)
			FROM (SELECT bucket, site, item, frequency FROM hourly, hc_topk(sketch, 100)) AS r
			FULL JOIN (SELECT date_trunc('hour', at, 'UTC'), site, url, count(*)
				FROM hits GROUP BY 1, 2, 3) AS e (bucket, site, item) USING (bucket, site, item)}),
		't|0',
		$test_name);
}

rollup_is_right('the rollup kept its stored and its waiting rows');
$new->safe_psql('postgres', "$add_hits; UPDATE hits SET url = '/moved' WHERE url = '/page/5'");
rollup_is_right('it follows new writes');
$new->safe_psql('postgres', "SELECT hc_refresh_rollup('hourly')");
rollup_is_right('it refreshes');
is( $new->safe_psql(
		'postgres', "SELECT FROM hc_drop_rollup('hourly'); $add_hits; SELECT count(*) FROM hc_rollups"),
	0, 'it can be dropped');

done_testing();
