# Eight writers, a refresher and a reader at once.  In every snapshot the rollup equals its source.
use strict;
use warnings FATAL => 'all';

use IPC::Run;
use PostgreSQL::Test::Utils;
use RollupTest qw(insert_sql is_exact rollup_sql source_sql);
use SketchTest;
use Test::More;

my $node = new_node('main');
my $directory = PostgreSQL::Test::Utils::tempdir();

$node->append_conf('postgresql.conf', "max_connections = 20\nlog_statement = none");
$node->start;
$node->safe_psql('postgres',
		'CREATE EXTENSION sketch; CREATE SEQUENCE ids START 1001;'
	  . source_sql()
	  . 'CREATE INDEX ON hits (id);'
	  . insert_sql('hits', 1, 1, 1000));

my $row = q{nextval('ids'), '2026-01-01Z'::timestamptz + random() * interval '47 hours',
	nullif((random() * 2)::int, 0), '/' || (random() * 20)::int};
my $pick = "\\set id random(1, 3000)\n";
my %scripts = (
	insert => "INSERT INTO hits VALUES ($row);",
	bulk => "INSERT INTO hits SELECT $row FROM generate_series(1, 30);",
	direct => q{INSERT INTO jan2 VALUES (nextval('ids'), '2026-01-02Z', 1, '/direct');},
	undone => "BEGIN;\nINSERT INTO hits VALUES ($row);\nROLLBACK;",
	update => "${pick}UPDATE hits SET url = '/updated' WHERE id = :id;",
	move => "${pick}UPDATE hits SET at = '2026-01-02 03:00Z', site = 2 WHERE id = :id;",
	delete => "${pick}DELETE FROM hits WHERE id = :id;",
	refresh => q{SELECT hc_refresh_rollup('hourly');},
	rebuild => q{SELECT hc_refresh_rollup('hourly', '2026-01-01 12:00Z', '2026-01-02 06:00Z');},

	# Divides by zero if the two differ.
	compare => q{SELECT 1 / ((SELECT sum(hc_total(sketch)) FROM hourly) = count(*))::int FROM hits;});

append_to_file("$directory/$_", "$scripts{$_}\n") for keys %scripts;

sub start_pgbench
{
	my ($isolation, $clients, @names) = @_;
	my %run = (output => q{}, label => "$isolation: $names[0]");

	local $ENV{PGOPTIONS} = '-c default_transaction_isolation=' . $isolation =~ s/ /\\ /r;
	$run{process} = IPC::Run::start(
		[
			'pgbench', '--no-vacuum', '--time=5', '--max-tries=10', "--client=$clients",
			$clients > 1 ? '--rate=1500' : (),
			(map { "--file=$directory/$_" } @names), $node->connstr('postgres')
		],
		'&>', \$run{output});
	return \%run;
}

for my $isolation ('read committed', 'repeatable read')
{
	my @runs = start_pgbench($isolation, 8, qw(insert@10 bulk direct undone update move delete));

	# The first time, the rollup is made while the writers are at work.
	if ($isolation eq 'read committed')
	{
		$node->poll_query_until('postgres', 'SELECT count(*) > 1100 FROM hits');
		$node->safe_psql('postgres', rollup_sql());
	}
	push @runs, start_pgbench($isolation, 1, qw(refresh@4 rebuild)),
	  start_pgbench($isolation, 1, 'compare');

	for my $run (@runs)
	{
		ok($run->{process}->finish, "$run->{label} ran") or diag $run->{output};
		like($run->{output}, qr/actually processed: [1-9]/, "$run->{label} did some work");
		unlike($run->{output}, qr/WARNING/, "$run->{label} had no warnings");
	}
	is_exact($node, 'postgres', "$isolation: exact");
	$node->safe_psql('postgres', q{SELECT hc_refresh_rollup('hourly')});
	is_exact($node, 'postgres', "$isolation: exact after a last refresh");
}

done_testing();
