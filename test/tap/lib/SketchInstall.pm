# For tests that build and install the extension themselves, without changing the system.
package SketchInstall;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use File::Basename qw(dirname);
use File::Spec;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(fresh_clone private_server node_of make_install);

sub scratch_directory
{
	return File::Spec->rel2abs(PostgreSQL::Test::Utils::tempdir());
}

# Commit the tree under test to a new repository, and return the directory of a clone of it.
sub fresh_clone
{
	my $scratch = scratch_directory();
	my @git = ('git', "--git-dir=$scratch/origin.git", '--work-tree=.');

	local $ENV{GIT_CONFIG_GLOBAL} = '/dev/null';
	system_or_bail('git', 'init', '--quiet', '--bare', "$scratch/origin.git");
	system_or_bail(@git, 'add', '--all');
	system_or_bail(@git, qw(-c user.name=test -c user.email=test@localhost commit -qm test));
	system_or_bail('git', 'clone', '--quiet', "file://$scratch/origin.git", "$scratch/sketch");
	return "$scratch/sketch";
}

# A copy of a server that lacks the extension.  Files installed under its "root" reach it.
sub private_server
{
	my ($pg_config) = @_;
	my $root = scratch_directory();
	my ($bindir) = run_command([ $pg_config, '--bindir' ]);

	system_or_bail('scripts/lib/copy-server', $pg_config, $root);
	return { pg_config => $pg_config, root => $root, bindir => "$root$bindir" };
}

# Build the source in a directory, and install it in a private server.
sub make_install
{
	my ($source, $server) = @_;

	system_or_bail('make', '--silent', '-C', $source, 'install',
		"PG_CONFIG=$server->{pg_config}", "DESTDIR=$server->{root}");
	return;
}

# An initialised node of a private server.  Checksums are on by default only from version
# 18, and pg_upgrade wants both sides alike.
sub node_of
{
	my ($name, $server) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name, install_path => dirname($server->{bindir}));

	$node->init(extra => [qw(--encoding=UTF8 --locale=C --data-checksums)]);
	return $node;
}

1;
