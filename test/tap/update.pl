# A database of each release under the new library: as it is, after ALTER EXTENSION UPDATE, and restored.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils;
use ReleaseTest qw(releases released_node check_released_database);
use SketchInstall qw(make_install);
use Test::More;

my ($node, $release);
my ($version) = slurp_file('sketch.control') =~ /^default_version = '(.*)'/m;
my $dumps = PostgreSQL::Test::Utils::tempdir();
my $update = 'SET ROLE app; ALTER EXTENSION sketch UPDATE';
my $install = 'SET ROLE app; CREATE SCHEMA "My Tools"; CREATE EXTENSION sketch SCHEMA "My Tools"';

sub new_database
{
	my ($name, $template) = @_;

	$node->safe_psql('postgres', "CREATE DATABASE $name OWNER app TEMPLATE " . ($template // 'template0'));
	return $name;
}

sub installed_version
{
	my ($database) = @_;

	return $node->safe_psql($database, q{SELECT extversion FROM pg_extension WHERE extname = 'sketch'});
}

sub dump_of
{
	my ($database) = @_;

	$node->command_ok([ 'pg_dump', '--format=custom', "--file=$dumps/$database", $database ],
		"pg_dump of $database");
	return "$dumps/$database";
}

sub check_restore
{
	my ($dump, $database, $jobs) = @_;

	$node->command_ok([ 'pg_restore', "--jobs=$jobs", '--dbname=' . new_database($database), $dump ],
		"$release, $database: pg_restore has no errors");
	is(installed_version($database), $version, "$release, $database: has the new version");
	check_released_database($node, $database, "$release, $database");
	return;
}

# The definitions of the extension's objects, which pg_dump gives only for pg_upgrade, without their
# OIDs; and what the objects depend on.
sub catalog_of
{
	my ($database) = @_;
	my ($definitions) = run_command(
		[ 'pg_dump', '--binary-upgrade', '--schema-only', '--dbname=' . $node->connstr($database) ]);
	my $dependencies = $node->safe_psql(
		$database, q{
		SELECT DISTINCT pg_describe_object(d.classid, d.objid, d.objsubid), d.deptype,
			pg_describe_object(d.refclassid, d.refobjid, d.refobjsubid)
		FROM pg_depend d JOIN pg_depend member USING (classid, objid)
		WHERE member.deptype = 'e' ORDER BY 1, 2, 3});

	return [ grep { !/binary_upgrade_set_|relfrozenxid|^\\(?:un)?restrict /x } split /\n/,
		"$definitions\n$dependencies" ];
}

for my $each (releases())
{
	$release = $each;
	($node, my $server) = released_node($release, $ENV{PG_CONFIG} // 'pg_config');

	my $released_dump = dump_of('released');
	$node->safe_psql(new_database('bare'), $install);
	$node->stop;
	make_install('.', $server);
	$node->start;

	is(installed_version(new_database('lagging', 'released')), $release, "the catalog is that of $release");
	check_released_database($node, 'lagging', "$release, old catalog");
	$node->safe_psql('lagging', $update);
	check_released_database($node, 'lagging', "$release, updated later", 1);

	$node->safe_psql('released', $update);
	is(installed_version('released'), $version, 'the update reaches the new version');
	check_restore(dump_of('released'), 'updated_and_restored', 1);
	check_released_database($node, 'released', "$release, updated");

	check_restore($released_dump, 'restored', 1);
	check_restore($released_dump, 'restored_in_parallel', 3);

	$node->safe_psql('bare', $update);
	$node->safe_psql(new_database('fresh'), $install);
	my $fresh = catalog_of('fresh');
	ok((grep { /^CREATE AGGREGATE "My Tools"\.hc_agg\(/ } @$fresh), "the comparison sees the extension's objects");
	is_deeply(catalog_of('bare'), $fresh, "a catalog updated from $release equals a fresh one");
	$node->stop;
}

done_testing();
