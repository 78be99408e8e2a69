# Random writes, refreshes and maintenance of partitions, judged against a model.
#
# The model is the rows of the source, and a table of the rows that have left it and not come back.
# It also knows when a rollup has cause for doubt.  Without cause, the rollup must equal the model
# and raise no alarm.  With cause, it must equal the model or say that it may not.
#
# SEEDS=1..50 tries other histories.  A failure leaves its script in the test's log.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils;
use RollupOracle qw(oracle_sql hits_sql day_bounds rollups_sql refresh_and_judge @ROLLUPS);
use SketchTest;
use Test::More;

my ($first_seed, $last_seed) = ($ENV{SEEDS} // '1..2') =~ /(\d+)\D+(\d+)/;
my $REFRESHES = 14;
my $node = new_node('main');
my $dump = PostgreSQL::Test::Utils::tempdir() . '/dump';

# A slot is a place for one partition: its parent, its bounds, and the condition on its rows.  A slot
# starts "live", with a partition; "vacant", without; or "default", with its rows in that partition.
sub slot
{
	my ($parent, $bounds, $holds, $state) = @_;

	return { parent => $parent, bounds => $bounds, holds => $holds, state => $state // 'live' };
}

sub on_day
{
	my ($day) = @_;

	return "(at AT TIME ZONE 'UTC')::date = date '2026-01-29' + $day";
}

sub hash_slot
{
	my ($parent, $modulus, $remainder, $condition) = @_;

	return slot($parent, "FOR VALUES WITH (MODULUS $modulus, REMAINDER $remainder)",
		"$condition AND satisfies_hash_partition('$parent'::regclass, $modulus, $remainder, id)");
}

sub day_slot
{
	my ($day, $state) = @_;

	return slot('hits', day_bounds($day), on_day($day), $state);
}

my $DEFAULT = 'CREATE TABLE rest PARTITION OF hits DEFAULT;';
my $HASHED_DAYS = join q{},
  map { "CREATE TABLE day$_ PARTITION OF hits @{[ day_bounds($_) ]} PARTITION BY HASH (id);" } 2, 3;

# The SQL that makes the source, and then its slots.
my %LAYOUTS = (
	range => [
		hits_sql('PARTITION BY RANGE (at)') . $DEFAULT,
		map { day_slot($_, (qw(live live live vacant default default))[$_]) } 0 .. 5
	],
	list => [
		hits_sql('PARTITION BY LIST (site)') . $DEFAULT,
		slot('hits', 'FOR VALUES IN (NULL)', 'site IS NULL'),
		map { slot('hits', "FOR VALUES IN ($_)", "site = $_", (qw(live live vacant default default))[$_]) } 0 .. 4
	],
	hash => [ hits_sql('PARTITION BY HASH (id)'), map { hash_slot('hits', 4, $_, 'true') } 0 .. 3 ],
	'two-level' => [
		hits_sql('PARTITION BY RANGE (at)') . $HASHED_DAYS,
		day_slot(1), day_slot(4, 'vacant'),
		map { hash_slot('day' . (2 + $_ % 2), 2, int($_ / 2), on_day(2 + $_ % 2)) } 0 .. 3
	]);

# The state of one run
my (@slots, $database, $serial, $may_alarm, $may_differ, $changes_waiting);

sub any_of
{
	my @choices = @_;

	return $choices[ rand @choices ];
}

sub some_rows
{
	my ($slot) = @_;

	return "SELECT * FROM new_rows(@{[ 1000 * ++$serial ]}, @{[ any_of(10, 60, 300) ]}, 0, 6) WHERE $slot->{holds}";
}

sub create_sql
{
	my ($slot) = @_;

	$slot->{table} = 'part' . ++$serial;
	$slot->{state} = 'live';
	return "CREATE TABLE $slot->{table} PARTITION OF $slot->{parent} $slot->{bounds};";
}

# No trigger saw this table's rows, so they are not history unless it stays until a refresh.
sub attach_sql
{
	my ($slot, $table) = @_;

	@{$slot}{qw(table state unseen)} = ($table, 'live', 1);
	return "ALTER TABLE $slot->{parent} ATTACH PARTITION $table $slot->{bounds};";
}

# The partition's rows become history, and an archive of them is kept to bring them back from.
sub retire_sql
{
	my ($slot) = @_;

	$slot->{archive} = 'archive' . ++$serial;
	$slot->{has_history}++;
	$may_alarm = $may_differ = 1 if $changes_waiting;
	return "CREATE TABLE $slot->{archive} AS TABLE $slot->{table}; INSERT INTO history TABLE $slot->{archive};";
}

sub revive_sql
{
	my ($slot) = @_;
	my $archive = delete $slot->{archive};

	$slot->{has_history}-- if $slot->{has_history};
	return "DELETE FROM history WHERE id IN (SELECT id FROM $archive);";
}

# An UPDATE or DELETE cannot be applied to an entry that has lost rows.
sub note_change
{
	$changes_waiting = 1;
	$may_alarm = $may_differ = 1 if grep { $_->{has_history} } @slots;
	return;
}

sub is_open { my ($slot) = @_; return $slot->{state} =~ /^(?:live|default)$/ }
sub is_live { my ($slot) = @_; return $slot->{state} eq 'live' }
sub can_leave { my ($slot) = @_; return is_live($slot) && !$slot->{unseen} }

sub split_sql
{
	my ($slot) = @_;
	my $move = "WITH moved AS (DELETE FROM rest WHERE $slot->{holds} RETURNING *) INSERT INTO";
	my $new = 'part' . ++$serial;

	$slot->{unseen} = 1;
	if (rand() < 0.5)
	{
		note_change();
		return "CREATE TABLE $new (LIKE hits); $move $new TABLE moved;" . attach_sql($slot, $new);
	}
	return 'ALTER TABLE hits DETACH PARTITION rest;' . create_sql($slot)
	  . "$move hits TABLE moved; ALTER TABLE hits ATTACH PARTITION rest DEFAULT;";
}

# Each step: its name, how often it is chosen, the slots that it suits, and its SQL for one of them.
my @STEPS = (
	[ insert => 6, \&is_open, sub {
		my ($slot) = @_;
		$may_alarm = 1 if $slot->{has_history};
		return 'INSERT INTO hits ' . some_rows($slot) . ';';
	} ],
	[ update => 1, \&is_open, sub {
		my ($slot) = @_;
		note_change();
		return "UPDATE hits SET url = '/new', bytes = bytes + 1 WHERE $slot->{holds} AND id % 5 = @{[ int rand 5 ]};";
	} ],
	[ delete => 1, \&is_open, sub {
		my ($slot) = @_;
		note_change();
		return "DELETE FROM hits WHERE $slot->{holds} AND id % 5 = @{[ int rand 5 ]};";
	} ],
	[ move => 1, \&is_open, sub {
		my ($slot) = @_;
		note_change();
		return qq{UPDATE hits SET id = new.id, at = new.at, site = new.site FROM (@{[ some_rows($slot) ]} LIMIT 1) AS new
			WHERE hits.id = (SELECT min(id) FROM hits);};
	} ],
	[ attach => 2, sub { $_[0]{state} eq 'vacant' }, sub {
		my ($slot) = @_;
		my $new = 'part' . ++$serial;
		$may_alarm = 1 if $slot->{has_history};
		return "CREATE TABLE $new AS " . some_rows($slot) . ';' . attach_sql($slot, $new);
	} ],
	[ create => 1, sub { $_[0]{state} eq 'vacant' }, \&create_sql ],
	[ detach => 2, \&can_leave, sub {
		my ($slot) = @_;
		my $concurrently = $slot->{has_default} || rand() < 0.5 ? q{} : 'CONCURRENTLY';
		$slot->{state} = 'detached';
		return retire_sql($slot) . "ALTER TABLE $slot->{parent} DETACH PARTITION $slot->{table} $concurrently;";
	} ],
	[ reattach => 4, sub { $_[0]{state} eq 'detached' }, sub {
		my ($slot) = @_;
		my $change = any_of(q{}, q{}, "DELETE FROM $slot->{table} WHERE site = 1 OR id % 7 = 0;",
			"UPDATE $slot->{table} SET url = '/away' WHERE id % 3 = 0;", "INSERT INTO $slot->{table} @{[ some_rows($slot) ]};");
		my $revive = revive_sql($slot);
		note_change() if $change;

		# If it was truncated before it left, nothing tells that from a truncation while it was away.
		$may_alarm = $may_differ = 1 if $slot->{has_history};
		return $revive . $change . attach_sql($slot, $slot->{table});
	} ],
	[ drop => 1, \&can_leave, sub {
		my ($slot) = @_;
		$slot->{state} = 'vacant';
		return retire_sql($slot) . "DROP TABLE $slot->{table};";
	} ],
	[ truncate => 1, \&can_leave, sub { retire_sql($_[0]) . "TRUNCATE $_[0]{table};" } ],
	[ reload => 4, sub { is_live($_[0]) && $_[0]{archive} }, sub {
		my ($slot) = @_;
		my $into = any_of('hits', $slot->{table});
		return "INSERT INTO $into TABLE $slot->{archive};" . revive_sql($slot);
	} ],
	[ restore => 4, sub { $_[0]{state} eq 'vacant' && $_[0]{archive} }, sub {
		my ($slot) = @_;
		my $archive = $slot->{archive};
		return revive_sql($slot) . attach_sql($slot, $archive);
	} ],
	[ copy => 1, \&can_leave, sub {
		my ($slot) = @_;
		my $new = 'part' . ++$serial;
		return "CREATE TABLE $new AS TABLE $slot->{table} ORDER BY url; DROP TABLE $slot->{table};" . attach_sql($slot, $new);
	} ],
	[ split => 1, sub { $_[0]{state} eq 'default' }, \&split_sql ],
	[ rewrite => 1, \&is_live, sub {
		my ($slot) = @_;
		$may_differ = 1 if $may_alarm;
		return any_of("VACUUM FULL $slot->{table};",
			'ALTER TABLE hits ALTER spare TYPE int USING spare + 0;');
	} ]);

sub random_step
{
	my @choices;

	for my $step (@STEPS)
	{
		my ($name, $weight, $suits, $sql) = @{$step};
		my @suited = grep { $suits->($_) } @slots or next;

		push @choices, ([ $name, $sql, any_of(@suited) ]) x $weight;
	}

	my ($name, $sql, $slot) = @{ any_of(@choices) };

	return "-- $name\n" . $sql->($slot) . "\n";
}

# Goes on in a restored copy of the database.
sub restore
{
	my $old = $database;
	my @how = @{ any_of([], ['--load-via-partition-root']) };
	my $jobs = @how ? 1 : any_of(1, 2);

	$database .= 'r';
	note "-- dump @how and restore with $jobs jobs";
	$node->safe_psql('postgres', "CREATE DATABASE $database");
	return $node->run_log([ 'pg_dump', '--format=custom', '--no-sync', "--file=$dump", @how, $old ])
	  && $node->run_log([ 'pg_restore', "--jobs=$jobs", '--exit-on-error', "--dbname=$database", $dump ]);
}

sub judge
{
	my ($sql, @arguments) = @_;

	note "$sql-- refresh @arguments";
	$changes_waiting = 0;
	delete $_->{unseen} for @slots;
	return refresh_and_judge($node, $database, $sql, @arguments);
}

# What is wrong with a rollup's state, if anything.
sub fault_of
{
	my ($verdict, $was_unwell) = @_;
	my $unwell = $verdict->{health} ne 'ok';

	return "wrong, with health \"$verdict->{health}\":\n$verdict->{wrong}" if $verdict->{wrong} && !($may_differ && $unwell);
	return "a needless alarm: $verdict->{health} $verdict->{warnings}" if !$may_alarm && ($unwell || $verdict->{warnings});
	return "no warning of: $verdict->{health}" if $unwell && !$was_unwell && !$verdict->{warnings};
	return;
}

# A full rebuild discards all history, which must leave a rollup right and well.
sub settle
{
	my $verdicts = judge("TRUNCATE history;\n", q{since => '-infinity'});

	$may_alarm = $may_differ = 0;
	delete $_->{has_history} for @slots;
	$_->{warnings} = q{} for values %{$verdicts};
	return $verdicts;
}

sub start_run
{
	my ($layout, $seed) = @_;
	my ($sql, @first_slots) = @{ $LAYOUTS{$layout} };

	@slots = map { +{ %{$_} } } @first_slots;
	($database, $serial, $may_alarm, $may_differ) = ("${layout}_$seed" =~ tr/-/_/r, 0, 0, 0);
	$_->{has_default} = $sql =~ /DEFAULT/ for @slots;
	$sql .= create_sql($_) for grep { is_live($_) } @slots;
	$sql .= 'INSERT INTO hits ' . some_rows($_) . ';' for grep { is_open($_) } @slots;
	$node->safe_psql('postgres', "CREATE DATABASE $database");
	note $sql;
	$node->safe_psql($database, oracle_sql() . $sql . rollups_sql());
	return;
}

my ($judged, $exact) = (0, 0);

# Returns the first fault.
sub run
{
	my $restore_at = int rand $REFRESHES;
	my %unwell;

	for my $round (0 .. $REFRESHES - 1)
	{
		my $sql = join q{}, map { random_step() } 0 .. rand 4;

		if ($round == $restore_at)
		{
			note $sql;
			$node->safe_psql($database, $sql);

			# A restore loses a table's identity, so one that is away comes back as a copy would.
			$may_alarm = $may_differ = 1 if $changes_waiting && grep { $_->{unseen} } @slots;
			$_->{state} = 'vacant' for grep { $_->{state} eq 'detached' } @slots;
			restore() or return 'the restore failed';
			$sql = q{};
		}

		my $verdicts = judge($sql);

		for my $name (@ROLLUPS)
		{
			my $fault = fault_of($verdicts->{$name}, $unwell{$name});

			return "round $round, $name: $fault" if $fault;
			$unwell{$name} = $verdicts->{$name}{health} ne 'ok';
			$judged++;
			$exact++ unless $verdicts->{$name}{wrong};
		}
		$may_alarm = $may_differ = 0 unless grep { $_ } values %unwell;
		next unless grep { $_->{wrong} || ($_->{health} ne 'ok' && rand() < 0.3) } @{$verdicts}{@ROLLUPS};

		$verdicts = settle();
		%unwell = ();
		for my $name (@ROLLUPS)
		{
			my $fault = fault_of($verdicts->{$name});

			return "the rebuild after round $round, $name: $fault" if $fault;
		}
	}
	return;
}

$node->start;
for my $seed ($first_seed .. $last_seed)
{
	for my $layout (sort keys %LAYOUTS)
	{
		srand $seed * 1000 + unpack q{%8C*}, $layout;
		note "==== $layout, seed $seed";
		start_run($layout, $seed);
		is(run() // 'no fault', 'no fault', "$layout partitions, seed $seed");
	}
}
cmp_ok($exact, '>', 0.75 * $judged, 'most refreshes were right, and did not merely raise an alarm');

done_testing();
