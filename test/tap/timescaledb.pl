# TimescaleDB: hypertables, continuous aggregates and compressed chunks.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

plan skip_all => 'the server lacks TimescaleDB' unless has_extension('timescaledb');

my $node = new_node('main');
$node->append_conf(
	'postgresql.conf', q{
shared_preload_libraries = 'timescaledb'
timescaledb.telemetry_level = off
timescaledb.max_background_workers = 0
timezone = 'UTC'
});
$node->start;
$node->safe_psql('postgres', 'CREATE EXTENSION timescaledb; CREATE EXTENSION sketch');
plan skip_all => 'this edition of TimescaleDB lacks continuous aggregates'
  if $node->safe_psql('postgres', 'SHOW timescaledb.license') ne 'timescale';

my $rank = skewed_rank('n');
$node->safe_psql(
	'postgres', qq{
	CREATE TABLE hits (at timestamptz NOT NULL, site int, id int, url text, bytes int);
	SELECT create_hypertable('hits', by_range('at', interval '1 day'));
	INSERT INTO hits
	SELECT timestamptz '2026-03-01' + n * interval '1 second', n % 2, id, '/page/' || id, 1 + n % 100
	FROM (SELECT n, $rank AS id FROM generate_series(1, 250000) AS n) AS ranks;
	ANALYZE hits;

	CREATE MATERIALIZED VIEW hourly WITH (timescaledb.continuous) AS
	SELECT time_bucket('1 hour', at) AS hour, site, hc_agg(url) AS urls,
		hc_sum_agg(id::numeric, bytes, heavyguardian()) AS traffic
	FROM hits GROUP BY 1, 2;

	CREATE MATERIALIZED VIEW daily WITH (timescaledb.continuous) AS
	SELECT time_bucket('1 day', hour) AS day, hc_union_agg(urls) AS urls FROM hourly GROUP BY 1});

sub all_agree
{
	my ($when) = @_;
	my $urls = 'SELECT url, count(*) FROM hits GROUP BY 1';

	agrees_with_exact($node, 'SELECT hc_agg(url) FROM hits', $urls, "the hypertable, $when");
	agrees_with_exact($node, "SELECT hc_union_agg(urls) FROM $_", $urls, "$_, $when")
	  for qw(hourly daily);
	agrees_with_exact($node, 'SELECT hc_union_agg(traffic) FROM hourly',
		'SELECT id::numeric, sum(bytes) FROM hits GROUP BY 1', "weights, $when");
	return;
}

plan_like($node, 'SELECT hc_agg(url) FROM hits',
	qr/Finalize .*(?:Partial .*_chunk.*){3}/s, 'each chunk is aggregated by itself');
all_agree('as created');

my $late_rows = q{
	INSERT INTO hits SELECT '2026-03-01 05:30', 0, 0, '/late', 1 FROM generate_series(1, 9000);
	DELETE FROM hits WHERE id = 2 AND at < '2026-03-02'};
$node->safe_psql(
	'postgres', qq{
	$late_rows;
	CALL refresh_continuous_aggregate('hourly', NULL, NULL);
	CALL refresh_continuous_aggregate('daily', NULL, NULL)});
all_agree('after late rows and a refresh');

my $stored = 'SELECT md5(string_agg(urls::text, $$$$ ORDER BY hour, site)) FROM hourly';
my $before = $node->safe_psql('postgres', $stored);
is( $node->safe_psql(
		'postgres', q{
		ALTER TABLE hits SET (timescaledb.compress, timescaledb.compress_segmentby = 'site');
		ALTER MATERIALIZED VIEW hourly SET (timescaledb.compress);
		SELECT count(compress_chunk(c)) > 0 FROM show_chunks('hits') AS c;
		SELECT count(compress_chunk(c)) > 0 FROM show_chunks('hourly') AS c}),
	"t\nt",
	'chunks of rows and of sketches are compressed');
is($node->safe_psql('postgres', $stored), $before, 'compression changes no sketch');
all_agree('compressed');

is( $node->safe_psql(
		'postgres', q{
		ALTER MATERIALIZED VIEW hourly SET (timescaledb.materialized_only = false);
		INSERT INTO hits VALUES ('2026-03-09', 0, 0, '/new', 1), ('2026-03-09', 1, 0, '/new', 1);
		SELECT hc_topk(hc_union_agg(urls)) FROM hourly WHERE hour >= '2026-03-09'}),
	'(/new,2,2,2)',
	'a real-time aggregate shows rows that were not refreshed');

query_fails_like(
	$node,
	"SELECT hc_create_rollup('r', source => 'hits', key => 'url', time_column => 'at', bucket => '1 hour')",
	qr/hypertable.*HINT: .*continuous aggregate/si,
	'a continuous rollup of a hypertable is refused, with a hint');

# A refresh by MERGE looks for "=" in pg_catalog alone.  The manual's way round is bytea.
$node->safe_psql(
	'postgres', qq{
	CREATE MATERIALIZED VIEW merged WITH (timescaledb.continuous) AS
	SELECT time_bucket('1 day', at) AS day, hc_agg(url)::bytea AS urls FROM hits GROUP BY 1;
	$late_rows;
	SET timescaledb.enable_merge_on_cagg_refresh = on;
	CALL refresh_continuous_aggregate('merged', NULL, NULL)});
agrees_with_exact($node, 'SELECT hc_union_agg(urls::sketch) FROM merged',
	'SELECT url, count(*) FROM hits GROUP BY 1', 'a refresh by MERGE');

done_testing();
