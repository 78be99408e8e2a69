# A real driver with bind parameters.  The tests are in driver.py.
use strict;
use warnings FATAL => 'all';

use List::Util qw(first);
use PostgreSQL::Test::Utils;
use SketchTest;
use Test::More;

# The distribution's psycopg serves only its own Python, which need not be first in PATH.
my $python = first { system_log($_, '-c', 'import psycopg') == 0 } qw(/usr/bin/python3 python3)
  or plan skip_all => 'Python lacks psycopg 3';

my $node = new_node('main');
$node->start;
$node->safe_psql('postgres', 'CREATE EXTENSION sketch');

my ($names) = run_command([ $python, 'test/tap/driver.py' ]);
command_ok([ $python, 'test/tap/driver.py', $_, $node->connstr('postgres') ], $_)
  for split /\n/, $names;

done_testing();
