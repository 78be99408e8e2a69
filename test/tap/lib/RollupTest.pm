# What the TAP tests of rollups share: a partitioned source with a rollup, and an exact check.
package RollupTest;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use Test::More;

our @EXPORT_OK = qw(source_sql rollup_sql insert_sql busy_rollup_sql is_exact check_busy_rollup);

# The table "hits", with partitions for the first two days of 2026.
sub source_sql
{
	return q{
		CREATE TABLE hits (id bigint, at timestamptz, site int, url text) PARTITION BY RANGE (at);
		CREATE TABLE jan1 PARTITION OF hits FOR VALUES FROM ('2026-01-01Z') TO ('2026-01-02Z');
		CREATE TABLE jan2 PARTITION OF hits FOR VALUES FROM ('2026-01-02Z') TO ('2026-01-03Z');
	};
}

sub rollup_sql
{
	return q{SELECT hc_create_rollup('hourly', 'hits', 'url', 'at', '1 hour', '{site}');};
}

# Rows with the ids from $first to $last, all over one day of January.
sub insert_sql
{
	my ($table, $day, $first, $final) = @_;

	return qq{
		INSERT INTO $table
		SELECT n, '2026-01-0$day 00:00Z'::timestamptz + n % 24 * interval '1 hour', nullif(n % 5, 0),
			'/' || n % 7
		FROM generate_series($first, $final) n;
	};
}

# One test: "hourly" has the counts of a GROUP BY over the given rows, which are not none.
sub is_exact
{
	my ($node, $database, $test_name, $rows) = @_;

	$rows //= 'TABLE hits';
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		$node->safe_psql(
			$database, qq{
			WITH exact AS (
				SELECT date_trunc('hour', at, 'UTC'), site, url, count(*) FROM ($rows) r GROUP BY 1, 2, 3),
			kept AS (
				SELECT bucket, site, item, frequency FROM hourly LEFT JOIN hc_topk(sketch, 100) ON true)
			SELECT EXISTS (TABLE exact), count(*)
			FROM ((TABLE exact EXCEPT ALL TABLE kept) UNION ALL (TABLE kept EXCEPT ALL TABLE exact)) d}),
		't|0',
		$test_name);
}

# A rollup with everything under way: history whose rows are gone (and kept in "archive"), waiting
# inserts and changes, a full partition that no refresh has seen, and a renamed column.
sub busy_rollup_sql
{
	return source_sql()
	  . insert_sql('hits', 1, 1, 500)
	  . insert_sql('hits', 2, 501, 1000)
	  . 'ALTER TABLE hits RENAME url TO page;'
	  . rollup_sql() =~ s/'url'/'page'/r
	  . q{
		ALTER TABLE hits RENAME page TO url;
		CREATE TABLE archive AS TABLE jan1;
		DROP TABLE jan1;
		UPDATE hits SET url = '/changed' WHERE id % 10 = 0;
		CREATE TABLE jan3 (LIKE hits);}
	  . insert_sql('hits', 2, 1001, 1100)
	  . insert_sql('jan3', 3, 1101, 1500)
	  . q{ALTER TABLE hits ATTACH PARTITION jan3 FOR VALUES FROM ('2026-01-03Z') TO ('2026-01-04Z');}
	  . insert_sql('hits', 3, 1501, 1600);
}

# Tests that a copy of that rollup goes on from where it was, and drops its source.
sub check_busy_rollup
{
	my ($node, $database, $label) = @_;
	my $all = 'TABLE hits UNION ALL TABLE archive';

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is($node->safe_psql($database, 'SELECT name, key, rows_waiting, health FROM hc_rollups'),
		'hourly|url|250|ok', "$label: listed, with its waiting rows");
	is_exact($node, $database, "$label: reads as before", "SELECT * FROM ($all) a WHERE id NOT BETWEEN 1101 AND 1500");

	$node->safe_psql($database,
		insert_sql('jan2', 2, 1601, 1700) . 'DELETE FROM hits WHERE id BETWEEN 600 AND 650');
	$node->safe_psql($database, q{SELECT hc_refresh_rollup('hourly')});
	is_exact($node, $database, "$label: takes writes and a refresh", $all);

	$node->safe_psql($database, 'DROP TABLE hits CASCADE');
	return is($node->safe_psql($database, q{SELECT count(*) FROM pg_class WHERE relname LIKE 'hourly%'}),
		0, "$label: goes with its source");
}

1;
