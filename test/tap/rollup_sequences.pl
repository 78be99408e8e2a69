# What a rollup counts does not depend on when it was refreshed.
#
# Every sequence of three operations runs on a plain and on a partitioned table, in one transaction
# and in several.  The table has two rollups for each of some settings: one is refreshed after each
# step, and the other only at the end.  Both must then have the counts of a model, or say that they
# are in doubt, and they may say so only where the manual gives a cause.
#
# STEPS=4 tries every sequence of four, SETTINGS=all adds more settings, and MATCHING=REGEX keeps
# only some sequences, as in MATCHING='attach.* reload'.
use strict;
use warnings FATAL => 'all';

use List::Util qw(any sum0);
use SketchTest;
use Test::More;

my $STEPS = $ENV{STEPS} // 3;
my %TIMES = (old => '2020-01-01 12:00Z', young => '2200-01-01 12:00Z');

# on_reload => 'add' leaves fewer causes for doubt, so that more counts must be exact.
my @SETTINGS = (
	{},
	{ source_retention => '1 year', on_reload => 'add' },
	{ freeze_after => '1 year', on_reload => 'add' },
	$ENV{SETTINGS}
	? ( { source_retention => '1 year', on_reload => 'always add' },
		{ source_retention => '1 year', freeze_after => '1 year' },
		{ on_reload => 'add' },
		{ on_reload => 'replace' })
	: ());

# The model.  "rows" are those of the source, by id; "removed" are those that the latest removal
# took.  Each of the "rollups" has the rows that it should count, by id, and what it has been through.
my (%rows, @removed, @rollups, $last_id);

sub values_sql
{
	my @listed = @_;

	return join ', ', map { "($_->{id}, '$_->{part}', '$TIMES{ $_->{age} }', $_->{v})" } @listed;
}

sub rows_where
{
	my ($test) = @_;

	return grep { $test->() } map { $rows{$_} } sort { $a <=> $b } keys %rows;
}

sub ids_sql
{
	my @listed = @_;

	return 'id IN (' . join(', ', map { $_->{id} } @listed) . ')';
}

# Two rows of each age for a partition.  Only their ids tell them from those of another call.
sub new_rows
{
	my ($part) = @_;

	return map { { id => ++$last_id, part => $part, age => $_ % 2 ? 'old' : 'young', v => $_ } } 1 .. 4;
}

# A row that is still counted, as history, counts once.
sub arrive
{
	my @arriving = @_;

	for my $row (@arriving)
	{
		$rows{ $row->{id} } = $row;
		for my $rollup (@rollups)
		{
			$rollup->{may_doubt} = 1
			  if !$rollup->{counted}{ $row->{id} } && $rollup->{lost_partition} && !$rollup->{on_reload};
			$rollup->{counted}{ $row->{id} } //= $row;
		}
	}
	return;
}

