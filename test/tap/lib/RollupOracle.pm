# Two rollups of one table, and a judge of them that uses only GROUP BY.
#
# "keyed" has a key and one width.  "board" has every kind of measure, and tiers.  Both cut time by
# the clock of Kolkata, so that their buckets span partitions, which are cut at midnight UTC.  The
# sketches are small enough to be exact.
#
# The right answer is always the rows of "hits" together with those of "history", a plain table in
# which a test puts the rows that it has retired.
package RollupOracle;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use Test::More;

our @EXPORT_OK = qw(oracle_sql hits_sql day_bounds days_sql rollups_sql refresh_and_judge
  is_right says_so @ROLLUPS);
our @ROLLUPS = qw(keyed board);

my $COLUMNS = 'id int, at timestamptz, site int, url text, bytes int, ip int, tags text[], spare int';

# What the judge needs, once a database.
sub oracle_sql
{
	return qq{
	CREATE EXTENSION IF NOT EXISTS sketch;
	CREATE TABLE history ($COLUMNS);

	CREATE FUNCTION pick(id int, salt int, choices int) RETURNS int LANGUAGE sql IMMUTABLE
	RETURN (hashint4extended(id, salt) & 2147483647) % choices;

	-- Rows spread over some days from 29 January, which is day 0.  The same id gives the same row.
	CREATE FUNCTION new_rows(first_id int, count int, first_day int, days int DEFAULT 1)
	RETURNS TABLE ($COLUMNS) LANGUAGE sql STABLE AS \$\$
		SELECT id, '2026-01-29Z'::timestamptz + (first_day * 86400 + pick(id, 1, days * 86400)) * interval '1 s',
			nullif(pick(id, 2, 6), 5), '/' || nullif(pick(id, 3, 8), 7), pick(id, 4, 1000), pick(id, 5, 9),
			(ARRAY['a', 'b', NULL, 'a'])[1:pick(id, 6, 5)], 0
		FROM generate_series(first_id, first_id + count - 1) AS id \$\$;

	CREATE FUNCTION listed(s sketch) RETURNS jsonb LANGUAGE sql
	RETURN (SELECT jsonb_object_agg(item, frequency) FROM hc_topk(s, 100));

	CREATE FUNCTION tally(keys text[], weights int[] DEFAULT NULL) RETURNS jsonb LANGUAGE sql
	RETURN (SELECT jsonb_object_agg(key, n)
		FROM (SELECT key, sum(coalesce(weight, 1)) FROM unnest(keys, weights) AS r (key, weight)
			  WHERE key IS NOT NULL GROUP BY 1) AS counts (key, n) WHERE n > 0);

	CREATE FUNCTION tally_pairs(keys text[], others int[]) RETURNS jsonb LANGUAGE sql
	RETURN (SELECT tally(array_agg(key)) FROM (SELECT DISTINCT * FROM unnest(keys, others)) AS r (key));

	CREATE FUNCTION joined(text[], text[]) RETURNS text[] LANGUAGE sql RETURN \$1 || \$2;
	CREATE AGGREGATE all_of(text[]) (SFUNC = joined, STYPE = text[]);

	CREATE FUNCTION start_of(at timestamptz, width interval) RETURNS timestamptz LANGUAGE sql
	RETURN CASE width WHEN '1 month' THEN date_trunc('month', at, 'Asia/Kolkata')
		ELSE date_bin(width, at, '2000-01-01 00:00+05:30') END;

	-- The entries that the rollup has and should not, and the other way round.
	CREATE FUNCTION wrong_in_keyed() RETURNS SETOF text LANGUAGE plpgsql AS \$\$ BEGIN RETURN QUERY
		WITH exact AS (
			SELECT start_of(at, '6 hours'), site, tally(array_agg(url))
			FROM (TABLE hits UNION ALL TABLE history) AS r WHERE url IS NOT NULL GROUP BY 1, 2),
		kept AS (SELECT bucket, site, listed(sketch) FROM keyed)
		SELECT 'has ' || d FROM (TABLE kept EXCEPT ALL TABLE exact) AS d UNION ALL
		SELECT 'lacks ' || d FROM (TABLE exact EXCEPT ALL TABLE kept) AS d;
	END \$\$;

	CREATE FUNCTION wrong_in_board() RETURNS SETOF text LANGUAGE plpgsql AS \$\$ BEGIN RETURN QUERY
		WITH widths (width) AS (VALUES (interval '6 hours'), ('1 day'), ('1 month')),
		exact AS (
			SELECT width, start_of(at, width), site, count(*), sum(bytes), min(bytes), max(url),
				tally(array_agg(url)), tally(array_agg(url), array_agg(bytes)),
				tally_pairs(array_agg(url), array_agg(ip)),
				tally(array_agg(url || '!') FILTER (WHERE bytes > 700)), tally(all_of(tags))
			FROM (TABLE hits UNION ALL TABLE history) AS r, widths WHERE at IS NOT NULL GROUP BY 1, 2, 3),
		kept AS (
			SELECT width, bucket, site, hits, bytes, least, last_url, listed(urls), listed(url_bytes),
				listed(visitors), listed(large), listed(tags)
			FROM widths, board('-infinity', 'infinity', width))
		SELECT 'has ' || d FROM (TABLE kept EXCEPT ALL TABLE exact) AS d UNION ALL
		SELECT 'lacks ' || d FROM (TABLE exact EXCEPT ALL TABLE kept) AS d;
	END \$\$;
	};
}

