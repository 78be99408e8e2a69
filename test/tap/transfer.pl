# Sketches leave a database and come back unchanged: by COPY, and by dump and restore.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils;
use SketchTest;
use Test::More;

my $node = new_node('main');
$node->start;
my $directory = PostgreSQL::Test::Utils::tempdir();

my $rank = skewed_rank('n');
$node->safe_psql(
	'postgres', qq{
	CREATE SCHEMA "Sketch es";
	CREATE EXTENSION sketch SCHEMA "Sketch es";
	ALTER SYSTEM SET search_path = public, "Sketch es";
	SET search_path = public, "Sketch es";

	CREATE TYPE colour AS ENUM ('red', 'blue');
	CREATE TABLE ranks AS SELECT n, $rank AS id FROM generate_series(1, 30000) AS n;
	CREATE TABLE stored (id serial, s sketch DEFAULT dhs(capacity => 64), many sketch[]);
	INSERT INTO stored (s)
	SELECT unnest(ARRAY[t, hc_agg(id % 5, t), hc_agg(E'\\t"\\\\,\\n' || id, t), hc_spread_agg(id, n, t),
		hc_agg((CASE WHEN id = 1 THEN 'red' ELSE 'blue' END::colour, id % 3), t), NULL])
	FROM ranks,
		unnest(ARRAY[heavycache(), heavyguardian(), heavykeeper(), dhs(), interestsketch()]) AS t
	GROUP BY t;
	UPDATE stored SET many = ARRAY[s, NULL] WHERE id % 4 = 0;
	CREATE INDEX ON stored USING hash (s);
	CREATE VIEW top AS SELECT hc_top_items(hc_agg(id, heavykeeper(100)), 3) FROM ranks});
$node->restart;

sub contents
{
	my ($database, $table) = @_;

	return $node->safe_psql(
		$database, qq{
		SELECT id, md5(s::bytea), md5(many[1]::bytea), hc_total(s), hc_top_items(s, 3)
		FROM $table ORDER BY id});
}

my $original = contents('postgres', 'stored');
is($node->safe_psql('postgres', 'SELECT count(s), max(hc_total(s)) >= 30000 FROM stored'),
	'25|t', 'there are sketches of each algorithm and state');

for my $format (qw(text csv binary))
{
	$node->safe_psql(
		'postgres', qq{
		\\copy stored TO '$directory/$format' (FORMAT $format)
		CREATE TABLE by_$format (LIKE stored);
		\\copy by_$format FROM '$directory/$format' (FORMAT $format)});
	is(contents('postgres', "by_$format"), $original, "COPY in $format format");
}

# One byte changed in the middle of a file that holds one large sketch.
for my $case ([ 'text', '22P02' ], [ 'binary', '22P03' ])
{
	my ($format, $sqlstate) = @$case;
	my $file = "$directory/damaged_$format";

	$node->safe_psql('postgres', "\\copy (SELECT hc_agg(id) FROM ranks) TO '$file' (FORMAT $format)");
	my $bytes = slurp_file($file);
	my $middle = length($bytes) / 2;
	substr $bytes, $middle, 1, substr($bytes, $middle, 1) eq 'A' ? 'B' : 'A';
	unlink $file;
	append_to_file($file, $bytes);
	query_fails_like(
		$node,
		"\\set VERBOSITY verbose\n\\copy stored (s) FROM '$file' (FORMAT $format)",
		qr/ERROR:  $sqlstate/,
		"a damaged $format file is refused");
}

my %restore_with = (
	plain => [qw(psql --no-psqlrc --quiet --set=ON_ERROR_STOP=1 --file)],
	custom => [qw(pg_restore --exit-on-error --jobs=2)]);

for my $format (sort keys %restore_with)
{
	my $file = "$directory/dump_$format";

	$node->safe_psql('postgres', "CREATE DATABASE $format");
	$node->command_ok([ 'pg_dump', "--format=$format", "--file=$file", 'postgres' ], "$format dump");
	$node->command_ok([ @{ $restore_with{$format} }, $file, "--dbname=$format" ], "$format restore");
	is(contents($format, 'stored'), $original, "$format: the sketches are the same");
	is( $node->safe_psql(
			$format, q{
			SELECT * FROM top;
			INSERT INTO stored DEFAULT VALUES RETURNING s = dhs(capacity => 64);
			SELECT DISTINCT hc_frequency(s, ('red'::colour, 1)) = (SELECT count(*) FROM ranks WHERE id = 1)
			FROM stored WHERE id % 6 = 5 AND id <= 30}),
		"{1,2,3}\nt\nt",
		"$format: a view, a default and an enum with new OIDs work");
}

done_testing();
