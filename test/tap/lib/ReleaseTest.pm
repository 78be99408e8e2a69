# A real database of each release, and the tests that it must pass under the release in hand.
package ReleaseTest;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use PostgreSQL::Test::Utils;
use SketchInstall qw(private_server node_of make_install);
use SketchTest;
use Test::More;

our @EXPORT_OK = qw(releases released_node check_released_database);

# The releases, oldest first.  Skips the whole test if scripts/test could not supply their source.
sub releases
{
	my @versions = map { m{([\d.]+)\.sql$} } glob 'test/update/*.sql';

	plan skip_all => 'the source of the releases comes from git history, which an archive or a shallow clone lacks'
	  if grep { !-d ($ENV{RELEASED_SOURCES} // '') . "/$_" } @versions;
	return @versions;
}

# Tests that run at the same time share one build of a release for each server.
sub built_release
{
	my ($version, $pg_config) = @_;
	my $source = "$ENV{RELEASED_SOURCES}/$version";
	my $build = "$source-" . unpack('%32C*', $pg_config);

	# It compiles in a third of the time without optimization, and gives the same bytes.  The Makefile
	# of 1.0.0 names no standard, and its source is not C23.
	system_or_bail('flock', $source, 'cp', '-RnT', $source, $build);
	system_or_bail('flock', $source, 'make', '--silent', '-C', $build, "PG_CONFIG=$pg_config", 'COPT=-O0 -std=gnu11');
	return $build;
}

# A started node of a release, and its private server.  The node has the database "released", made by
# the files in test/update of that release and of the earlier ones.
sub released_node
{
	my ($version, $pg_config) = @_;
	my $server = private_server($pg_config);

	make_install(built_release($version, $pg_config), $server);

	my $node = node_of('released_' . $version =~ tr/./_/r, $server);

	$node->start;
	$node->safe_psql('postgres', 'CREATE ROLE app; CREATE ROLE reader; CREATE DATABASE released OWNER app');
	$node->safe_psql('released', 'SET ROLE app;' . slurp_file("test/update/$_.sql"))
	  for grep { $_ le $version } releases();
	return ($node, $server);
}

# A query for the number of counts in which the rollups and a GROUP BY of the given rows differ.
sub rollup_differences
{
	my ($rows) = @_;

	return qq{
		WITH all_rows AS ($rows),
		exact AS (
			SELECT date_trunc('hour', at, 'UTC'), site, url, count(*) FROM all_rows GROUP BY 1, 2, 3 UNION ALL
			SELECT date_trunc('day', at, 'Asia/Tokyo'), -1, url, sum(id) FROM all_rows GROUP BY 1, 3),
		kept AS (
			SELECT bucket, site, item, frequency FROM hourly LEFT JOIN hc_topk(sketch, 50) ON true UNION ALL
			SELECT bucket, -1, item, frequency FROM daily LEFT JOIN hc_topk(sketch, 50) ON true)
		SELECT count(*) FROM ((TABLE exact EXCEPT ALL TABLE kept) UNION ALL (TABLE kept EXCEPT ALL TABLE exact)) d};
}

sub check_sketches
{
	my ($gives) = @_;

	$gives->('SELECT count(*) FROM (TABLE answers INTERSECT TABLE released_answers) same',
		25, 'stored sketches answer as before');
	$gives->('TABLE built', join('|', (500) x 8), 'views and aggregates build sketches');
	$gives->(
		q{WITH doubled AS MATERIALIZED (
			SELECT s || (SELECT hc_agg(key, template) FROM stream) AS s
			FROM stored JOIN templates USING (algorithm) WHERE how IN ('counted', 'merged')),
		truth AS (SELECT key, 2 * count(*) AS count FROM stream GROUP BY key)
		SELECT count(*) FROM doubled, hc_topk(s, 100) JOIN truth ON key = item
		WHERE count BETWEEN lower_bound AND upper_bound AND hc_total(s) = 40000},
		1000, 'they merge with new ones, within bounds');
	$gives->(
		q{SELECT count(*) FROM stored JOIN templates USING (algorithm)
		WHERE how = 'spread' AND hc_top_items(s || (SELECT hc_spread_agg(key, n % 2000, template) FROM stream), 1) = '{1}'},
		5, 'so do spread sketches');
	$gives->(
		q{BEGIN;
		INSERT INTO counters (id) VALUES (11);
		UPDATE counters SET s = hc_add(s, 'first', 100) WHERE id IN (1, 11);
		SET LOCAL enable_seqscan = off;
		SELECT sum(total), sum(of_mood), count(*) FILTER (WHERE (hc_info(s)).capacity = 100) FROM counters;
		SELECT string_agg(id::text, ' ' ORDER BY id) FROM counters WHERE hc_frequency(s, 'first') >= 10;
		SELECT count(*) FROM counters WHERE hc_frequency(moods, mood) = 1;
		SELECT count(*) FROM counters WHERE hc_top_items(s) @> '{first}';
		SELECT count(*) FROM released_answers r WHERE EXISTS (SELECT FROM stored WHERE hc_cardinality(s) = r.hc_cardinality);
		ROLLBACK},
		"255|11|11\n1 10 11\n11\n11\n25", 'defaults, generated columns and indexes work');
	return;
}

sub check_rollups
{
	my ($gives, $first_id) = @_;
	my $all = 'TABLE hits UNION ALL TABLE archive';
	my $refresh = q{SELECT FROM unnest('{hourly, daily, frozen}'::text[]) name, hc_refresh_rollup(name);};
	my $write = sub {
		my ($id) = @_;

		return qq{
			INSERT INTO hits SELECT * FROM rows_of(2, $id, $id + 49);
			UPDATE hits SET url = '/moved' WHERE id BETWEEN $id AND $id + 30 AND at >= '2026-01-02 15:00Z';
			DELETE FROM hits WHERE id % 100 = $id / 100 % 100 AND at BETWEEN '2026-01-02 15:00Z' AND '2026-01-02 23:00Z';};
	};

	# An attached partition need not be counted before a refresh, so its days are left out.
	my $before_refresh = rollup_differences($all) . q{ WHERE date_trunc < '2026-01-02 15:00Z'
		OR site IS DISTINCT FROM -1 AND date_trunc < '2026-01-03Z'};

	$gives->($before_refresh, 0, 'rollups have their history and their waiting changes');
	$gives->($write->($first_id) . $before_refresh, 0, 'they follow writes');
	$gives->($refresh . rollup_differences($all), 0, 'they refresh');
	$gives->($write->($first_id + 100) . $refresh . rollup_differences($all), 0, 'and do both again');
	$gives->(
		q{SELECT DISTINCT hc_rollup_format = CASE extversion WHEN '1.0.0' THEN 1 ELSE 2 END
		FROM (SELECT hc_rollup_format FROM hourly_hc_definition
			UNION ALL SELECT hc_rollup_format FROM frozen_hc_definition) d, pg_extension WHERE extname = 'sketch'},
		't', 'a refresh has upgraded them, if the catalog allows');
	$gives->(
		q{SELECT extversion <> '1.0.0' AS is_updated FROM pg_extension WHERE extname = 'sketch' \gset
		\if :is_updated
			CREATE TEMP TABLE copy AS TABLE jan2; TRUNCATE jan2; INSERT INTO jan2 TABLE copy;}
		  . $refresh . q{
			-- Rows that 1.1.0 counted have no identity, and these have rounded times, which calls for a warning.
			SELECT health ~ '^it took inserted rows' AS has_warned FROM hc_rollups WHERE name = 'hourly' \gset
			\if :has_warned
				SELECT FROM hc_alter_rollup('hourly', 'on_reload', 'add');
				SELECT FROM hc_alter_rollup('hourly', 'on_reload', NULL);
			\endif
			SELECT 1 / (sum(hc_total(sketch)) = (SELECT sum(hc_total(sketch)) FROM hourly))::int AS agrees
			FROM hourly(NULL, NULL) \gset
		\endif
		} . rollup_differences($all),
		0, 'upgraded, they have their function and count a load that is run again once');
	$gives->('SELECT hc_total(sketch) FROM frozen', 240, 'deleted frozen rows stay counted');
	$gives->(
		'SELECT name, key, weight, rows_waiting, health FROM my_rollups WHERE key IS NOT NULL ORDER BY name',
		"daily|url|id|0|ok\nfrozen|site||0|ok\nhourly|url||0|ok", 'they are listed as healthy');
	$gives->(
		q{SELECT FROM roll_up('another');
		SELECT sum(hc_total(sketch)) = (SELECT sum(id) FROM hits) FROM another;
		SELECT FROM hc_drop_rollup('another')},
		't', "a user's function makes another");
	return;
}

# What a rollup has gained once a refresh under the new catalog has converted it.
sub check_converted_rollups
{
	my ($gives) = @_;

	$gives->(
		q{SELECT state, sum(rows_counted - rows_in_source) FROM hc_check_rollup('hourly') GROUP BY 1},
		'history|500', 'a rollup knows its history from its rows');
	$gives->(
		q{BEGIN;
		CREATE TABLE copy AS TABLE jan3;
		DROP TABLE jan3;
		ALTER TABLE hits ATTACH PARTITION copy FOR VALUES FROM ('2026-01-03Z') TO ('2026-01-04Z');
		SELECT FROM hc_refresh_rollup('hourly');
		SELECT FROM hc_alter_rollup('hourly', 'tiers', '{"1 month": null}');
		SELECT sum(hc_total(sketch)) - (SELECT count(*) FROM hits), count(*)
		FROM hourly('2026-01-01Z', '2026-02-01Z');
		ROLLBACK},
		'500|5', 'it counts a copy once, takes a tier, and has its function');
	return;
}

# The rollup of test/update/1.1.0.sql.  Each round brings back the rows of another day.
sub check_tiered_rollup
{
	my ($gives, $round) = @_;
	my $refresh = q{SELECT FROM hc_refresh_rollup('traffic');};
	my ($id, $day) = (20_000 + 100 * $round, 1 + $round);

	$gives->('TABLE traffic_errors', '', 'a rollup with tiers has its history and its waiting changes');
	$gives->("$refresh TABLE traffic_errors", '', 'it refreshes');
	$gives->(
		qq{INSERT INTO visits SELECT * FROM rows_of(4, $id, $id + 49);
		UPDATE visits SET url = '/moved' WHERE id BETWEEN $id AND $id + 30;
		DELETE FROM visits WHERE id % 100 = 7 + $round AND at >= '2026-01-04Z';
		TABLE traffic_errors; $refresh TABLE traffic_errors}, '', 'it follows changes to rows that the release counted');
	$gives->(
		qq{CREATE TABLE visits_again_$day (LIKE visits);
		WITH back AS (DELETE FROM old_visits WHERE extract(day FROM at AT TIME ZONE 'UTC') = $day RETURNING *)
		INSERT INTO visits_again_$day TABLE back;
		ALTER TABLE visits ATTACH PARTITION visits_again_$day
			FOR VALUES FROM ('2026-01-0${day}Z') TO (timestamptz '2026-01-0${day}Z' + interval '24 hours');
		$refresh TABLE traffic_errors}, '', 'it counts once an archive of rows that left under the release');
	$gives->(
		q{SELECT rows_waiting, health, (SELECT count(*) FROM hc_check_rollup(name) WHERE state <> 'history')
		FROM hc_rollups WHERE name = 'traffic'}, '0|ok|0', 'it is healthy');
	$gives->(
		q{SELECT count(*) AS expected FROM all_visits \gset
		SET ROLE reader;
		SELECT sum(hits) = :expected, (TABLE traffic_total) = :expected FROM traffic(NULL, NULL)},
		't|t', 'a reader has its function, and a view of that');
	$gives->(
		q{SELECT extversion <> '1.1.0' AS is_updated FROM pg_extension WHERE extname = 'sketch' \gset
		\if :is_updated
			CREATE TEMP TABLE exact AS
			SELECT date_bin('6 hours', at, '2026-01-01Z'), site, count(*), max(url) FROM all_visits GROUP BY 1, 2;
			GRANT SELECT ON exact TO reader;
			SET ROLE reader;
			WITH kept AS (SELECT bucket, site, hits, last_url FROM traffic(NULL, NULL, '6 hours'))
			(TABLE exact EXCEPT ALL TABLE kept) UNION ALL (TABLE kept EXCEPT ALL TABLE exact);
		\endif},
		'', 'the refresh has given it wider buckets, if the catalog allows');
	return;
}

# Tests of a copy of "released".  They change it, so a second round needs a higher $round.
sub check_released_database
{
	my ($node, $database, $label, $round) = @_;
	my $gives = sub {
		my ($sql, $expected, $test_name) = @_;
		my ($status, $rows, $messages) = $node->psql($database, "SET ROLE app; $sql");

		return is($status == 0 ? $rows : $messages, $expected, "$label: $test_name");
	};

	check_sketches($gives);
	check_rollups($gives, 2000 + 1000 * ($round // 0));
	check_converted_rollups($gives)
	  if $node->safe_psql($database, q{SELECT extversion FROM pg_extension WHERE extname = 'sketch'}) ne '1.0.0';
	check_tiered_rollup($gives, $round // 0) if $node->safe_psql($database, q{SELECT to_regclass('traffic')});
	$gives->(
		q{SELECT count(*) AS expected FROM (TABLE hits UNION ALL TABLE archive) r \gset
		SET ROLE reader;
		SELECT sum(total) = :expected, (SELECT sum(hc_total(sketch)) FROM hourly) = :expected,
			(SELECT string_agg(name, ' ') FROM my_rollups WHERE key IS NOT NULL), has_table_privilege('daily', 'SELECT'),
			has_function_privilege('hc_histogram(sketch)', 'EXECUTE')
		FROM site_totals},
		't|t|hourly|f|f', 'grants and revocations hold');
	return;
}

1;