# The source, with a clause such as "PARTITION BY RANGE (at)".
sub hits_sql
{
	my ($clause) = @_;

	return "CREATE TABLE hits ($COLUMNS) $clause;\n";
}

sub day_bounds
{
	my ($day) = @_;
	my @starts = map { "'2026-01-29Z'::timestamptz + interval '@{[ 24 * $_ ]} hours'" } $day, $day + 1;

	return "FOR VALUES FROM ($starts[0]) TO ($starts[1])";
}

# The partitions day0, day1... for these days.
sub days_sql
{
	my @days = @_;

	return join q{}, map { "CREATE TABLE day$_ PARTITION OF hits @{[ day_bounds($_) ]};\n" } @days;
}

# Both rollups, with any further named arguments.
sub rollups_sql
{
	my @options = @_;
	my $shared = join ', ', q{source => 'hits', time_column => 'at', group_by => '{site}'},
	  q{bucket => '6 hours', time_zone => 'Asia/Kolkata'}, @options;

	return qq{
	SELECT FROM hc_create_rollup('keyed', key => 'url', $shared);
	SELECT FROM hc_create_rollup('board', $shared, tiers => '{"1 day": null, "1 month": null}',
		measures => \$\$count(*) AS hits, sum(bytes) AS bytes, min(bytes) AS least, max(url) AS last_url,
			hc_agg(url) AS urls, hc_sum_agg(url, bytes) AS url_bytes, hc_spread_agg(url, ip) AS visitors,
			hc_agg(url || '!') FILTER (WHERE bytes > 700) AS large, hc_each_agg(tags) AS tags\$\$);
	};
}

# Runs some SQL, which must succeed, and then refreshes each rollup, with any further arguments.
# Returns for each rollup: the refresh's "warnings", its "health", and its "wrong" entries.
sub refresh_and_judge
{
	my ($node, $database, $sql, @arguments) = @_;
	my $script = "SET client_min_messages = warning; SET jit = off;\n$sql;\n";

	for my $name (@ROLLUPS)
	{
		$script .= qq{
		\\warn <$name>
		SELECT FROM hc_refresh_rollup(@{[ join ', ', "'$name'", @arguments ]});
		\\warn </$name>
		SELECT '<$name>' || (SELECT health FROM hc_rollups WHERE name = '$name') || E'\\n'
			|| array_to_string(ARRAY(SELECT * FROM wrong_in_$name() ORDER BY substr(wrong_in_$name, strpos(wrong_in_$name, '(')) LIMIT 4), E'\\n')
			|| '</$name>';
		};
	}

	my ($status, $output, $messages) = $node->psql($database, $script);
	my %verdicts;

	for my $name (@ROLLUPS)
	{
		my ($health, $wrong) = $output =~ m{<$name>(.*?)\n(.*)</$name>}s;
		my ($warnings) = $messages =~ m{<$name>\n(.*)</$name>}s;

		$verdicts{$name} =
		  $status == 0
		  ? { health => $health, wrong => $wrong, warnings => $warnings }
		  : { health => 'ok', wrong => "failed: $messages", warnings => q{} };
	}
	return \%verdicts;
}

# A test for each rollup: it is right, and raises no alarm.
sub is_right
{
	my ($verdicts, $test_name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is(join('|', @{ $verdicts->{$_} }{qw(health warnings wrong)}), 'ok||', "$_: $test_name") for @ROLLUPS;
	return;
}

# A test for each rollup: it has the counts of the model, but warns and has a health that is not ok.
sub says_so
{
	my ($verdicts, $test_name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	for my $name (@ROLLUPS)
	{
		my ($health, $warnings, $wrong) = @{ $verdicts->{$name} }{qw(health warnings wrong)};

		is(join('|', $health eq 'ok' ? 'ok' : 'unwell', $warnings =~ /WARNING/ ? 'warns' : 'silent', $wrong),
			'unwell|warns|', "$name: $test_name");
	}
	return;
}

1;