sub insert_sql
{
	my @inserted = @_;

	for my $rollup (grep { ($_->{on_reload} // q{}) eq 'always add' } @rollups)
	{
		my $counted = $rollup->{counted};

		# The history stays, beside the rows that come back.
		$counted->{ 'history ' . ++$last_id } = delete $counted->{$_} for grep { $counted->{$_} } map { $_->{id} } @inserted;
	}
	arrive(@inserted);
	return 'INSERT INTO source VALUES ' . values_sql(@inserted) . ';';
}

sub delete_sql
{
	my @deleted = @_;

	return unless @deleted;
	@removed = @deleted;
	for my $row (@deleted)
	{
		delete $rows{ $row->{id} };
		for my $rollup (@rollups)
		{
			my $ages = $row->{age} eq 'old' && ($rollup->{source_retention} || $rollup->{freeze_after});

			$rollup->{ $ages ? 'has_history' : 'has_changes' }{ $row->{age} } = 1;
			delete $rollup->{counted}{ $row->{id} } unless $ages;
		}
	}
	return 'DELETE FROM source WHERE ' . ids_sql(@deleted) . ';';
}

# Changes every other pair of rows, and puts them in a partition if one is given.
sub update_sql
{
	my ($part) = @_;
	my @updated = rows_where(sub { $_->{v} % 10 <= 2 }) or return;

	for my $row (@updated)
	{
		my $new = $rows{ $row->{id} } = { %{$row}, v => $row->{v} + 10, part => $part // $row->{part} };

		for my $rollup (grep { $row->{age} eq 'young' || !$_->{freeze_after} } @rollups)
		{
			$rollup->{counted}{ $row->{id} } = $new;
			$rollup->{has_changes}{ $row->{age} } = 1;
		}
	}
	return 'UPDATE source SET v = v + 10' . ($part ? ", part = '$part'" : q{}) . ' WHERE ' . ids_sql(@updated) . ';';
}

# The rows of the partition "a" become history.
sub retire_partition
{
	@removed = rows_where(sub { $_->{part} eq 'a' });
	delete @rows{ map { $_->{id} } @removed };
	for my $rollup (@removed ? @rollups : ())
	{
		$rollup->{has_history}{ $_->{age} } = $rollup->{lost_partition} = 1 for @removed;
	}
	return;
}

my $ATTACH = q{ALTER TABLE source ATTACH PARTITION a FOR VALUES IN ('a');};
my $NEW_PARTITION = q{DROP TABLE a; CREATE TABLE a PARTITION OF source FOR VALUES IN ('a');};

# Each changes the model and returns its SQL, or nothing if it has no rows to work on.
my %OF_ANY_TABLE = (
	insert => sub { insert_sql(new_rows('a')) },
	reload => sub { @removed ? insert_sql(splice @removed) : () },
	update => sub { update_sql() },
	delete => sub { delete_sql(rows_where(sub { $_->{part} eq 'a' })) },
	expire => sub { delete_sql(rows_where(sub { $_->{age} eq 'old' })) },
	rewrite => sub { 'ALTER TABLE source ALTER spare TYPE int USING spare + 0;' });

my %OF_PLAIN_TABLE = (
	annotate => sub { 'UPDATE source SET spare = NULLIF(1, spare); UPDATE source SET spare = NULL;' },
	empty => sub {
		@removed = rows_where(sub { 1 });
		%rows = ();
		@{$_}{qw(counted has_history has_changes)} = ({}, {}, {}) for @rollups;
		return 'TRUNCATE source;';
	});

my %OF_PARTITIONS = (
	move => sub { update_sql('b') },
	truncate => sub { retire_partition(); 'TRUNCATE a;' },
	drop => sub { retire_partition(); $NEW_PARTITION },
	reattach => sub { "ALTER TABLE source DETACH PARTITION a; $ATTACH" },
	attach => sub {
		retire_partition();

		my @brought = new_rows('a');

		arrive(@brought);
		return 'DROP TABLE a; CREATE TABLE a (LIKE source); INSERT INTO a VALUES ' . values_sql(@brought) . "; $ATTACH";
	});

sub counts_of
{
	my ($rollup) = @_;
	my @entries;

	for my $age (sort keys %TIMES)
	{
		my @counted = grep { $_->{age} eq $age } values %{ $rollup->{counted} } or next;

		push @entries, @counted . q{/} . sum0(map { $_->{v} } @counted);
	}
	return "@entries";
}

# The causes of doubt that the manual gives, but for those that the model has noted as it went.
sub may_doubt
{
	my ($rollup, $names) = @_;

	return $rollup->{may_doubt}
	  || (any { $rollup->{has_changes}{$_} } keys %{ $rollup->{has_history} })
	  || $names =~ /truncate.* reattach|reattach.* truncate/
	  || ($names =~ /rewrite/ && $names =~ /reattach/ && $names =~ /delete.* (?:rewrite|reattach)/)
	  || $names =~ /insert.* attach.* reload|\battach.* (?:insert|reload).* reattach/
	  || ($names =~ /(?:rewrite|reattach).* insert.* (?:drop|truncate|attach)/ && !$rollup->{on_reload})
	  || ($names =~ /(?:update|move).* attach.* reload/ && $rollup->{freeze_after})
	  || ($names =~ /\battach.* (?:delete|expire|update|move)/ && ($rollup->{source_retention} || $rollup->{freeze_after}));
}

# Returns the SQL of a sequence and what is expected of each rollup, or nothing if a step is idle.
sub plan_sequence
{
	my ($operations, $names, $begin, $commit) = @_;

	(%rows, @removed) = ();
	$last_id = 0;
	@rollups = map { +{ %{$_}, counted => {}, has_history => {}, has_changes => {} } } @SETTINGS;

	my $sql = 'TRUNCATE source;' . insert_sql(new_rows('a'), new_rows('b')) . "CALL refresh('{each,end}'); $begin";

	for my $name (split q{ }, $names)
	{
		my $step = $operations->{$name}->() or return;

		$sql .= "$step CALL refresh('{each}');\n";
	}
	return {
		sql => "$sql $commit CALL refresh('{end}'); SELECT verdicts();\n",
		names => $names,
		expected => [ map { { counts => counts_of($_), may_doubt => scalar may_doubt($_, $names) } } @rollups ]
	};
}

# Functions that refresh the rollups, and that give each one's "counts:health".
sub setup_sql
{
	my ($is_partitioned) = @_;
	my $sql = 'CREATE EXTENSION sketch; CREATE TABLE source (id int, part text, at timestamptz, v int, spare int)';
	my @verdicts;

	$sql .= $is_partitioned
	  ? q{PARTITION BY LIST (part); CREATE TABLE a PARTITION OF source FOR VALUES IN ('a');
		CREATE TABLE b PARTITION OF source FOR VALUES IN ('b');}
	  : q{;};
	for my $i (0 .. $#SETTINGS)
	{
		my $options = join q{}, map { ", $_ => '$SETTINGS[$i]{$_}'" } sort keys %{ $SETTINGS[$i] };

		for my $name ("each$i", "end$i")
		{
			$sql .= "SELECT FROM hc_create_rollup('$name', 'source', time_column => 'at',
				measures => 'count(*) AS n, sum(v) AS v' $options);";
			push @verdicts, "(SELECT coalesce(string_agg(n || '/' || v, ' ' ORDER BY bucket), '') FROM $name)
				|| ':' || (hc_rollup_describe('${name}_hc_definition')).health";
		}
	}
	return qq{$sql
		CREATE PROCEDURE refresh(kinds text[]) LANGUAGE plpgsql AS \$\$ BEGIN
			PERFORM hc_refresh_rollup(kind || i) FROM unnest(kinds) kind, generate_series(0, $#SETTINGS) i; END \$\$;
		CREATE FUNCTION verdicts() RETURNS text LANGUAGE plpgsql AS \$\$ BEGIN
			RETURN concat_ws('|', @{[ join ', ', @verdicts ]}); END \$\$;};
}

# What is wrong with the outcome of a sequence.  A table that is attached and then removed or
# emptied before any refresh is the one exception to the rule.
sub faults_of
{
	my ($sequence, $outcome) = @_;
	my @verdicts = split /\|/, $outcome;
	my $is_unseen = $sequence->{names} =~ /\battach.* (?:truncate|drop|attach)/;
	my @faults;

	for my $i (0 .. 2 * @SETTINGS - 1)
	{
		my ($counts, $health) = split /:/, $verdicts[$i];
		my $expected = $sequence->{expected}[ $i / 2 ];
		my $name = ($i % 2 ? 'end' : 'each') . int $i / 2;

		next if $i % 2 && $is_unseen;

		# The model does not say what 'replace' drops, so its two rollups are compared.
		if (($SETTINGS[ $i / 2 ]{on_reload} // q{}) eq 'replace')
		{
			push @faults, "$name has $verdicts[$i] for $verdicts[$i - 1]"
			  if $i % 2 && $health eq 'ok' && $verdicts[ $i - 1 ] =~ /:ok$/ && $verdicts[$i] ne $verdicts[ $i - 1 ];
			next;
		}
		push @faults, "$name is silently wrong: $counts for $expected->{counts}"
		  if $health eq 'ok' && $counts ne $expected->{counts};
		push @faults, "$name has no cause to say: $health" if $health ne 'ok' && !$expected->{may_doubt};
	}
	return @faults;
}

my $node = new_node('main');

$node->append_conf('postgresql.conf', "log_statement = none\nlog_min_messages = error\nclient_min_messages = error\njit = off");
$node->start;

for my $table (qw(plain partitioned))
{
	my %operations = (%OF_ANY_TABLE, $table eq 'plain' ? %OF_PLAIN_TABLE : %OF_PARTITIONS);
	my @names = (q{});

	for (1 .. $STEPS)
	{
		@names = map { my $start = $_; map { "$start $_" } sort keys %operations } @names;
	}
	@names = grep { /$ENV{MATCHING}/ } @names if defined $ENV{MATCHING};
	$node->safe_psql('postgres', "CREATE DATABASE $table");
	$node->safe_psql($table, setup_sql($table eq 'partitioned'));

	for my $mode ([ 'one transaction', 'BEGIN;', 'COMMIT;' ], [ 'several transactions', q{}, q{} ])
	{
		my ($label, @around) = @{$mode};
		my @sequences = map { plan_sequence(\%operations, $_, @around) } @names;
		my @failures;
		my $count = @sequences;

		# Dead rows, in the catalog too, would slow down the later sequences.
		while (my @batch = splice @sequences, 0, 50)
		{
			my @outcomes = split /\n/, $node->safe_psql($table, join q{}, (map { $_->{sql} } @batch), 'VACUUM');

			for my $sequence (@batch)
			{
				my @faults = faults_of($sequence, shift @outcomes);

				push @failures, "$sequence->{names}: " . join '; ', @faults if @faults;
			}
		}
		note $_ for @failures;
		is(scalar @failures, 0, "$count sequences on a $table table in $label") or diag $failures[0];
	}
}

done_testing();
