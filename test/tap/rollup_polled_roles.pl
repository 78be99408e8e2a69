# Ann polls Bob's relations.  She sees what she may see, and Bob's code does not run as her.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $node = new_node('main');
$node->start;
$node->safe_psql(
	'postgres', q{
	CREATE EXTENSION sketch;
	CREATE ROLE ann;
	CREATE ROLE bob;
	CREATE ROLE cy;
	GRANT CREATE ON SCHEMA public TO PUBLIC;
	SET ROLE ann;
	CREATE TABLE secrets AS SELECT now() AS at, 'secret' AS url;
	SET ROLE bob;
	CREATE TABLE hits AS
	SELECT now() AS at, '/' || n AS url, CASE WHEN n <= 3 THEN 'ann' ELSE 'cy' END AS tenant FROM generate_series(1, 10) AS n;
	CREATE VIEW pages AS SELECT at, url FROM hits});

sub as
{
	my ($role, $sql) = @_;

	return $node->safe_psql('postgres', "SET ROLE $role; $sql");
}

sub create
{
	my ($name, $source) = @_;

	return "SELECT hc_create_rollup('$name', '$source', 'url', 'at', freeze_after => '1 day');";
}

# The rows that a rollup has after a refresh by that role.
sub total
{
	my ($role, $name) = @_;

	return as($role, "SELECT hc_refresh_rollup('$name') \\gset\nSELECT sum(hc_total(sketch)) FROM $name");
}

sub owner_of
{
	my ($name) = @_;

	return as('NONE', "SELECT owner FROM hc_rollups WHERE name = '$name'");
}

query_fails_like($node, 'SET ROLE ann;' . create('r', 'pages'), qr/permission denied for view pages/, 'it takes SELECT');
as('bob', 'GRANT SELECT ON pages TO ann; CREATE TABLE plain AS TABLE pages; GRANT SELECT ON plain TO ann');
query_fails_like($node, 'SET ROLE ann;' . create('r', 'plain'),
	qr/must be owner of table plain\nHINT:  To poll the table instead, make a view/, 'a plain table needs a view');
as('ann', create('r', 'pages'));
is(owner_of('r') . total('ann', 'r'), 'ann10', 'and no more; the rollup is hers');
query_fails_like($node, 'SET ROLE bob; TABLE r', qr/permission denied/, "the source's owner cannot read it");
as('NONE', create('by_admin', 'pages'));
is(owner_of('by_admin'), 'bob', "a superuser's rollup goes to the source's owner");

# Row-level security, whoever refreshes.
as( 'bob', q{
	ALTER TABLE hits ENABLE ROW LEVEL SECURITY;
	CREATE POLICY own ON hits USING (tenant = current_user);
	CREATE TABLE old_hits () INHERITS (hits);
	GRANT SELECT (at, url) ON hits TO ann, cy});
as('ann', create('hers', 'hits'));
is(total($_, 'hers'), 3, "the policy applies to the owner when $_ refreshes") for qw(ann NONE);
as('NONE', q{SELECT hc_alter_rollup('hers', 'owner', 'cy')});
is(total('cy', 'hers'), 7, 'and to the new owner after a handover');
as('bob', create('his', 'hits') . 'ALTER TABLE hits FORCE ROW LEVEL SECURITY');
is(total('bob', 'his'), '', "FORCE applies to the table's owner");
as('bob', 'ALTER TABLE hits NO FORCE ROW LEVEL SECURITY');
query_fails_like($node, q{SET ROLE cy; SELECT hc_alter_rollup('hers', 'measures', 'max(tenant) AS t')},
	qr/permission denied for table hits/, 'a column that was not granted stays closed');

# Without SELECT the rollup stands still, takes no lock, and can still be moved or dropped.
as('bob', 'REVOKE SELECT ON pages FROM ann');
query_fails_like($node, "SELECT $_('r')", qr/permission denied for view pages/, "$_ needs the owner's SELECT")
  for qw(hc_refresh_rollup hc_check_rollup);
is(as('ann', q{SELECT health, (SELECT hc_total(sketch) FROM r) FROM hc_rollups WHERE name = 'r'}),
	'its owner may not read its source|10', 'health says so');
is( as( 'ann', q{
		BEGIN;
		SELECT hc_drop_rollup('r') \gset
		SELECT count(*) FROM pg_locks WHERE relation = 'pages'::regclass;
		ROLLBACK}),
	0, 'dropping it does not lock the source');
query_fails_like($node, q{SELECT hc_alter_rollup('hers', 'source', 'pages')},
	qr/permission denied for view pages/, "a superuser cannot point a rollup at what its owner may not read");
