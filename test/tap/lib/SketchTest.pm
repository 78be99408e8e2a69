# What the TAP tests share.  Run them with "scripts/test tap" or "scripts/test tap/NAME",
# which puts a server that has the extension under test first in PATH.
package SketchTest;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

## no critic (ProhibitAutomaticExportation) - as PostgreSQL's own test modules do
our @EXPORT = qw(
  new_node new_loopback_node has_extension
  query_fails_like plan_like skewed_rank agrees_with_exact sql_examples
);
## use critic

# An initialised node, not yet started.  The options are those of Cluster's init().  The
# encoding is UTF8 and the locale C, whatever the environment, unless "extra" says otherwise.
sub new_node
{
	my ($name, %options) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init(%options,
		extra => [ '--encoding=UTF8', '--locale=C', @{ $options{extra} // [] } ]);

	# A test counts on changes waiting until it refreshes, however slow the machine is.
	$node->append_conf('postgresql.conf', 'sketch.auto_refresh = off');
	return $node;
}

# A started node, with these lines of configuration, that other nodes can reach at 127.0.0.1.
# Any user of the machine can reach that too, so it asks for a password, which the servers
# inherit through the environment.
sub new_loopback_node
{
	my ($name, @settings) = @_;
	my $node = new_node($name, extra => ['--auth-host=scram-sha-256']);

	$ENV{PGPASSWORD} //= (run_command([qw(od -An -N16 -tx8 /dev/urandom)]))[0] =~ s/\s//gr;
	$node->append_conf('postgresql.conf', join "\n", "listen_addresses = '127.0.0.1'", @settings);
	$node->start;
	$node->safe_psql('postgres', "ALTER ROLE CURRENT_USER PASSWORD '$ENV{PGPASSWORD}'");
	return $node;
}

# Whether the server has an extension, to be asked before there is a node.
sub has_extension
{
	my ($name) = @_;
	my ($sharedir) = run_command([ 'pg_config', '--sharedir' ]);

	return -e "$sharedir/extension/$name.control";
}

# One test: the SQL fails, with messages that match.  The options are those of psql(), and
# "database".
sub query_fails_like
{
	my ($node, $sql, $pattern, $test_name, %options) = @_;
	my ($status, undef, $messages) =
	  $node->psql(delete $options{database} // 'postgres', $sql, %options);

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return like($status == 0 ? 'no error' : $messages, $pattern, $test_name);
}

# One test: the query's verbose plan matches.
sub plan_like
{
	my ($node, $query, $pattern, $test_name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return like($node->safe_psql('postgres', "EXPLAIN (VERBOSE, COSTS OFF) $query"),
		$pattern, $test_name);
}

# SQL that turns a row number into a rank from 1 to a million, by Zipf's law.
sub skewed_rank
{
	my ($n) = @_;

	return "floor(1e6::float8 ^ ((hashint8extended($n, 0) & 1073741823) / 1073741824::float8))::int";
}

# One test: a query's one sketch tells the truth, given as a query of (key, count).  Its total
# is right, the bounds of the 1,000 heaviest keys and of 1,000 others hold, and its top 20 are
# the true ones, each within 1%.
sub agrees_with_exact
{
	my ($node, $sketch_query, $exact_query, $test_name) = @_;
	my $sketch = $node->safe_psql('postgres', $sketch_query);
	my $verdict = $node->safe_psql(
		'postgres', qq{
		CREATE TEMP TABLE given AS SELECT '$sketch'::sketch AS s;
		CREATE TEMP TABLE truth (key, count) AS $exact_query;
		CREATE TEMP TABLE asked AS
			(SELECT * FROM truth ORDER BY count DESC LIMIT 1000) UNION
			(SELECT * FROM truth ORDER BY md5(key::text) LIMIT 1000);
		SELECT hc_total(s) - (SELECT sum(count) FROM truth),
			(SELECT count(*) FROM asked, hc_bounds(s, key)
			 WHERE count BETWEEN lower_bound AND upper_bound) - (SELECT count(*) FROM asked),
			(SELECT count(*) FROM hc_topk(s, 20) JOIN asked ON key::text = item
			 WHERE abs(frequency - count) <= 0.01 * count
			   AND count >= (SELECT count FROM asked ORDER BY 1 DESC OFFSET 19 LIMIT 1))
		FROM given});

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is($verdict, '0|0|20', $test_name);
}

# The runnable SQL examples of a Markdown page, in order.
sub sql_examples
{
	my ($page) = @_;
	my @blocks = slurp_file($page) =~ /^[ \t]*```sql[ \t]*\n(.*?)^[ \t]*```/msg;

	return @blocks;
}

1;
