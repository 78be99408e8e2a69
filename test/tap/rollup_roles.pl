# Who may do what with a rollup, and whose rights its code runs with.
use strict;
use warnings FATAL => 'all';

use RollupTest qw(insert_sql is_exact rollup_sql source_sql);
use SketchTest;
use Test::More;

my $node = new_node('main');

$node->start;
$node->safe_psql(
	'postgres', q{
	CREATE ROLE alice; CREATE ROLE writer; CREATE ROLE reader; CREATE ROLE tenant; CREATE ROLE other;
	GRANT CREATE ON DATABASE postgres TO alice;
	GRANT CREATE ON SCHEMA public TO alice, other;});

sub run_as
{
	my ($role, $sql) = @_;

	return $node->safe_psql('postgres', "SET SESSION AUTHORIZATION $role; $sql");
}

sub refused
{
	my ($role, $sql, $pattern, $test_name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return query_fails_like($node, "SET SESSION AUTHORIZATION $role; $sql", $pattern, $test_name);
}

my $total = 'SELECT sum(hc_total(sketch)) FROM';
my $refresh = q{SELECT hc_refresh_rollup('hourly');};

run_as(
	'alice', 'CREATE EXTENSION sketch;' . source_sql() . insert_sql('hits', 1, 1, 100) . q{
	GRANT SELECT, INSERT, UPDATE, DELETE, TRUNCATE ON hits TO writer;
	ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO reader, PUBLIC;});
refused('writer', rollup_sql(), qr/must be owner of table hits/, 'creating takes ownership');
run_as('alice', rollup_sql() . 'ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM reader, PUBLIC');

# Writers and readers
run_as('writer',
		'TRUNCATE hits;'
	  . insert_sql('hits', 1, 1, 200)
	  . q{UPDATE hits SET url = '/changed' WHERE id < 10; DELETE FROM hits WHERE id > 150;});
is_exact($node, 'postgres', 'a writer needs no rights on the rollup');

for my $relation (qw(hourly hourly_hc_store hourly_hc_queue hourly_hc_state hourly_hc_definition hourly_hc_tenures hourly_hc_tiers))
{
	refused('reader', "TABLE $relation", qr/permission denied/,
		"default privileges do not open $relation");
}
is(run_as('reader', 'SELECT count(*) FROM hc_rollups'), 0, 'nor is it listed for others');

run_as(
	'alice', q{
	GRANT SELECT ON hourly TO reader;
	CREATE VIEW one_site AS SELECT * FROM hourly WHERE site = 1;
	GRANT SELECT ON one_site TO tenant;});
is(run_as('reader', "$total hourly"), 150, 'one grant lets a reader in, changed buckets and all');
is(run_as('reader', 'SELECT name, owner FROM hc_rollups'), 'hourly|alice', 'and lists the rollup');
is(run_as('tenant', "$total one_site"), 30, 'a view on top can be granted by itself');
refused('reader', "SELECT $_", qr/must be owner of rollup "hourly"/, "a reader cannot call $_")
  for q{hc_refresh_rollup('hourly')}, q{hc_drop_rollup('hourly')},
  q{hc_alter_rollup('hourly', 'retention', '0')};
refused(
	'tenant', q{SELECT hc_rollup_rebuilt('hourly_hc_definition', 0, 0)},
	qr/only for the view of a rollup/, 'the function behind the view gives nothing away');

my $entry = q{0, 0::smallint, '2026-01-01 02:00Z'::timestamptz, 2};

is(run_as('alice', q{SELECT count(*) FROM hourly WHERE bucket = '2026-01-01 02:00Z' AND site = 2}), 1, 'an entry exists');
refused(
	'tenant', "SELECT hc_rollup_value('hourly_hc_definition', 0, NULL::sketch, $entry)",
	qr/only for the view of a rollup/, 'which takes its ticket to read');
is(run_as('tenant', "SELECT hc_rollup_leads('hourly_hc_definition', 0, '(0,1)', $entry)"), 'f', 'or to know of');

# Row-level security hides nothing from a rollup, even where it binds the owner.
run_as(
	'alice', q{
	ALTER TABLE hits ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
	CREATE POLICY few ON hits USING (id < 5);
	UPDATE hits SET url = '/again';});
is_exact($node, 'postgres', 'a reader rebuilds past row-level security');
run_as('alice', q{SELECT hc_refresh_rollup('hourly', since => '-infinity')});
is_exact($node, 'postgres', 'so does a refresh');
run_as('alice', 'ALTER TABLE hits DISABLE ROW LEVEL SECURITY');

# A full partition that the owner can read only through the source
$node->safe_psql('postgres',
		'CREATE TABLE jan3 (LIKE hits);'
	  . insert_sql('jan3', 3, 301, 400)
	  . q{ALTER TABLE hits ATTACH PARTITION jan3 FOR VALUES FROM ('2026-01-03Z') TO ('2026-01-04Z')});
run_as('alice', $refresh);
is_exact($node, 'postgres', "a superuser's partition is counted");

# The owner's code runs as the owner, whoever refreshes or truncates.  A write runs none.
run_as(
	'alice', q{
	SET client_min_messages = error;
	CREATE FUNCTION note(int) RETURNS int IMMUTABLE LANGUAGE plpgsql
	AS $$BEGIN RAISE WARNING 'run by %', current_user; RETURN $1; END$$;
	CREATE INDEX ON hourly_hc_store ((part + note(0)));});

sub callers
{
	my ($sql) = @_;
	my (undef, undef, $messages) = $node->psql('postgres', $sql, on_error_die => 1);
	my %roles = map { $_ => 1 } $messages =~ /run by (\w+)/g;

	return join ',', sort keys %roles;
}

is(callers($refresh), 'alice', "a superuser's refresh");
is(callers('SET SESSION AUTHORIZATION writer; TRUNCATE hits'), 'alice', "a writer's TRUNCATE");
run_as('alice', 'CREATE INDEX on_queue ON hourly_hc_queue (note(changes))');
refused('writer', insert_sql('hits', 1, 1, 100), qr/\A[^\n]*cannot have the index "on_queue"/, "a writer's INSERT");
run_as('alice', 'DROP FUNCTION note CASCADE; ALTER TABLE hourly_hc_queue ADD CONSTRAINT small CHECK (group_1 < 0)');
refused('writer', insert_sql('hits', 1, 1, 100), qr/\A(?!.*Failing row).*cannot have an added check constraint/s,
	'a constraint does not show a row of the queue to a writer');
run_as('alice', 'ALTER TABLE hourly_hc_queue DROP CONSTRAINT small');
run_as('writer', insert_sql('hits', 1, 1, 100));

# Nor does a caller's code, or a third party's, run as the owner.
run_as('writer', 'DELETE FROM hits WHERE id = 1');
run_as(
	'other', q{
	CREATE FUNCTION fails(int, int) RETURNS boolean RETURN 1 / (random() * 0)::int = 1;
	CREATE OPERATOR public.<= (FUNCTION = fails, LEFTARG = int, RIGHTARG = int);});
is(run_as('alice', "SET search_path = public, pg_catalog; $refresh"),
	101, "the caller's search_path does not matter");
run_as(
	'alice', q{
	CREATE TABLE prices (at date, price numeric);
	SELECT hc_create_rollup('daily', 'prices', 'price', 'at', '1 day');});
run_as(
	'other', q{
	CREATE FUNCTION step(sketch, numeric, sketch) RETURNS sketch RETURN $3;
	CREATE AGGREGATE hc_agg(numeric, sketch) (SFUNC = step, STYPE = sketch);
	CREATE FUNCTION step(sketch, numeric) RETURNS sketch RETURN $1;
	CREATE AGGREGATE hc_agg(numeric) (SFUNC = step, STYPE = sketch);});
is( run_as(
		'alice', q{
		INSERT INTO prices VALUES ('2026-01-01', 1.5), ('2026-01-01', 2);
		SELECT hc_refresh_rollup('daily'), hc_refresh_rollup('daily', since => '-infinity');} . "$total daily"),
	"2|0\n2",
	'no overload is called by a refresh');
refused(
	'alice', q{SELECT hc_create_rollup('weekly', 'prices', 'price', 'at', '1 week', backfill => false)},
	qr/hides a function of the extension/, 'nor does one get into a new rollup');
run_as('alice', 'DROP TABLE prices CASCADE');

# Nobody else can feed a rollup, or pass its tables off as their own.
refused(
	'other', q{
	BEGIN;
	CREATE TABLE mine (id bigint, at timestamptz, site int, url text);
	CREATE TRIGGER t AFTER INSERT ON mine FOR EACH ROW
		WHEN ('hourly_hc_definition'::regclass IS NOT NULL) EXECUTE FUNCTION hc_rollup_capture();
	INSERT INTO mine VALUES (1, now(), 1, '/forged');},
	qr/"mine" is not the source of rollup "hourly"/, 'a trigger on another table is refused');
run_as(
	'other', q{
	CREATE TABLE mine (at timestamptz, site int, url text);
	SELECT hc_create_rollup('fake', 'mine', 'url', 'at', '1 hour', '{site}');
	DO $$ BEGIN
		EXECUTE 'CREATE OR REPLACE VIEW fake_hc_definition AS '
			|| regexp_replace(pg_get_viewdef('fake_hc_definition'), 'fake_hc_(store|queue)', 'hourly_hc_\1', 'g');
	END $$;});
refused('other', $_, qr/parts of rollup "fake" have different owners/, "a faked definition: $_")
  for q{INSERT INTO mine VALUES (now(), 1, '/forged')}, 'TRUNCATE mine',
  q{SELECT hc_rollup_value('fake_hc_definition', 0, NULL::sketch, 0, 0::smallint, now(), 1)};
query_fails_like($node, "SELECT $_", qr/have different owners/, "nor can a superuser be led to $_")
  for q{hc_refresh_rollup('fake')}, q{hc_drop_rollup('fake')},
  q{hc_alter_rollup('fake', 'owner', 'other')};
is( run_as('other', 'SELECT rows_waiting, health FROM hc_rollups'),
	'|its parts have different owners',
	'it is listed as broken');
run_as('other', 'DROP TABLE mine CASCADE');
is_exact($node, 'postgres', 'the real rollup is untouched');

# A definition that names another role's object is no way to lock, drop or take it.
$node->safe_psql(
	'postgres', q{
	CREATE VIEW report AS SELECT 1 AS x;
	CREATE MATERIALIZED VIEW kept AS TABLE report;
	CREATE TABLE ledger (at timestamptz);
	CREATE TYPE pair AS (a int, b int);});

# SQL that makes the rollup "fake", and replaces some text in its definition.
sub fake_sql
{
	my ($from, $to) = @_;

	return qq{
		BEGIN;
		CREATE TABLE mine (at timestamptz);
		SELECT FROM hc_create_rollup('fake', 'mine', time_column => 'at', measures => 'count(*) AS n');
		DO \$\$ BEGIN
			EXECUTE 'CREATE OR REPLACE VIEW fake_hc_definition AS '
				|| regexp_replace(pg_get_viewdef('fake_hc_definition'), '$from', '$to', 'g');
		END \$\$;};
}

for my $swap ([qw(fake_hc_tiers report)], [qw(fake_hc_tiers hourly_hc_tiers)], [qw(fake_hc_canary ledger)],
	[qw(fake_hc_state hourly_hc_state)], [qw(fake_hc_row pair)])
{
	refused('other', fake_sql(@$swap) . $_, qr/parts of rollup "fake" have different owners/, "naming $swap->[1]: $_")
	  for q{SELECT hc_drop_rollup('fake', cascade => true)}, q{SELECT hc_alter_rollup('fake', 'tiers', NULL)},
	  q{RESET SESSION AUTHORIZATION; SELECT hc_alter_rollup('fake', 'owner', 'other')};
}
is( run_as(
		'other', fake_sql('mine', 'ledger') . q{
		DROP TABLE mine;
		COMMIT; BEGIN;
		SELECT FROM hc_drop_rollup('fake');
		SELECT count(*) FROM pg_locks WHERE relation = 'ledger'::regclass;
		COMMIT}),
	0,
	"another's table is not locked as a source");

# Anyone may read the view of the tiers, and so write a function that looks like the rollup's.
run_as('alice', 'ALTER FUNCTION hourly RENAME TO by_range');
$node->safe_psql(
	'postgres', q{
	CREATE FUNCTION copied(timestamptz, timestamptz, interval) RETURNS SETOF hourly_hc_row
	BEGIN ATOMIC SELECT at, at, group_1, measure_1 FROM hourly_hc_tiers; END;
	ALTER FUNCTION copied OWNER TO other;});
refused('alice', q{BEGIN; DROP VIEW one_site; DROP FUNCTION by_range; SELECT hc_drop_rollup('hourly')},
	qr/function copied.* depends on/, "another's function is not dropped as the rollup's");
$node->safe_psql('postgres', 'DROP FUNCTION copied; ALTER FUNCTION by_range RENAME TO hourly');

# Handing over a schema one relation at a time, tables first or views first
$node->safe_psql(
	'postgres', q{
	CREATE SCHEMA shop;
	GRANT ALL ON SCHEMA shop TO alice, other, writer, reader;
	CREATE TABLE shop.sales AS SELECT now() AS at;
	ALTER TABLE shop.sales OWNER TO alice;
	SELECT hc_create_rollup('shop.daily', 'shop.sales', time_column => 'at', measures => 'count(*) AS n');
	GRANT INSERT, TRUNCATE ON shop.sales TO writer;
	GRANT SELECT ON shop.daily TO reader;});

sub hand_over
{
	my ($database, $role, $order, $label) = @_;
	my $write = 'SET ROLE writer; TRUNCATE shop.sales; INSERT INTO shop.sales VALUES (now()), (now()); RESET ROLE;';
	my $health = q{SELECT health FROM hc_rollups WHERE name = 'shop.daily';};
	my $steps = $node->safe_psql(
		$database, qq{
		SELECT format('ALTER TABLE %s OWNER TO $role; $write', oid::regclass) FROM pg_class
		WHERE relnamespace = 'shop'::regnamespace AND relkind IN ('r', 'v') ORDER BY relkind $order, relname});

	is( $node->safe_psql(
			$database,
			"$steps SET ROLE reader; SELECT sum(n) FROM shop.daily; SELECT sum(n) FROM shop.daily(NULL, NULL); $health"),
		"2\n2\nits parts have different owners",
		"$label: writes go on after each step, and reads without the row type");
	return is(
		$node->safe_psql(
			$database, qq{
			SELECT FROM hc_alter_rollup('shop.daily', 'owner', '$role');
			SET ROLE $role; SELECT hc_refresh_rollup('shop.daily'); $health
			BEGIN; SELECT FROM hc_drop_rollup('shop.daily'); ROLLBACK;}),
		"2\nok",
		"$label: hc_alter_rollup hands over the rest");
}

hand_over('postgres', 'other', 'ASC', 'tables first');
hand_over('postgres', 'alice', 'DESC', 'views first');
$node->safe_psql('postgres', 'CREATE DATABASE restored');
$node->safe_psql('restored', 'CREATE EXTENSION sketch');
$node->safe_psql('restored', (PostgreSQL::Test::Utils::run_command([ 'pg_dump', '--schema=shop', $node->connstr('postgres') ]))[0]);
hand_over('restored', 'other', 'ASC', 'after a restore');
is( $node->safe_psql(
		'postgres', q{
		ALTER TABLE shop.sales OWNER TO other; ALTER TABLE shop.daily_hc_queue OWNER TO other;
		SELECT FROM hc_alter_rollup('shop.daily', 'owner', 'other');
		SELECT health FROM hc_rollups WHERE name = 'shop.daily';
		SET client_min_messages = warning; DROP SCHEMA shop CASCADE;}),
	'ok',
	'hc_alter_rollup also finishes a handover that has only begun');

# Changes of ownership
$node->safe_psql('postgres', q{SELECT hc_create_rollup('second', 'hits', 'url', 'at')});
is(run_as('alice', q{SELECT owner FROM hc_rollups WHERE name = 'second'}),
	'alice', "a superuser's rollup belongs to the source's owner");
$node->safe_psql('postgres', q{SELECT hc_drop_rollup('second'); ALTER TABLE hits OWNER TO other});
run_as('writer', insert_sql('hits', 2, 201, 300));
refused('alice', $refresh, qr/hc_alter_rollup\('hourly', 'owner', 'other'\)/,
	'writers go on when the source changes hands, and a refresh says what to do');
refused('alice', q{SELECT hc_alter_rollup('hourly', 'owner', 'other')},
	qr/must be (member of|able to SET ROLE)/, 'a rollup cannot be pushed on another role');
$node->safe_psql('postgres', q{SELECT hc_alter_rollup('hourly', 'owner', 'other')});
is(run_as('other', $refresh), 100, 'the new owner refreshes');
$node->safe_psql('postgres', 'REASSIGN OWNED BY other TO alice');
run_as('writer', 'DELETE FROM hits WHERE id = 201');
is(run_as('alice', $refresh), 1, 'REASSIGN OWNED needs no more');
is_exact($node, 'postgres', 'and nothing was lost');

done_testing();
