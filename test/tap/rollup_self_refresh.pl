# A rollup refreshes itself while it is in use, and the worker that does so is in nobody's way.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils;
use SketchTest;
use Test::More;

my $node = new_node('main', allows_streaming => 1);
my $WORKERS = q{SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'sketch refresh'};

$node->append_conf('postgresql.conf',
	"sketch.auto_refresh = on\nlog_statement = none\ndeadlock_timeout = 100ms\nlog_min_messages = warning");
$node->start;

sub sql
{
	my ($statements, $database) = @_;

	return $node->safe_psql($database // 'postgres', $statements);
}

# Repeats a query, each time in a new session, until it gives true.
sub comes_true
{
	my ($query, $test_name, $database) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return ok($node->poll_query_until($database // 'postgres', $query), $test_name);
}

sub log_lines
{
	my ($pattern) = @_;

	return scalar grep { /$pattern/ } split /\n/, slurp_file($node->logfile);
}

# The measure does what the table "orders" says, but only in a worker.  Reading the queue directly
# is no use of the rollup.
my $SETUP = q{
	CREATE EXTENSION sketch;
	GRANT CREATE ON SCHEMA public TO keeper;
	SET ROLE keeper;
	CREATE TABLE orders AS SELECT text 'nothing' AS what;
	GRANT SELECT ON orders TO PUBLIC;
	CREATE FUNCTION obey(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
	DECLARE what text := (SELECT what FROM public.orders WHERE inet_client_addr() IS NULL
		AND current_setting('application_name') = '');
	BEGIN
		IF what = 'sleep' THEN PERFORM pg_sleep(600); END IF;
		IF what = 'tell' THEN RAISE LOG 'working as % and %', current_user, session_user; END IF;
		RETURN n;
	END $$;
	CREATE TABLE hits (at timestamptz, n int, f real);
	SELECT hc_create_rollup('r', 'hits', time_column => 'at',
		measures => 'count(*) AS hits, sum(obey(n)) AS n, sum(f) AS f');
	GRANT SELECT ON r TO reader; GRANT INSERT ON hits TO writer;};
my $INSERT = q{INSERT INTO hits VALUES ('2026-01-01', 1, 0);};
my $IS_EMPTY = 'SELECT NOT EXISTS (TABLE r_hc_queue)';
my $EVERY = q{SELECT hc_alter_rollup('r', 'refresh_every', '200 ms');};

sql('CREATE ROLE keeper NOLOGIN; CREATE ROLE reader; CREATE ROLE writer;' . $SETUP);
is(sql('SELECT source_kind, refresh_every, bytes > 0, last_error IS NULL FROM hc_rollups'),
	'table|00:01:00|t|t', 'a new rollup refreshes itself each minute');
is(sql("$INSERT SELECT pg_sleep(0.3); SELECT rows_waiting, health FROM hc_rollups"), "\n1|ok", 'and not sooner');
query_fails_like($node, "SELECT hc_alter_rollup('r', 'refresh_every', '$_')", qr/refresh_every/, "$_ is refused")
  for '0', '-1 minute';

sql("SET sketch.auto_refresh = off; $EVERY");
for my $use ("SET ROLE writer; $INSERT", 'SET ROLE reader; TABLE r;', 'SET ROLE reader; TABLE hc_rollups;',
	'SET ROLE reader; SELECT FROM r(NULL, NULL);')
{
	$node->poll_query_until('postgres', "SELECT ($WORKERS) = 0");
	sql("SET sketch.auto_refresh = off; $INSERT SELECT pg_sleep(0.3)");
	is(sql($IS_EMPTY), 'f', 'sketch.auto_refresh = off starts no refresh');
	sql($use);
	comes_true($IS_EMPTY, "$use starts one");
}
is(sql('SELECT hits = (SELECT count(*) FROM hits) FROM r'), 't', 'each row counts once');

sql(q{UPDATE orders SET what = 'tell'; UPDATE hits SET n = 2});
comes_true("SELECT rows_waiting = 0 FROM hc_rollups", 'it rebuilds an entry');
ok(log_lines(qr/LOG:  working as keeper and keeper/), 'as the owner, who cannot log in');

# A refresh that keeps failing.  The sum overflows only when the two rows are added up.
sql(q{INSERT INTO hits VALUES ('2026-02-01', 1, 3e38), ('2026-02-01', 1, 3e38)});
comes_true(q{SELECT last_error ~ 'overflow' AND health = 'a refresh is overdue' FROM hc_rollups},
	'last_error and health tell of a refresh that fails');
like(sql('SET ROLE reader; SELECT last_error FROM hc_rollups'), qr/^a refresh failed/, 'a reader is not told why');

my $sessions = q{SELECT pg_stat_force_next_flush(); SELECT xact_rollback FROM pg_stat_database WHERE datname = 'postgres'};
my $rollbacks = sql($sessions) =~ s/\s//gr;
my $started = time;

sql($INSERT) for 1 .. 40;
cmp_ok((sql($sessions) =~ s/\s//gr) - $rollbacks, '<=', 2 + time - $started, '40 new sessions start few workers');
is(log_lines(qr/ERROR:.*overflow/), 1, 'and the error is logged once');
like(sql(q{BEGIN; DELETE FROM hits WHERE f > 0; SELECT FROM hc_refresh_rollup('r'); ROLLBACK; SELECT last_error FROM hc_rollups}),
	qr/overflow/, 'a refresh that is rolled back leaves the error');
sql('DELETE FROM hits WHERE f > 0');
comes_true(q{SELECT rows_waiting = 0 AND last_error IS NULL AND health = 'ok' FROM hc_rollups},
	'it recovers once the rows are corrected');

# Warnings
sql("ALTER TABLE hits DISABLE TRIGGER r_hc_end; SELECT pg_sleep(0.3); $INSERT");
comes_true("SELECT rows_waiting = 0 FROM hc_rollups", 'a refresh finds a trigger disabled');
is(sql('ALTER TABLE hits ENABLE ALWAYS TRIGGER r_hc_end; SELECT health FROM hc_rollups'),
	'it may have missed changes while a trigger was disabled', 'its warning stays in health');
sql(q{SELECT hc_refresh_rollup('r', since => '-infinity')});

# Starts a refresh that does not end.
sub start_long_refresh
{
	my ($database) = @_;

	sql(q{UPDATE orders SET what = 'sleep'; UPDATE hits SET n = n + 1}, $database);
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return comes_true(
		"SELECT ($WORKERS AND wait_event = 'PgSleep' AND datname = current_database()) = 1 FROM hc_rollups",
		'a long refresh is under way', $database);
}

start_long_refresh('postgres');
sql("$INSERT SELECT pg_sleep(0.3); $INSERT");
comes_true("SELECT ($WORKERS) = 1", 'writers go on, and no second refresh waits for it');
comes_true(q{SELECT health = 'a refresh is overdue' FROM hc_rollups}, 'health tells that it is overdue');
is(sql(q{SET lock_timeout = '60 s'; UPDATE orders SET what = 'nothing'; ALTER TABLE hits ADD extra int; SELECT 'done'}),
	'done', 'it gives way to DDL');
comes_true(q{SELECT rows_waiting = 0 AND last_error IS NULL FROM hc_rollups}, 'and a later one does the work');

start_long_refresh('postgres');
sql(q{SELECT pg_sleep(0.5); UPDATE orders SET what = 'nothing';
	SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE backend_type = 'sketch refresh'});
like(sql('SET sketch.auto_refresh = off; SELECT last_error FROM hc_rollups'), qr/terminated/, 'a worker that is ended says so');

# The worker connects as the role that made the cluster, which is this one.
sql('ALTER ROLE CURRENT_USER SET sketch.auto_refresh = off');
comes_true(q{SELECT rows_waiting = 0 FROM set_config('sketch.auto_refresh', 'on', false), hc_rollups},
	"one role's setting does not stop all workers");
sql('ALTER ROLE CURRENT_USER RESET ALL; CREATE DATABASE doomed');
sql("$SETUP $EVERY $INSERT", 'doomed');
start_long_refresh('doomed');
is(sql(q{DROP DATABASE doomed; SELECT 'done'}), 'done', 'it gives way to DROP DATABASE');

# A restore, during which somebody looks at the list.
my $dump = PostgreSQL::Test::Utils::tempdir() . '/dump';

sql("SET sketch.auto_refresh = off; $INSERT CREATE DATABASE copy");
$node->command_ok([ 'pg_dump', '--format=custom', '--no-sync', "--file=$dump", 'postgres' ], 'a dump');
for my $section (qw(pre-data data post-data))
{
	$node->command_ok([ 'pg_restore', '--exit-on-error', "--section=$section", '--dbname=copy', $dump ],
		"its $section is restored");
	sql('SELECT pg_sleep(0.3); TABLE hc_rollups; SELECT pg_sleep(0.3)', 'copy');
}
comes_true(q{SELECT rows_waiting = 0 AND health = 'ok' AND (SELECT hits FROM r) = (SELECT count(*) FROM hits) FROM hc_rollups},
	'the restored rollup refreshes itself', 'copy');

start_long_refresh('postgres');
$node->append_conf('postgresql.conf', 'max_worker_processes = 0');
$node->restart;
sql(qq{UPDATE orders SET what = 'nothing'; $INSERT});
comes_true(q{SELECT health = 'a refresh is overdue' FROM hc_rollups}, 'after a shutdown in a refresh, no worker is free');
is(sql(q{SELECT hc_refresh_rollup('r') > 0; SELECT health FROM hc_rollups}), "t\nok", 'a refresh by hand serves too');

sql(q{SELECT hc_alter_rollup('r', 'refresh_every', NULL);
	INSERT INTO hits SELECT timestamptz '2026-01-01' + n * interval '1 hour', 1, 0 FROM generate_series(1, 100000) n});
is(sql('SELECT health FROM hc_rollups'), 'a refresh is overdue', 'without refresh_every, a long queue is overdue');
sql("SELECT hc_alter_rollup('r', 'refresh_every', '200 ms'); TRUNCATE hits; $INSERT");

my $standby = PostgreSQL::Test::Cluster->new('standby');

$node->backup('backup');
$standby->init_from_backup($node, 'backup', has_streaming => 1);
$standby->append_conf('postgresql.conf', 'max_worker_processes = 8');
$standby->start;
is($standby->safe_psql('postgres', "SELECT hits FROM r; SELECT FROM pg_sleep(0.3); $WORKERS"),
	"1\n0", 'a standby starts no worker');
$standby->promote;
ok($standby->poll_query_until('postgres', 'SELECT rows_waiting = 0 FROM hc_rollups'), 'until it is promoted');

done_testing();
