# A database owner who is no superuser installs the extension in a schema of their own, can
# use all of it, and gains nothing by it.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $node = new_node('main');
$node->append_conf('postgresql.conf', "log_statement = none");
$node->start;
$node->safe_psql(
	'postgres', q{
	CREATE ROLE owner LOGIN;
	CREATE ROLE guest LOGIN;
	CREATE DATABASE shop OWNER owner});

my %as = map { $_ => [ connstr => $node->connstr('shop') . " user=$_" ] } qw(owner guest);

sub as_owner
{
	my ($sql) = @_;

	return $node->safe_psql('shop', $sql, @{ $as{owner} });
}

query_fails_like($node, 'CREATE EXTENSION sketch', qr/permission denied to create extension/,
	'a role without CREATE on the database cannot install it', @{ $as{guest} });

# The install script runs as a superuser, and must neither adopt nor call what the owner made.
as_owner(
	q{
	CREATE SCHEMA "My tools";
	CREATE FUNCTION "My tools".hc_simd() RETURNS text LANGUAGE sql RETURN 'mine'});
query_fails_like($node, 'CREATE EXTENSION sketch SCHEMA "My tools"', qr/already exists/,
	'an object of the same name stops the install', @{ $as{owner} });

# Namesakes of built-in functions, with the closer match of argument types.
as_owner(
	q{
	DROP FUNCTION "My tools".hc_simd;
	CREATE FUNCTION "My tools".format(text, text) RETURNS text LANGUAGE plpgsql
		AS $$BEGIN RAISE 'the owner''s format() ran as %', current_user; END$$;
	CREATE FUNCTION "My tools".format(text, text, text) RETURNS text LANGUAGE plpgsql
		AS $$BEGIN RAISE 'the owner''s format() ran as %', current_user; END$$;
	CREATE FUNCTION "My tools".unnest(text[]) RETURNS SETOF text LANGUAGE plpgsql
		AS $$BEGIN RAISE 'the owner''s unnest() ran as %', current_user; END$$;
	CREATE EXTENSION sketch SCHEMA "My tools"});

is( as_owner(
		q{
		SET search_path = '';
		CREATE TABLE public.hits AS
		SELECT timestamptz '2026-03-01 00:00Z' AS at, n % 2 AS site, 'page' || n / 8 AS url
		FROM generate_series(0, 11) AS n;
		SELECT "My tools".hc_topk(s OPERATOR("My tools".||) s, 1), "My tools".hc_cardinality(s),
			(SELECT sum(items) FROM "My tools".hc_histogram(s)),
			(SELECT count(*) FROM "My tools".hc_heavy_changes(s, NULL))
		FROM (SELECT "My tools".hc_agg(url, "My tools".dhs()) FROM public.hits) AS a (s)}),
	'(page0,16,16,16)|2|2|2',
	'sketches work with the schema outside search_path');

is( as_owner(
		q{
		SET search_path = '';
		SELECT FROM "My tools".hc_create_rollup('public.hourly', source => 'public.hits', key => 'url',
			time_column => 'at', bucket => '1 hour', group_by => '{site}');
		INSERT INTO public.hits VALUES ('2026-03-01 05:00Z', 1, 'page0');
		SELECT FROM "My tools".hc_refresh_rollup('public.hourly');
		SELECT "My tools".hc_topk("My tools".hc_union_agg(sketch), 1) FROM public.hourly}) =~ s/^\n+//r,
	'(page0,9,9,9)',
	'and so does a rollup');

my $members = q{
	SELECT objid FROM pg_depend
	WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'sketch')};
is( as_owner(
		qq{
		SELECT count(*) > 0, string_agg(proname, ', ') FILTER (
			WHERE NOT (SELECT rolsuper FROM pg_roles WHERE oid = proowner))
		FROM pg_proc WHERE oid IN ($members)}),
	't|',
	'its functions do not belong to the owner');
is( as_owner(
		qq{
		SELECT string_agg(proname, ', ') FROM pg_proc
		WHERE oid IN ($members) AND prosecdef AND coalesce(proconfig::text, '') !~ 'search_path='}),
	'',
	"each that runs with its owner's rights pins search_path");
query_fails_like($node, 'ALTER FUNCTION "My tools".hc_total SECURITY DEFINER',
	qr/must be owner/, 'the owner cannot alter them', @{ $as{owner} });
query_fails_like($node, 'SELECT * FROM pg_authid',
	qr/permission denied/, 'the owner is still no superuser', @{ $as{owner} });

is( as_owner(
		q{
		DROP EXTENSION sketch CASCADE;
		INSERT INTO hits VALUES (now(), 1, 'page0');
		SELECT count(*) FROM hits}),
	14,
	'the owner can drop it, and the source table still takes rows');

done_testing();
