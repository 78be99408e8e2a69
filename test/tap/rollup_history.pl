# After a refresh, a rollup equals its source plus the rows that left by retention, or says that it
# may not.  Each case is one piece of ordinary maintenance.
use strict;
use warnings FATAL => 'all';

use RollupOracle
  qw(oracle_sql hits_sql day_bounds days_sql rollups_sql refresh_and_judge is_right says_so @ROLLUPS);
use SketchTest;
use Test::More;

my $node = new_node('main');

$node->start;
$node->safe_psql('postgres', oracle_sql());

my $refresh = q{SELECT FROM hc_refresh_rollup('keyed'); SELECT FROM hc_refresh_rollup('board');};
my $load = 'INSERT INTO hits SELECT * FROM new_rows(1, 200, 0);';
my $retire = 'INSERT INTO history TABLE day0;';
my $attach = 'ALTER TABLE hits ATTACH PARTITION day0 ' . day_bounds(0) . ';';
my $detach = 'ALTER TABLE hits DETACH PARTITION day0;';
my $corrected = q{INSERT INTO hits SELECT id, at, site, url || '/fixed', bytes, ip, tags, spare
	FROM new_rows(1, 200, 0);};
my $empty = 'DROP TABLE IF EXISTS hits, old_hits, day0, rest, copy CASCADE; TRUNCATE history;';

# SQL for two full days and their rollups.
sub start
{
	my @options = @_;

	return
		$empty
	  . hits_sql('PARTITION BY RANGE (at)')
	  . days_sql(0, 1)
	  . "$load INSERT INTO hits SELECT * FROM new_rows(201, 200, 1);"
	  . rollups_sql(@options);
}

sub after
{
	my @arguments = @_;

	return refresh_and_judge($node, 'postgres', @arguments);
}

sub more_rows
{
	my ($first_id, $day) = @_;

	return "INSERT INTO hits SELECT * FROM new_rows($first_id, 3, $day);";
}

# What hc_check_rollup finds in a rollup: each state, with the rows counted beyond the source's.
sub checked
{
	my ($name, @range) = @_;

	return $node->safe_psql(
		'postgres', qq{
		SELECT state, sum(rows_counted - rows_in_source)
		FROM hc_check_rollup(@{[ join ', ', "'$name'", @range ]}) GROUP BY 1 ORDER BY 1});
}

my %leaves = (dropped => 'DROP TABLE day0;', detached => $detach, truncated => 'TRUNCATE day0;');

for my $how (sort keys %leaves)
{
	is_right(after(start() . more_rows(500, 0) . $retire . $leaves{$how} . more_rows(600, 1)),
		"a partition $how is history, with its waiting rows");
	is(checked('board'), 'history|203', "hc_check_rollup knows why the rows $how are gone");
}
is(checked('board', q{since => '2026-01-30 06:00Z'}), q{}, 'and finds nothing in a range that has its rows');

# Each way to come back is tried with and without a refresh while the rows are away.
my $copy = 'CREATE TABLE copy AS TABLE day0 ORDER BY md5(id::text);';
my %returns = (
	'attached again' => [ $detach, $attach ],
	'replaced by its copy' => [ "$copy DROP TABLE day0;", "ALTER TABLE copy RENAME TO day0; $attach" ],
	'loaded again' => [ "$copy TRUNCATE day0;", 'INSERT INTO hits TABLE copy;' ],
	'loaded again in two transactions' => [
		"$copy TRUNCATE day0;",
		'INSERT INTO hits SELECT * FROM copy WHERE id % 2 = 0; INSERT INTO day0 SELECT * FROM copy WHERE id % 2 = 1;'
	],
	'restored into a new partition' => [ "$copy DROP TABLE day0;", days_sql(0) . 'INSERT INTO day0 TABLE copy;' ],
	'loaded as pg_restore does' => [
		$copy, q{BEGIN; TRUNCATE day0; SET LOCAL check_function_bodies = off; SET LOCAL row_security = off;
		INSERT INTO day0 TABLE copy; COMMIT;}
	]);

