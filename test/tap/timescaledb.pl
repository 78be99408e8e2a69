# TimescaleDB: hypertables, continuous aggregates and compressed chunks.
use strict;
use warnings FATAL => 'all';

use PolledTest qw(visits_columns visits_sql is_polled_exactly check_polled_source messages_of);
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

# A polled rollup, of a hypertable whose chunks are compressed, the open ones too.
my $compress = q{SELECT compress_chunk(c) FROM show_chunks('visits') AS c;};
my $refresh = q{SELECT hc_refresh_rollup('polled');};
$node->safe_psql(
	'postgres', 'CREATE TABLE visits (' . visits_columns() . q{);
	SELECT create_hypertable('visits', by_range('at', interval '1 day'));
	ALTER TABLE visits SET (timescaledb.compress, timescaledb.compress_segmentby = 'site')});
check_polled_source($node, $compress);

my $plan = messages_of(
	$node, qq{
	LOAD 'auto_explain';
	SET auto_explain.log_min_duration = 0;
	SET auto_explain.log_nested_statements = on;
	SET auto_explain.log_level = notice;
	$refresh});
my %chunks = map { $_ => 1 } $plan =~ /\b(_hyper_\d+_\d+_chunk)\b/g;
ok(keys %chunks == 1 || keys %chunks == 2, 'a refresh reads only the chunks of the open buckets');

$node->safe_psql(
	'postgres', visits_sql(30_001, 30_100, 0) . qq{
	CREATE TABLE before AS TABLE visits;
	$compress
	SELECT drop_chunks('visits', older_than => interval '2 days');
	$refresh});
is_polled_exactly($node, 'the rollup outlives dropped chunks', 'TABLE before');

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
