# The Grafana queries of docs/dashboard.md, with their macros expanded as Grafana's PostgreSQL data
# source expands them, against the same questions put to the raw rows.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils;
use SketchTest;
use Test::More;

plan skip_all => 'the extension tdigest is not installed' unless has_extension('tdigest');

my $page = slurp_file('docs/dashboard.md');
my ($series, $top_lines, $top_table, $sites, @untested) = grep { /\$__/ } $page =~ /^```sql norun\n(.*?)^```/msg;
my $node = new_node('main');

is(scalar @untested, 0, 'the page has no other query with a macro');

$node->append_conf('postgresql.conf', q{timezone = 'UTC'});
$node->start;

# The page's first three examples make the table, its rows and the rollup.
$node->safe_psql('postgres', join "\n", 'CREATE EXTENSION sketch;', (sql_examples('docs/dashboard.md'))[ 0 .. 2 ],
	'CREATE ROLE grafana; GRANT SELECT ON traffic, hits TO grafana;');

# The ends of the range are quoted, in UTC, and to the millisecond.  An interval is a bare number and
# unit.  A variable with one value is bare too, and one with several is a list of quoted strings.
sub expanded
{
	my ($query, $panel) = @_;

	return $query =~ s/\$__timeFrom\(\)/'$panel->{from}'/gr =~ s/\$__timeTo\(\)/'$panel->{to}'/gr =~
	  s/\$__interval\b/$panel->{interval}/gr =~ s/\$site\b/$panel->{site}/gr;
}

# The rows and any messages.  A warning would say that the width has expired.
sub answer
{
	my ($query) = @_;
	my (undef, $rows, $messages) = $node->psql('postgres', "SET ROLE grafana; $query");

	return "$rows$messages";
}

sub before_midnight
{
	my ($age) = @_;

	return answer(qq{SELECT to_char(current_date - interval '$age' - interval '0.123 s', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')});
}

# The span that a panel shows, the interval that Grafana asks for, and the width that it can have.
for my $case (
	[ '1 hour', '2s', '1 minute', '7' ],
	[ '23 hours', '5m', '5 minutes', q{'7','9'} ],
	[ '7 days', '20m', '1 hour', '8' ],
	[ '30 days', '6h', '6 hours', q{'7','8','9'} ],
	[ '90 days', '2h', '1 day', '7' ],
	[ '1 year', '1d', '1 day', '9' ])
{
	my ($span, $interval, $width, $site) = @$case;
	my $panel = { from => before_midnight($span), to => before_midnight('0'), interval => $interval, site => $site };
	my $bin = sub { "date_bin('$width', $_[0], '2000-01-01Z')" };
	my $first = $bin->("'$panel->{from}'::timestamptz");
	my $rows = qq{(SELECT *, @{[ $bin->('at') ]} AS time FROM hits WHERE site_id IN ($site) AND at >= $first) AS r};

	is( answer('SELECT time, hits FROM (' . expanded($series, $panel) . ') AS q'),
		answer(qq{SELECT time, count(at) FROM generate_series($first, '$panel->{to}', '$width') AS time
			LEFT JOIN $rows USING (time) GROUP BY 1 ORDER BY 1}),
		"$span: the series has every bucket, with its hits");
	is( answer(qq{SELECT bool_and(p95 BETWEEN low - 10 AND high + 10), count(*) = count(p95)
			FROM (SELECT time, percentile_disc(0.85) WITHIN GROUP (ORDER BY ms) AS low,
				percentile_disc(0.99) WITHIN GROUP (ORDER BY ms) AS high FROM $rows GROUP BY 1) AS exact
			LEFT JOIN (} . expanded($series, $panel) . ') AS q USING (time)'),
		't|t', "$span: and its p95");
	is( answer(qq{SELECT count(DISTINCT metric), bool_and(hits = coalesce(n, 0)) FROM (} . expanded($top_lines, $panel)
			  . qq{) AS q LEFT JOIN (SELECT time, url AS metric, count(*) AS n FROM $rows GROUP BY 1, 2) AS exact USING (time, metric)}),
		'5|t', "$span: the lines of the top pages");
}

my $fortnight = { from => before_midnight('15 days'), to => before_midnight('0'), interval => '30m', site => q{'7','8'} };

is( answer('SELECT * FROM (' . expanded($top_table, $fortnight) . ') AS q ORDER BY 2 DESC, 1'),
	answer('SELECT url, count(*) FROM hits WHERE site_id IN (7, 8) GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10'),
	'the table of the top pages');
is(answer(expanded($sites, $fortnight)), "7\n8\n9", 'the values of the variable');

done_testing();