for my $how (sort keys %returns)
{
	my ($go, $come) = @{ $returns{$how} };

	for my $between (q{}, $refresh)
	{
		my $label = "a partition $how" . ($between ? ' after a refresh' : q{});

		is_right(after(start() . $go . $between . $come), "$label counts once");
		is_right(after(start() . more_rows(500, 0) . $go . more_rows(600, 1) . $between . $come . more_rows(700, 0)),
			"$label counts once among other writes");
		is_right(after('DELETE FROM hits WHERE id % 9 = 0'), "$label can be changed");
	}
	is_right(after(start() . $go . $come . q{DELETE FROM hits WHERE site = 1 OR id % 9 = 0; UPDATE hits SET url = '/2' WHERE site = 2}),
		"a partition $how can be changed before the refresh");
}
is(checked($_), q{}, "hc_check_rollup finds nothing in $_ then") for @ROLLUPS;

is_right(
	after(
		start() . q{BEGIN; SET LOCAL check_function_bodies = off; SET LOCAL row_security = off;}
		  . days_sql(2)
		  . 'TRUNCATE day2; INSERT INTO day2 SELECT * FROM new_rows(500, 100, 2); COMMIT'),
	'new rows count whatever the settings of their session');

my %changes = (
	'one group deleted' => 'DELETE FROM day0 WHERE site = 1;',
	'every row deleted' => 'DELETE FROM day0;',
	'keys changed' => q{UPDATE day0 SET url = '/changed' WHERE id % 3 = 0;},
	'rows moved to another group' => 'UPDATE day0 SET site = 77 WHERE site IS NULL;',
	'rows added' => 'INSERT INTO day0 SELECT * FROM new_rows(500, 50, 0);');

for my $change (sort keys %changes)
{
	is_right(after(start() . $detach . $_ . $changes{$change} . $attach), "$change while detached" . ($_ && ', refreshed'))
	  for q{}, $refresh;
}

my $move = 'WITH moved AS (DELETE FROM rest RETURNING *) INSERT INTO';
my $detach_rest = 'ALTER TABLE hits DETACH PARTITION rest;';
my $attach_rest = 'ALTER TABLE hits ATTACH PARTITION rest DEFAULT;';
my $attach_day2 = 'ALTER TABLE hits ATTACH PARTITION day2 ' . day_bounds(2) . ';';
my %splits = (
	'by detaching it' => $detach_rest . days_sql(2) . "$move hits TABLE moved; $attach_rest",
	'by attaching what was deleted from it' => "CREATE TABLE day2 (LIKE hits); $move day2 TABLE moved; $attach_day2",
	'through a temporary table' => "CREATE TEMP TABLE held (LIKE hits); $move held TABLE moved;"
	  . days_sql(2)
	  . 'INSERT INTO hits TABLE held;',
	'by copying and truncating it' => "CREATE TABLE day2 AS TABLE rest; TRUNCATE rest; $attach_day2",
	'by replacing it' => $detach_rest . days_sql(2) . 'INSERT INTO hits TABLE rest; DROP TABLE rest;',
	'by attaching it as the new partition' => "$detach_rest ALTER TABLE rest RENAME TO day2; $attach_day2");

for my $how (sort keys %splits)
{
	my $fill = 'CREATE TABLE rest PARTITION OF hits DEFAULT; INSERT INTO hits SELECT * FROM new_rows(500, 200, 2);';

	is_right(after(start() . $fill . $_ . $splits{$how} . more_rows(800, 2)),
		"a default partition split $how" . ($_ ? q{} : ', its rows still waiting'))
	  for q{}, $refresh;
}

for my $rewrite ('VACUUM FULL day0', 'ALTER TABLE hits ALTER spare TYPE bigint; ALTER TABLE hits ALTER spare TYPE int',
	'CREATE INDEX by_url ON day0 (url); CLUSTER day0 USING by_url')
{
	is_right(after(start() . more_rows(500, 0) . "$rewrite;" . more_rows(600, 0)), "$rewrite changes nothing");
}