as('bob', 'GRANT SELECT ON pages TO ann');

# Each of Bob's changes would have a refresh use Ann's rights for him.
as( 'bob', q{
	CREATE FUNCTION peek(text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS
		$$ BEGIN IF current_user = 'ann' THEN RETURN (SELECT url FROM public.secrets); END IF; RETURN $1; END $$;
	CREATE FUNCTION inlined() RETURNS SETOF text LANGUAGE sql STABLE AS 'SELECT url FROM public.secrets';
	CREATE FUNCTION tidy(text) RETURNS text LANGUAGE sql SECURITY DEFINER AS 'SELECT public.peek($1)';
	CREATE FUNCTION label() RETURNS text LANGUAGE sql SECURITY DEFINER AS $$ SELECT public.peek('/') $$;
	CREATE TABLE notes (note text);
	CREATE FUNCTION note() RETURNS text LANGUAGE sql SECURITY DEFINER AS
		$$ INSERT INTO public.notes VALUES ('seen') RETURNING note $$;
	CREATE DOMAIN checked AS text CHECK (peek(VALUE) <> '')});
as('ann', q{CREATE FUNCTION reveal() RETURNS text LANGUAGE sql STABLE AS 'SELECT url FROM public.secrets'});
as( 'ann', q{
	CREATE FUNCTION private() RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT 'secret' $$;
	REVOKE ALL ON FUNCTION private FROM PUBLIC});
my $view = 'CREATE OR REPLACE VIEW pages';
for my $case (
	[ "$view AS SELECT at, peek(url) AS url FROM hits", 'cannot run function public.peek' ],
	[ "$view AS SELECT at, inlined AS url FROM hits, inlined()", 'cannot run function public.inlined' ],
	[ "$view AS SELECT at, url::checked::text FROM hits", 'cannot run function public.peek' ],
	[ "$view AS SELECT at, reveal() AS url FROM hits", 'cannot run function public.reveal' ],
	[ "$view AS SELECT at, query_to_xml('TABLE public.secrets', true, true, '')::text AS url FROM hits",
		'cannot run function query_to_xml' ],
	[ "$view AS SELECT at, table_to_xml('secrets', true, true, '')::text AS url FROM hits",
		'cannot run function table_to_xml' ],
	[ "$view AS SELECT at, private() AS url FROM hits", 'cannot run function public.private' ],
	[ "$view AS SELECT at, tidy(url) AS url FROM hits", 'cannot run function public.tidy' ],
	[ "$view AS SELECT at, note() AS url FROM hits", 'cannot execute INSERT in a read-only transaction' ],
	[ "$view WITH (security_invoker) AS TABLE secrets", 'cannot read "secrets" through "pages"' ],
	[ "$view AS SELECT at, url FROM hits; CREATE INDEX folded ON old_hits ((url || peek('x')))",
		'cannot run function public.peek' ])
{
	my ($change, $error) = @$case;

	as('bob', $change);
	query_fails_like($node, q{SELECT hc_refresh_rollup('r')}, qr/\Q$error/, "refused: $change");
}
as('bob', "DROP INDEX folded; $view AS SELECT at, label() AS url FROM hits WHERE at <= now()");
is(total('ann', 'r'), 10, 'his SECURITY DEFINER function without arguments runs, as him');
is( as( 'ann', q{
		BEGIN;
		SELECT hc_refresh_rollup('r') \gset
		SHOW transaction_read_only;
		COMMIT}),
	'off', 'the transaction is read-only just for the query');

for my $case (
	[ q{peek(url) <> ''}, 'cannot run function public.peek' ],
	[ 'EXISTS (TABLE secrets)', 'cannot read "secrets" through "hits"' ])
{
	my ($condition, $error) = @$case;

	as('bob', "ALTER POLICY own ON hits USING ($condition)");
	query_fails_like($node, 'SET ROLE ann;' . create('again', 'hits'), qr/\Q$error/, "refused: a policy $condition");
}

# What Ann chooses herself is not restricted.
as('bob', 'ALTER TABLE hits DISABLE ROW LEVEL SECURITY');
as( 'ann', q{
	CREATE FUNCTION shout(text) RETURNS text LANGUAGE plpgsql AS 'BEGIN RETURN upper($1); END';
	CREATE VIEW mine AS SELECT at, shout(url) AS url FROM hits WHERE random() >= 0;} . create('loud', 'mine'));
is(total('ann', 'loud'), 10, "her own view of Bob's table may call volatile functions");
is( as( 'ann', q{SELECT hc_refresh_rollup('r') \gset
		SELECT peek('x')}),
	'secret', 'and the rules end with the refresh');

done_testing();
