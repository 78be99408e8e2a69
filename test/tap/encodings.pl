# The same text is the same key, whatever the encoding of the client or the database.
use strict;
use warnings FATAL => 'all';

use Encode qw(encode);
use SketchTest;
use Test::More;

my $node = new_node('main');
$node->start;

my %perl_name = (UTF8 => 'UTF-8', LATIN1 => 'ISO-8859-1', WIN1252 => 'cp1252');
my ($cafe, $euro, $han) = ("caf\N{U+E9}", "\N{U+20AC}", "\N{U+6F22}");

for my $encoding (qw(UTF8 LATIN1 WIN1252 EUC_JP SQL_ASCII))
{
	$node->safe_psql('postgres', qq{CREATE DATABASE "$encoding" ENCODING $encoding TEMPLATE template0});
	$node->safe_psql($encoding, 'CREATE EXTENSION sketch');
}

# Run SQL, given in Perl's characters, as a client with an encoding.  Returns bytes.
sub ask
{
	my ($database, $client, $sql) = @_;

	return $node->safe_psql($database,
		"SET client_encoding = $client;\n" . encode($perl_name{$client}, $sql));
}

my $keys = "FROM unnest(ARRAY['$cafe', 'cafe', '$cafe']) AS k";
my %build = (text => "SELECT hc_agg(k) $keys", row => "SELECT hc_agg((k, 1)) $keys");
my %item = (text => $cafe, row => "($cafe,1)");

# Database and client.  SQL_ASCII converts nothing, so only a UTF8 client's text is right there.
my @routes = (
	(map { [ 'UTF8', $_ ] } qw(UTF8 LATIN1 WIN1252)),
	(map { [ $_, 'UTF8' ] } qw(LATIN1 WIN1252 SQL_ASCII)),
	(map { [ $_, $_ ] } qw(LATIN1 WIN1252)));

for my $kind (sort keys %build)
{
	my $sketch = ask('UTF8', 'UTF8', $build{$kind});

	for my $route (@routes)
	{
		my ($database, $client) = @$route;

		is(ask($database, $client, $build{$kind}),
			$sketch, "$kind, $client client, $database database: the same bytes");
		is( ask($database, $client,
				"SELECT item, hc_frequency('$sketch', '$item{$kind}') FROM hc_topk('$sketch', 1)"),
			encode($perl_name{$client}, "$item{$kind}|2"),
			"$kind, $client client, $database database: listed and found");
	}
}

is(ask('WIN1252', 'WIN1252', "SELECT hc_agg('$euro')"),
	ask('UTF8', 'UTF8', "SELECT hc_agg('$euro')"), 'the euro sign, which LATIN1 lacks');

my $foreign = ask('UTF8', 'UTF8', "SELECT hc_agg(k) FROM unnest(ARRAY['$han', 'a', 'a']) AS k");
query_fails_like($node, "SELECT * FROM hc_topk('$foreign')",
	qr/has no equivalent in encoding "LATIN1"/, 'a key that the database cannot hold is an error',
	database => 'LATIN1');
query_fails_like($node, "SET client_encoding = WIN1252; SELECT * FROM hc_topk('$foreign')",
	qr/has no equivalent in encoding "WIN1252"/, 'and so is one that the client cannot hold',
	database => 'UTF8');

my $doubled = ask('LATIN1', 'LATIN1', "SELECT '$foreign'::sketch || '$foreign'::sketch");
is(ask('LATIN1', 'LATIN1', "SELECT hc_total('$doubled'), hc_frequency('$doubled', 'a')"),
	'6|4', 'that database can still merge the sketch and ask for other keys');
is(ask('UTF8', 'UTF8', "SELECT hc_frequency('$doubled', '$han')"), 2, 'and the key survives');

for my $call ('hc_agg(k)', 'hc_agg((k, 1))', 'hc_add(heavycache(), k)', 'hc_spread_agg(k, 1)')
{
	query_fails_like($node, qq{SELECT $call FROM (VALUES (E'caf\\xE9')) AS v (k)},
		qr/UTF-?8/, "SQL_ASCII: $call refuses text that is not UTF-8",
		database => 'SQL_ASCII');
}
is( ask('SQL_ASCII', 'UTF8',
		q{SELECT item FROM hc_topk((SELECT hc_agg(convert_to(E'caf\xE9', 'SQL_ASCII'))))}),
	'\x636166e9',
	'SQL_ASCII: such text can be counted as bytea');

# Where an encoding does not map one to one to Unicode, bytes are the exact key.
my $unmapped = q{FROM (VALUES (E'a\x81')) AS v (k)};
query_fails_like($node, "SELECT $_ $unmapped",
	qr/has no equivalent in encoding "UTF8".*HINT: .*convert_to\(key, 'WIN1252'\)/s,
	"WIN1252: $_ refuses a byte that is no character, and says what to do",
	database => 'WIN1252')
  for 'hc_agg(k)', 'hc_agg((k, 1))', 'hc_add(NULL, k)';
is(ask('WIN1252', 'UTF8', "SELECT hc_topk(hc_agg(convert_to(k, 'WIN1252'))) $unmapped"),
	'("\\\\x6181",1,1,1)', 'WIN1252: it can be counted as bytea');

# The square root sign is both in JIS X 0208 and among NEC's additions to it.
is( ask('EUC_JP', 'UTF8',
		q{SELECT count(DISTINCT k), hc_cardinality(hc_agg(k)),
			hc_cardinality(hc_agg(convert_to(k, 'EUC_JP')))
		FROM (VALUES (E'\xA2\xE5'), (E'\xAD\xF5')) AS v (k)}),
	'2|1|2',
	'EUC_JP: two codes for one character are one key as text, and two as bytea');

done_testing();
