# Installed from a clone, from "make dist" and from "make deb", each in a copy of the server
# that has never seen it, the extension runs the README's first query.
use strict;
use warnings FATAL => 'all';

use JSON::PP qw(decode_json);
use PostgreSQL::Test::Utils;
use SketchInstall qw(fresh_clone private_server node_of make_install);
use SketchTest;
use Test::More;

my $pg_config = $ENV{PG_CONFIG} // 'pg_config';
my ($version) = slurp_file('sketch.control') =~ /^default_version = '(.*)'/m;

# The README's examples, as far as the first that asks a sketch.
my $first_query = '';
for my $example (sql_examples('README.md'))
{
	$first_query .= "$example;\n";
	last if $example =~ /\bhc_topk\(/;
}

sub runs_first_query
{
	my ($name, $server) = @_;
	my $node = node_of($name, $server);

	$node->start;
	like($node->safe_psql('postgres', $first_query),
		qr/\|\d+\|\d+\|\d+$/m, "$name: the README's first query gives rows");
	is( $node->safe_psql(
			'postgres', q{SELECT hc_topk(hc_agg(k), 1) FROM unnest('{a,b,a}'::text[]) AS k}),
		'(a,2,2,2)',
		"$name: the counts are right");
	$node->stop;
	return;
}

my $clone = fresh_clone();
my $server = private_server($pg_config);
is_deeply([ grep { -e } glob "$server->{root}/{*/,*/*/,*/*/*/,*/*/*/*/}extension/sketch*" ],
	[], 'a copy of the server starts without the extension');
make_install($clone, $server);
runs_first_query('clone', $server);

system_or_bail('make', '-C', $clone, "PG_CONFIG=$pg_config", 'dist');
system_or_bail('tar', '-C', "$clone/..", '-xf', "$clone/build/sketch-$version.tar.gz");
my $unpacked = "$clone/../sketch-$version";
$server = private_server($pg_config);
make_install($unpacked, $server);
runs_first_query('dist', $server);

for my $place ('outside git', 'in a repository that does not hold the source')
{
	command_fails_like([ 'make', '-C', $unpacked, "PG_CONFIG=$pg_config", 'dist' ],
		qr/needs a git checkout/, "$place, make dist says why it cannot work");
	is_deeply([ glob "$unpacked/build/*.tar.gz" ], [], "$place, it leaves no archive");
	system_or_bail('git', '-C', $unpacked, 'init', '--quiet');
}

my $meta = decode_json(slurp_file("$unpacked/META.json"));
is_deeply([ $meta->{version}, $meta->{provides}{sketch}{version} ],
	[ $version, $version ], 'META.json has the version of the control file');
ok(-f "$unpacked/$meta->{provides}{sketch}{$_}", "META.json's $_ exists") for qw(file docfile);

SKIP:
{
	my ($bindir) = run_command([ $pg_config, '--bindir' ]);
	my ($major) = $bindir =~ m{^/usr/lib/postgresql/(\d+)/bin$}
	  or skip "the server is not Debian's", 3;

	system_or_bail('make', '-C', $clone, "PG_CONFIG=$pg_config", 'deb');
	my ($deb) = glob "$clone/build/postgresql-$major-sketch_$version-*.deb";
	command_like([ 'dpkg-deb', '--field', $deb, 'Depends' ],
		qr/^postgresql-$major, libc6/, 'the package depends on its server');
	$server = private_server($pg_config);
	system_or_bail('dpkg-deb', '--extract', $deb, $server->{root});
	runs_first_query('deb', $server);
}

is((run_command([ 'git', '-C', $clone, 'status', '--porcelain' ]))[0],
	'', 'building and packaging leave the checkout clean');

done_testing();
