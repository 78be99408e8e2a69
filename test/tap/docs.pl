# Runs the ```sql blocks of the README and of each page of docs/, in order, in one database and
# one session a page.  A block fenced as ```sql norun is left out.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $node = new_node('main');
$node->start;

my $pages_run = 0;
for my $page ('README.md', glob 'docs/*.md')
{
	my $examples = join "\n;\n", sql_examples($page) or next;
	my $database = 'page' . ++$pages_run;

	$node->safe_psql('postgres', "CREATE DATABASE $database");
	$node->safe_psql($database, 'CREATE EXTENSION sketch')
	  unless $examples =~ /^CREATE EXTENSION sketch\b/mi;

	my ($status, undef, $messages) = $node->psql($database, "\\set ECHO errors\n$examples");
	is($status, 0, "the examples of $page run") or diag $messages;
}
cmp_ok($pages_run, '>', 1, 'the manual has examples');

done_testing();
