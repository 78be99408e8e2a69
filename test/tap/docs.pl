# Runs the ```sql blocks of the README and of each page of docs/, in order, in one database and
# one session a page.  A block fenced as ```sql norun is left out.  If a ```text block follows one,
# it must be the end of what psql prints for that block, without the counts of rows.
use strict;
use warnings FATAL => 'all';

use File::Basename qw(dirname);
use IPC::Run;
use PostgreSQL::Test::Utils;
use SketchTest;
use Test::More;

my $SEPARATOR = '-- end of the example --';
my $node = new_node('main');
my ($pages_run, $outputs_compared) = (0, 0);

# Each is a pair of the SQL and of the output that the page shows, if it does.
sub examples_of
{
	my ($page) = @_;
	my $text = slurp_file($page);
	my @examples;

	while ($text =~ /^[ \t]*```sql[ \t]*\n(.*?)^[ \t]*```[ \t]*\n(?:\s*```text[ \t]*\n(.*?)^[ \t]*```)?/msg)
	{
		push @examples, [ $1, $2 ];
	}
	return @examples;
}

# The lines that are not empty, without the blanks that psql leaves at their ends.
sub lines_of
{
	my ($output) = @_;

	return grep { length } map { s/\s+$//r } split /\n/, $output;
}

sub check_page
{
	my ($page, @examples) = @_;
	my $database = 'page' . ++$pages_run;
	my $script = join q{}, map { "$_->[0]\n;\n\\echo $SEPARATOR\n" } @examples;

	$node->safe_psql('postgres', "CREATE DATABASE $database");
	$node->safe_psql($database, 'CREATE EXTENSION sketch') unless $script =~ /^CREATE EXTENSION sketch\b/mi;

	local $ENV{PGTZ} = 'UTC';
	my $succeeded = IPC::Run::run(
		[ qw(psql --no-psqlrc --quiet --echo-errors --set=ON_ERROR_STOP=1 --pset=footer=off), $node->connstr($database) ],
		\$script, \my $output, \my $messages);

	ok($succeeded, "the examples of $page run") or return diag $messages;

	my @outputs = split /^\Q$SEPARATOR\E\n/m, $output, -1;

	for my $number (grep { defined $examples[$_][1] } 0 .. $#examples)
	{
		my @shown = lines_of($examples[$number][1]);
		my @printed = lines_of($outputs[$number]);

		splice @printed, 0, @printed - @shown if @printed > @shown;
		is(join("\n", q{}, @printed), join("\n", q{}, @shown), "example @{[ $number + 1 ]} of $page shows its output");
		$outputs_compared++;
	}
	return;
}

# The targets of a page's links that are not there.  A heading's anchor is made as GitHub makes it.
sub broken_links
{
	my ($page) = @_;
	my @broken;

	for my $link (grep { !m{://} } slurp_file($page) =~ /\]\(([^)\s]+)\)/g)
	{
		my ($path, $anchor) = split /#/, $link;
		my $file = length $path ? dirname($page) . "/$path" : $page;
		my @headings = -f $file ? slurp_file($file) =~ /^#+ (.*)/mg : ();

		push @broken, $link
		  if !-e $file || (defined $anchor && !grep { $anchor eq lc(s/[^\w -]//gr =~ tr/ /-/r) } @headings);
	}
	return @broken;
}

$node->start;
for my $page ('README.md', glob 'docs/*.md docs/*/*.md')
{
	is(join(q{ }, broken_links($page)), q{}, "the links of $page lead somewhere");

	my @examples = examples_of($page) or next;

	my @needed = map { $_->[0] =~ /^CREATE EXTENSION (?:IF NOT EXISTS )?(\w+)/mg } @examples;
	my @missing = grep { !has_extension($_) } @needed;

  SKIP:
	{
		skip "$page needs @missing", 1 if @missing;
		check_page($page, @examples);
	}
}
cmp_ok($outputs_compared, '>', 1, 'the manual has examples with output');

done_testing();
