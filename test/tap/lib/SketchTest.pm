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
our @EXPORT = qw(new_node has_extension query_fails_like);
## use critic

# An initialised node, not yet started.  The options are those of Cluster's init().  The
# encoding is UTF8 and the locale C, whatever the environment, unless "extra" says otherwise.
sub new_node
{
	my ($name, %options) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init(%options,
		extra => [ '--encoding=UTF8', '--locale=C', @{ $options{extra} // [] } ]);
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

1;
