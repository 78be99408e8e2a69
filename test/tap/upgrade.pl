# pg_upgrade of a database of each release, from the server of OLD_PG_CONFIG or else from the same version.
use strict;
use warnings FATAL => 'all';

use Cwd qw(getcwd);
use PostgreSQL::Test::Utils;
use ReleaseTest qw(releases released_node check_released_database);
use SketchTest;
use Test::More;

my $checkout = getcwd();

for my $release (releases())
{
	my ($old, $old_server) = released_node($release, $ENV{OLD_PG_CONFIG} // $ENV{PG_CONFIG} // 'pg_config');
	my $new = new_node('new_' . $release =~ tr/./_/r, extra => ['--data-checksums']);

	$old->stop;

	# pg_upgrade writes to its working directory.
	chdir $new->basedir or die "could not enter the new node's directory: $!";
	command_ok(
		[
			'pg_upgrade', '--no-sync', '--socketdir', $new->host,
			'--old-bindir', $old_server->{bindir}, '--old-datadir', $old->data_dir,
			'--old-port', $old->port, '--new-datadir', $new->data_dir, '--new-port', $new->port
		],
		"$release: pg_upgrade from " . $old->pg_version . ' to ' . $new->pg_version)
	  or diag map { slurp_file($_) =~ /^(.*\b(?:error|TRAP)\b.*\n.*\n.*\n)/gim } glob $new->data_dir . '/pg_upgrade_output.d/*/log/*.log';
	chdir $checkout or die "could not leave the new node's directory: $!";
	$new->start;

	# pg_upgrade leaves the extension at its old version.
	$new->safe_psql('postgres', 'CREATE DATABASE updated OWNER app TEMPLATE released');
	check_released_database($new, 'released', "$release, old catalog");
	$new->safe_psql('updated', 'ALTER EXTENSION sketch UPDATE');
	check_released_database($new, 'updated', "$release, updated");
	$new->stop;
}

done_testing();
