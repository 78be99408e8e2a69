# The test that every engine behind a polled rollup must pass, against a GROUP BY.
package PolledTest;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use IPC::Run;
use Test::More;

our @EXPORT_OK = qw(visits_columns visits_sql polled_rollup_sql is_polled_exactly check_polled_source
  messages_of);

# Times are counted back from this hour, and none is near the edge of freeze_after.
my $hour = 'to_timestamp(' . (time - time % 3600) . ')';

sub visits_columns
{
	return 'n int, at timestamptz NOT NULL, site int, url text, bytes int';
}

# Rows with the numbers from $first to $final, spread over the buckets that many hours ago.
sub visits_sql
{
	my ($first, $final, @hours) = @_;
	my $count = @hours;
	my $list = join ',', @hours;

	return qq{
		INSERT INTO visits
		SELECT n, $hour - (ARRAY[$list])[1 + n % $count] * interval '1 hour' + n % 59 * interval '1 minute',
			nullif(n / 7 % 3, 0), '/' || n % 11, n % 13
		FROM generate_series($first, $final) AS n;
	};
}

# The zone's clock changes, so the buckets are cut by hc_rollup_bucket and not by date_bin.
sub polled_rollup_sql
{
	my ($name, $more) = @_;

	$more //= q{};
	return qq{
		SELECT hc_create_rollup('$name', 'visits', time_column => 'at', group_by => '{site}',
			time_zone => 'Europe/Berlin', tiers => '{"1 day": null}', freeze_after => '10 hours',
			measures => 'count(*) AS n, sum(bytes) AS total, max(url) AS last, hc_agg(url) AS urls,
				hc_sum_agg(url, bytes, heavycache(64)) AS traffic $more');
		SELECT hc_alter_rollup('$name', 'refresh_every', NULL);
	};
}

# What a statement that succeeds says besides its result.
sub messages_of
{
	my ($node, $sql) = @_;
	my (undef, undef, $messages) = $node->psql('postgres', $sql, on_error_die => 1);

	return $messages;
}

# One test: both tiers of the rollup "polled" have the counts of the given rows, which are not none.
sub is_polled_exactly
{
	my ($node, $test_name, $rows, $database) = @_;

	$rows //= 'TABLE visits';
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		$node->safe_psql(
			$database // 'postgres', qq{
			CREATE TEMP TABLE given AS SELECT * FROM ($rows) AS given;
			WITH units (unit) AS (VALUES ('hour'), ('day')),
			by_url AS (
				SELECT unit, date_trunc(unit, at, CASE unit WHEN 'day' THEN 'Europe/Berlin' ELSE 'UTC' END) AS bucket,
					site, url, count(*) AS n, sum(bytes) AS total
				FROM given, units GROUP BY 1, 2, 3, 4),
			exact AS (
				SELECT *, sum(n) OVER entry, sum(total) OVER entry, max(url) OVER entry
				FROM by_url WINDOW entry AS (PARTITION BY unit, bucket, site)),
			kept AS (
				SELECT unit, bucket, site, item, frequency, coalesce(hc_frequency(traffic, item), 0), n, total, last
				FROM units, polled(NULL, NULL, ('1 ' || unit)::interval), hc_topk(urls, 100))
			SELECT EXISTS (TABLE exact), count(*)
			FROM ((TABLE exact EXCEPT ALL TABLE kept) UNION ALL (TABLE kept EXCEPT ALL TABLE exact)) AS d}),
		't|0',
		$test_name);
}

# Refreshes again and again while another session inserts, updates and deletes in open buckets.
sub _refresh_under_writes
{
	my ($node) = @_;
	my $writes = join q{}, map {
		visits_sql(10_000 + 50 * $_, 10_049 + 50 * $_, 0, 2, 5) . qq{
			UPDATE visits SET url = '/$_', site = $_ % 4 WHERE n % 31 = $_ AND at >= $hour - interval '6 hours';
			DELETE FROM visits WHERE n % 97 = $_ AND at >= $hour - interval '6 hours';
			SELECT pg_sleep(0.01);}
	} 1 .. 20;

	$writes .= "\n\\quit\n";

	my ($output, $errors) = (q{}, q{});
	my $writer = IPC::Run::start([ qw(psql -XAtq -v ON_ERROR_STOP=1 -d), $node->connstr('postgres') ],
		\$writes, \$output, \$errors);

	while ($writer->pumpable)
	{
		$writer->pump_nb;
		$node->safe_psql('postgres', q{SELECT hc_refresh_rollup('polled')});
	}
	$writer->finish;
	return is($errors, q{}, 'writes go on during refreshes');
}

# Makes the rollup "polled" of the empty table "visits", and leaves it equal to that.  $after_load
# is SQL to run once the table has its first rows.
sub check_polled_source
{
	my ($node, $after_load) = @_;
	my $refresh = q{SELECT hc_refresh_rollup('polled');};

	$node->safe_psql('postgres', visits_sql(1, 3000, 200, 100, 50, 3, 0) . ($after_load // q{}));
	_check_needs_freeze_after($node);
	is(messages_of($node, polled_rollup_sql('polled')), q{}, 'the rollup is made, and no rows will travel');
	is($node->safe_psql('postgres', q{SELECT source_kind, health FROM hc_rollups WHERE name = 'polled'}),
		'polled|ok', 'it is polled');
	is_polled_exactly($node, 'the backfill');

	_refresh_under_writes($node);
	$node->safe_psql('postgres', $refresh);
	is_polled_exactly($node, 'after those writes');

	$node->safe_psql(
		'postgres', qq{
		CREATE TABLE retired AS SELECT * FROM visits WHERE at < $hour - interval '150 hours';
		DELETE FROM visits WHERE at < $hour - interval '150 hours';}
		  . visits_sql(20_001, 20_001, 50) . $refresh);
	is_polled_exactly($node, 'closed buckets outlive their rows, and miss a late one',
		'TABLE retired UNION ALL SELECT * FROM visits WHERE n <> 20001');
	is( $node->safe_psql(
			'postgres',
			q{SELECT state, count(*), sum(rows_in_source - rows_counted) FROM hc_check_rollup('polled') GROUP BY 1 ORDER BY 1}),
		"differs|1|1\nhistory|3|-600",
		'hc_check_rollup finds both');
	$node->safe_psql('postgres',
		"SELECT hc_refresh_rollup('polled', $hour - interval '60 hours', $hour - interval '40 hours')");
	is_polled_exactly($node, 'a refresh of its range counts the late row', 'TABLE retired UNION ALL TABLE visits');

	$node->safe_psql(
		'postgres', visits_sql(20_002, 20_100, 8, 6) . qq{
		SELECT hc_alter_rollup('polled', 'freeze_after', '3 hours');
		$refresh
		INSERT INTO visits SELECT * FROM retired;
		DROP TABLE retired});
	return is_polled_exactly($node, 'a refresh catches up on the buckets that closed since the last');
}

sub _check_needs_freeze_after
{
	my ($node) = @_;
	my (undef, undef, $messages) = $node->psql('postgres', q{SELECT hc_create_rollup('r', 'visits', 'url', 'at')});

	return like($messages, qr/needs "freeze_after".*No trigger can follow/s, 'freeze_after is required');
}

1;