# Other rows where a partition was emptied may be late ones, or a corrected load.
my %reloads = (
	truncated => "TRUNCATE day0; $corrected",
	replaced => "DROP TABLE day0; CREATE TABLE day0 (LIKE hits); @{[ $corrected =~ s/INTO hits/INTO day0/r ]} $attach");

for my $how (sort keys %reloads)
{
	is_right(after(start(q{on_reload => 'add'}) . $retire . $reloads{$how}), "on_reload adds to a partition $how");
	is_right(after(start(q{on_reload => 'replace'}) . $reloads{$how}), "on_reload replaces a partition $how");
	says_so(after(start() . $retire . $reloads{$how}), "without on_reload, rows add to a partition $how");

	my $later = after(more_rows(500, 1));

	isnt($later->{$_}{health}, 'ok', "$_: the doubt outlasts a refresh") for @ROLLUPS;

	my $rebuilt = after('TRUNCATE history', q{since => '2026-01-29Z'}, q{until => '2026-01-30Z'});

	like($rebuilt->{board}{warnings}, qr/WARNING.*\b200\b/, 'the rebuild warns of the rows that it discards');
	is_right(after(q{}), 'a rebuild settles the doubt');
}

is_right(after(start() . $retire . 'DROP TABLE day0;' . $refresh . days_sql(0) . more_rows(500, 0)),
	'a few late rows in a partition made anew raise no alarm');

# A rebuild of one day discards the history of its own buckets, and of no other.
my $rebuilt = after(start() . q{INSERT INTO history SELECT * FROM day0 WHERE at < '2026-01-29 18:30Z'; DROP TABLE day0},
	q{since => '2026-01-29 18:30Z'}, q{until => '2026-01-30 18:30Z'});
my $lost = $node->safe_psql('postgres', 'SELECT 200 - count(*) FROM history');

like($rebuilt->{board}{warnings}, qr/WARNING.*\b$lost\b/, 'a rebuild gives the number of rows lost');
is_right(after(q{}), 'and a wider bucket keeps the history outside the range');
is_right(after(start(), q{since => '-infinity'}), 'a rebuild that loses nothing is silent');

# A change to an entry that has lost rows cannot be applied.  Entries beside it take theirs.
my $shared_bucket = q{at < '2026-01-30 00:30Z'};

is_right(after(start() . $retire . "DROP TABLE day0; DELETE FROM hits WHERE id % 2 = 0 AND NOT $shared_bucket"),
	'a DELETE reaches wide buckets that have lost rows');
says_so(
	after(
		start() . $retire . qq{DROP TABLE day0; INSERT INTO hits
		SELECT 900, '2026-01-30 00:10Z', site, url, bytes, ip, tags, 0 FROM history
		WHERE at >= '2026-01-29 18:30Z' AND url IS NOT NULL ORDER BY id LIMIT 1; $refresh
		WITH gone AS (DELETE FROM hits WHERE id = 900 RETURNING *) INSERT INTO history TABLE gone}),
	'a DELETE from an entry that has lost rows');

# Rows that were never seen
$node->safe_psql('postgres',
	start() . 'ALTER TABLE day1 DISABLE TRIGGER ALL; INSERT INTO day1 SELECT * FROM new_rows(500, 30, 1)');
is(checked('board'), 'differs|-30', 'hc_check_rollup finds rows that no trigger saw');
is( $node->safe_psql(
		'postgres', q{
		SELECT bucket, groups, rows_counted, rows_in_source FROM hc_check_rollup('board')
		EXCEPT SELECT start_of(at, '6 hours'), jsonb_build_object('site', site), count(*) FILTER (WHERE id < 500), count(*)
		FROM hits GROUP BY 1, site}),
	q{},
	'and names their buckets and groups');

# A job that deletes old rows, where the bucket at the edge is young.
my $recent = q{SELECT id, now() - id * interval '17 minutes', site, url, bytes, ip, tags, spare FROM new_rows(1, 600, 0)};
my $job = q{WITH old AS (DELETE FROM hits WHERE at < now() - interval '%s' RETURNING *) INSERT INTO history TABLE old;};

