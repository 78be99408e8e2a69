# A rollup stays out of the way: ordinary administration, settings and plans neither fail a write or
# a granted read, nor change what a measure computes.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils;
use SketchTest;
use Test::More;

my $node = new_node('main');

$node->start;
$node->safe_psql('postgres', 'CREATE EXTENSION sketch; CREATE ROLE reader; CREATE ROLE app');

# One test: the SQL succeeds without a warning, and prints this.
sub gives
{
	my ($sql, $expected, $test_name, $database) = @_;
	my (undef, $rows, $messages) = $node->psql($database // 'postgres', "SET client_min_messages = warning; $sql");

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is($messages . $rows, $expected, $test_name);
}

# A new table "s" with a time and these columns.
sub table_sql
{
	my ($columns) = @_;

	return "SET client_min_messages = warning; DROP TABLE IF EXISTS s CASCADE;
		CREATE TABLE s (at timestamptz DEFAULT '2026-01-01Z', $columns);";
}

# The rollup "r" of that table.
sub rollup_sql
{
	my ($measures, @options) = @_;
	my $arguments = join ', ', q{'r', 's', time_column => 'at'}, "measures => \$m\$$measures\$m\$", @options;

	return "SELECT FROM hc_create_rollup($arguments);";
}

my $refresh = q{SELECT FROM hc_refresh_rollup('r');};

sub test_search_path
{
	my $cause = qr/norm\(text\) does not exist.*search_path set to "pg_catalog, pg_temp".*HINT:  Qualify/s;
	my $row = q{INSERT INTO s (url) VALUES ('A');};

	$node->safe_psql(
		'postgres', q{
		CREATE FUNCTION norm(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT lower(t)';
		CREATE FUNCTION in_sql(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT 1; SELECT norm(t)';
		CREATE FUNCTION in_pl(t text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN norm(t); END'});
	query_fails_like($node, table_sql('url text') . rollup_sql('max(in_sql(url)) AS m'),
		$cause, 'an SQL function that needs the search_path is refused, even on an empty table');
	query_fails_like($node, rollup_sql('count(*) AS n') . q{SELECT hc_alter_rollup('r', 'measures', 'max(in_sql(url)) AS m')},
		$cause, 'also as a new measure');
	query_fails_like($node, table_sql('url text') . $row . rollup_sql('max(in_pl(url)) AS m', "backfill => $_"),
		$cause, "so is one in PL/pgSQL if there are rows, with backfill $_")
	  for qw(true false);
	query_fails_like($node, table_sql('url text') . rollup_sql('max(in_pl(url)) AS m') . $row,
		$cause, 'without rows, the first write names the cause');
	gives("ALTER FUNCTION in_pl SET search_path = public; $row SELECT m FROM r", 'a', 'and its hint works');
	return;
}

# Each expression would give another value under its setting.  Those in $own are stable, and are
# wrapped in a function that claims to be immutable.
sub test_settings
{
	my $own = 1;
	my @cases = (
		[ 'extra_float_digits = 0', '(x + 0.2)::text', '0.30000000000000004' ],
		[ 'extra_float_digits = 0', 'point(x + 0.2, 1)::text', '(0.30000000000000004,1)' ],
		[ 'bytea_output = escape', 'b::text', '\x61' ],
		[ 'quote_all_identifiers = on', 'quote_ident(t)', 'cats' ],
		[ q{timezone_abbreviations = 'India'}, q{extract(hour FROM at AT TIME ZONE 'IST')::text}, '2' ],
		[ q{timezone = 'America/Lima'}, 'at::date::text', '2026-01-01', $own ],
		[ 'datestyle = German', 'at::date::text', '2026-01-01', $own ],
		[ 'datestyle = DMY', q{('01/02/2026' || left(t, 0))::date::text}, '2026-01-02', $own ],
		[ 'intervalstyle = iso_8601', q{(x * interval '10 days')::text}, '1 day', $own ],
		[ 'array_nulls = off', q{((('{NULL}' || left(t, 0))::text[])[1] IS NULL)::text}, 'true', $own ],
		[ 'transform_null_equals = on', q{coalesce((t = NULL)::text, 'unknown')}, 'unknown', $own ],
		[ 'default_text_search_config = simple', 'to_tsvector(t)::text', q{'cat':1}, $own ]);

	for my $case (@cases)
	{
		my ($setting, $expression, $expected, $is_wrapped) = @{$case};
		my $function = !$is_wrapped ? q{} : qq{
			CREATE OR REPLACE FUNCTION wrapped(at timestamptz, x float8, t text) RETURNS text IMMUTABLE
			LANGUAGE plpgsql AS \$\$BEGIN RETURN $expression; END\$\$;};

		$node->safe_psql('postgres',
				table_sql(q{id int, x float8 DEFAULT 0.1, b bytea DEFAULT 'a', t text DEFAULT 'cats'})
			  . $function
			  . rollup_sql('max(' . ($is_wrapped ? 'wrapped(at, x, t)' : $expression) . ') AS m'));
		gives(
			qq{SET $setting; INSERT INTO s (id) VALUES (1), (2); SELECT m FROM r;
			DELETE FROM s WHERE id = 1; SELECT m FROM r; $refresh RESET ALL;
			SELECT m FROM r; SELECT count(*) FROM hc_check_rollup('r')},
			"$expected\n$expected\n$expected\n0", "$setting steers no writer, reader or refresh of $expression");
	}
	gives(
		table_sql('x float8')
		  . rollup_sql('max(x::text) AS m')
		  . 'BEGIN; SET LOCAL extra_float_digits = 0; INSERT INTO s (x) VALUES (1); SHOW extra_float_digits; COMMIT',
		0, 'the writer keeps its setting');
	return;
}

sub test_replaced_functions
{
	my $function = sub { "CREATE OR REPLACE FUNCTION scaled(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT \$1 * $_[0]';" };
	my $row = 'INSERT INTO s (x) VALUES (1);';

	for my $commit ('COMMIT;', q{})
	{
		gives(
			table_sql('x int')
			  . $function->(1)
			  . rollup_sql('sum(scaled(x)) AS total')
			  . "DO \$\$BEGIN $row $commit @{[ $function->(100) ]} $commit
					PERFORM hc_refresh_rollup('r', '-infinity'); $commit $row END\$\$;
				SELECT total FROM r",
			200, 'a procedure sees a function that it has replaced' . ($commit ? ', across commits' : q{}));
	}
	return;
}

sub test_overflow
{
	my %huge = (
		real => '3e38',
		float8 => '1e308',
		money => '90000000000000000',
		interval => '2000000000 days',
		numeric => '9e131071');

	for my $type (sort keys %huge)
	{
		gives(
			table_sql("id int, v $type")
			  . rollup_sql('count(*) AS n, sum(v) AS total')
			  . "INSERT INTO s (id, v) SELECT i, '$huge{$type}' FROM generate_series(1, 4) i; SELECT n FROM r",
			4, "a sum of $type that overflows fails no write");
		query_fails_like($node, $refresh, qr/adding up an entry of rollup "r"/, 'the refresh names the rollup');
		gives("DELETE FROM s WHERE id > 1; $refresh SELECT n, total = '$huge{$type}' FROM r",
			'1|t', 'and works once the rows are corrected');
	}
	return;
}

sub test_parallel_plans
{
	my $parallel = 'SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;';
	my $big = '(SELECT count(*) FROM big)';
	my $launched = sub {
		my $plan = $node->safe_psql('postgres', "$parallel EXPLAIN ANALYZE SELECT total, $big FROM r");

		return ($plan =~ /Workers Launched: (\d+)/)[0];
	};

	$node->safe_psql(
		'postgres', table_sql('t text') . q{
		CREATE TABLE big AS SELECT generate_series(1, 10000); ANALYZE big; GRANT SELECT ON big TO reader;
		CREATE FUNCTION safe_int(t text) RETURNS int IMMUTABLE LANGUAGE plpgsql
		AS 'BEGIN RETURN t::int; EXCEPTION WHEN OTHERS THEN RETURN NULL; END';
		INSERT INTO s (t) SELECT generate_series(1, 5);}
		  . rollup_sql('sum(safe_int(t)) AS total') . q{UPDATE s SET t = 'x' WHERE t = '5'});
	for my $rollup ('r', 'r(NULL, NULL)', 'r((SELECT min(at) FROM s), NULL)')
	{
		gives("$parallel SELECT $big, (SELECT total FROM $rollup), $big",
			'10000|10|10000', "$rollup runs a parallel unsafe measure beside a parallel scan");
	}
	is($launched->(), 0, 'no worker runs while a change waits');
	$node->safe_psql('postgres', "$refresh INSERT INTO s (t) VALUES ('1')");
	cmp_ok($launched->(), '>', 0, 'workers run while only inserts wait');

	# A rebuild for one tenant scans the other's row too, because the group's type is not built in.
	$node->safe_psql(
		'postgres', q{CREATE TYPE tenant AS ENUM ('a', 'b');}
		  . table_sql('tenant tenant, q text')
		  . q{INSERT INTO s (tenant, q) VALUES ('b', 'secret');}
		  . rollup_sql('sum(q::int) AS q', q{group_by => '{tenant}'}, 'backfill => false') . q{
		CREATE VIEW of_a WITH (security_barrier) AS SELECT * FROM r WHERE tenant = 'a';
		CREATE FUNCTION q_of_a() RETURNS bigint STABLE PARALLEL RESTRICTED LANGUAGE plpgsql
		AS 'BEGIN RETURN (SELECT q FROM of_a); END';
		GRANT SELECT ON of_a TO reader;
		INSERT INTO s (tenant, q) VALUES ('a', '1'); UPDATE s SET q = '2' WHERE tenant = 'a'});
	gives("$parallel SET ROLE reader; SELECT q, $big FROM of_a", '2|10000', 'a row on which a measure fails is skipped');
	query_fails_like($node, "$parallel SET ROLE reader; SELECT q_of_a(), $big",
		qr/\A(?!.*secret).*during a parallel operation/s, 'where it cannot be, the error does not show it');
	return;
}

sub test_revoking
{
	my $revoke = 'REVOKE ALL ON ALL TABLES IN SCHEMA own FROM PUBLIC;';
	my $read = 'SET ROLE reader; SELECT n FROM own.r(NULL, NULL)';

	$node->safe_psql('postgres',
			'CREATE SCHEMA own AUTHORIZATION app; GRANT USAGE ON SCHEMA own TO reader; SET ROLE app; SET search_path = own, public;'
		  . 'CREATE TABLE s AS SELECT now() AS at;'
		  . rollup_sql('count(*) AS n'));
	query_fails_like($node, "$revoke $read", qr/permission denied for view r\b/, 'a stranger cannot call the function');
	gives("GRANT SELECT ON own.r TO reader; $revoke $read", 1, 'a reader can, after a REVOKE ALL FROM PUBLIC');
	gives("SET ROLE app; $revoke $read", 1, 'also after one by the owner');
	gives(
		"ALTER EVENT TRIGGER hc_rollup_regrant DISABLE; $revoke ALTER EVENT TRIGGER hc_rollup_regrant ENABLE;
		SELECT FROM hc_refresh_rollup('own.r'); $read", 1, 'without the event trigger, a refresh sees to that');
	return;
}

sub test_restoring
{
	my $dump = PostgreSQL::Test::Utils::tempdir() . '/dump';
	my $denied = sub {
		query_fails_like($node, "SET ROLE reader; TABLE $_", qr/permission denied/, "$_[0]: $_", database => 'original')
		  for qw(r r_hc_store r_hc_queue);
	};

	$node->safe_psql('postgres', 'CREATE DATABASE original; CREATE DATABASE copy');
	$node->safe_psql('original',
			'CREATE EXTENSION sketch; ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO reader;'
		  . table_sql('url text')
		  . q{INSERT INTO s (url) VALUES ('/secret'); ALTER TABLE s ENABLE ROW LEVEL SECURITY;}
		  . rollup_sql('max(url) AS url')
		  . q{SELECT hc_alter_rollup('r', 'source_retention', '99 years')});
	$denied->('default privileges do not open a new rollup');
	system_or_bail('pg_dump', '--format=custom', "--file=$dump", $node->connstr('original'));

	system_or_bail('pg_restore', '--no-acl', '--dbname=' . $node->connstr('copy'), $dump);
	gives('GRANT SELECT ON r TO reader; SET ROLE reader; SELECT url FROM r(NULL, NULL)',
		'/secret', 'one GRANT is enough after a restore without ACLs', 'copy');
	gives('SELECT source_retention FROM hc_rollups', '99 years', 'a changed setting is restored', 'copy');

	# The manual warns of the next two, and gives this remedy.
	system_or_bail('pg_restore', '--clean', '--dbname=' . $node->connstr('original'), $dump);
	gives("SET ROLE $_; SELECT (SELECT count(*) FROM s), url FROM r", '0|/secret', "PostgreSQL lets $_ read it", 'original')
	  for qw(reader pg_read_all_data);
	$node->safe_psql('original',
		'REVOKE ALL ON r, r_hc_store, r_hc_queue, r_hc_state, r_hc_tenures, r_hc_canary, r_hc_definition FROM reader');
	$denied->('a REVOKE closes the restored rollup');
	return;
}

sub test_row_types
{
	gives(
		'CREATE TYPE pair AS (a int, b int); CREATE TYPE nest AS (p pair);'
		  . table_sql('v nest')
		  . rollup_sql('hc_agg(v) AS vs') . q{
		BEGIN;
		DO $$BEGIN FOR i IN 1..100 LOOP
			CREATE TEMP TABLE other (); INSERT INTO s (v) VALUES ('("(1,2)")'); DROP TABLE other;
		END LOOP; END$$;
		SELECT count(*) < 5 FROM pg_backend_memory_contexts WHERE name = 'rollup';
		COMMIT;
		ALTER TYPE pair ADD ATTRIBUTE c int; TRUNCATE s; INSERT INTO s (v) VALUES ('("(1,2,3)")');
		SELECT hc_top_items(vs) = (SELECT hc_top_items(hc_agg(v)) FROM s) FROM r},
		"t\nt", 'a writer reloads a rollup when its composite types change, and not for other DDL');
	return;
}

test_search_path();
test_settings();
test_replaced_functions();
test_overflow();
test_parallel_plans();
test_revoking();
test_restoring();
test_row_types();
done_testing();