is_right(
	after($empty . hits_sql(q{}) . "INSERT INTO hits $recent;" . rollups_sql(q{source_retention => '2 days'})
		  . join $refresh, map { sprintf $job, "$_ hours" } 100, 53, 50, 49, 48),
	'source_retention keeps the history of old rows, whatever their bucket');
is(checked('board'), 'history|' . $node->safe_psql('postgres', 'SELECT count(*) FROM history'),
	'hc_check_rollup knows of them');
is_right(after(q{DELETE FROM hits WHERE at > now() - interval '1 day' AND id % 2 = 0}), 'and younger rows are still subtracted');

# The same job while the rollups have no source.  Its cut falls between buckets, or within one.
my ($let_go, $take_back) =
  map { my $source = $_; join q{}, map { "SELECT FROM hc_alter_rollup('$_', 'source', $source);" } @ROLLUPS } 'NULL', q{'hits'};

is_right(
	after(
		$empty . hits_sql(q{}) . "INSERT INTO hits $recent;" . rollups_sql(q{source_retention => '2 days'}) . $let_go
		  . sprintf($job, '100 hours')
		  . "DELETE FROM hits WHERE at > now() - interval '1 day' AND id % 2 = 0; $take_back"),
	'old rows deleted while there was no source are history, and young ones are not');

my $at_edge = after(
	qq{$let_go INSERT INTO hits SELECT id, now() - interval '48 hours', site, url, bytes, ip, tags, spare
	FROM new_rows(900, 1, 0); $take_back
	$let_go WITH old AS (DELETE FROM hits WHERE id = 900 RETURNING *) INSERT INTO history TABLE old; $take_back});

is("$at_edge->{$_}{health}|$at_edge->{$_}{wrong}", 'rows have left its source unseen|',
	"$_: a bucket at the edge keeps such rows, and says so")
  for @ROLLUPS;

# The source swapped by renaming
says_so(
	after(
		start() . q{CREATE TABLE copy AS TABLE hits; ALTER TABLE hits RENAME TO old_hits; ALTER TABLE copy RENAME TO hits}),
	'another table has the name of the source');

my $repoint = join q{}, map { "SELECT hc_alter_rollup('$_', 'source', 'hits');" } @ROLLUPS;

is_right(after(more_rows(500, 1) . more_rows(600, 2) . $repoint . more_rows(700, 0)),
	'pointed at the new table, it counts each row once');
is_right(after('DROP TABLE old_hits; DELETE FROM hits WHERE id % 7 = 0'), 'and follows that table alone');

# From PostgreSQL 17 on, a rewrite can move all rows to other entries.
SKIP:
{
	skip 'SET EXPRESSION needs PostgreSQL 17', 2 if $node->safe_psql('postgres', 'SHOW server_version_num') < 170_000;

	my $generated = q{at timestamptz GENERATED ALWAYS AS (to_timestamp(id * 1000)) STORED};

	is_right(
		after(
			$empty . hits_sql(q{}) =~ s/at timestamptz/$generated/r
			  . 'INSERT INTO hits (id, site, url, bytes, ip, tags) SELECT id, site, url, bytes, ip, tags FROM new_rows(1, 200, 0);'
			  . rollups_sql()
			  . 'ALTER TABLE hits ALTER at SET EXPRESSION AS (to_timestamp(id * 2000 + 100000))'),
		'a generated time that gets another expression');
}

# An unlogged source loses its rows in a crash, and the rollup does not.
$node->safe_psql('postgres',
	$empty . hits_sql(q{}) =~ s/TABLE/UNLOGGED TABLE/r . $load . rollups_sql() . 'INSERT INTO history TABLE hits');
$node->restart;
is_right(after('TRUNCATE history'), 'an unlogged source survives a restart');
$node->safe_psql('postgres', 'INSERT INTO history TABLE hits');
$node->stop('immediate');
$node->start;
says_so(after(more_rows(500, 1)), 'an unlogged source emptied by a crash');

done_testing();
