# The limits hold under a cap on memory and time, damaged values are refused on every way
# in, long work can be cancelled, and memory does not grow with the number of calls.
#
# SKETCH_TEST_CALLS=10000000 makes that many calls of every function, which takes minutes.
use strict;
use warnings FATAL => 'all';

use MIME::Base64;
use PostgreSQL::Test::Utils;
use SketchTest;
use Test::More;

my @algorithms = qw(heavycache heavyguardian heavykeeper dhs interestsketch);

my $node = new_node('limits');
$node->append_conf('postgresql.conf',
	"jit = off\nshared_buffers = 16MB\nstatement_timeout = '${PostgreSQL::Test::Utils::timeout_default}s'"
);
$node->start;

sub query
{
	my ($sql) = @_;

	return $node->safe_psql('postgres', $sql);
}

# One test: the SQL fails with this SQLSTATE and a message that matches.
sub refused
{
	my ($sql, $sqlstate, $message, $test_name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return query_fails_like($node, "\\set VERBOSITY verbose\n$sql",
		qr/ERROR:  $sqlstate: .*$message/, $test_name);
}

# What to put before SQL to let its session allocate only so much, where the system can.
my $can_cap = run_log([ 'sh', '-c', 'command -v prlimit' ]);

sub capped
{
	my ($megabytes) = @_;

	return '' if !$can_cap;
	return "SELECT pg_backend_pid() AS pid \\gset\n\\setenv BACKEND :pid\n"
	  . "\\! prlimit --pid \$BACKEND --data=@{[ $megabytes << 20 ]}\n";
}

query(<<'SQL');
CREATE EXTENSION sketch;
CREATE FUNCTION memory() RETURNS numeric LANGUAGE sql VOLATILE
    AS 'SELECT sum(used_bytes) FROM pg_backend_memory_contexts';
-- Unlike generate_series() in FROM, this does not store its rows.
CREATE FUNCTION numbers(n bigint) RETURNS TABLE (i bigint) LANGUAGE sql IMMUTABLE
    AS 'SELECT generate_series(1, n)';
SQL

SKIP:
{
	skip 'prlimit is not installed', 1 if !$can_cap;
	refused(capped(32) . "SELECT length(repeat('x', 64000000))",
		'53200', 'out of memory', 'the cap on memory works');
}

# Settings.  The largest cost nothing until there are keys to fill them.
my %limit = (
	capacity => 1 << 22,
	workspace => 1 << 24,
	counters => 1 << 22,
	sample => 1 << 22,
	depth => 8);

for my $setting (sort keys %limit)
{
	for my $value ($limit{$setting} + 1, '9223372036854775807')
	{
		refused(
			capped(32) . "SELECT hc_agg(i, heavykeeper($setting => $value)) FROM numbers(1e15::bigint)",
			'54000', "$setting $value exceeds the limit of $limit{$setting}",
			"$setting of $value is refused at once");
	}

	my $template = "heavykeeper($setting => $limit{$setting})";
	$template =~ s/\(/(100, / if $setting ne 'capacity';
	is( query(capped(768) . <<"SQL"), "$limit{$setting}|{0}|60001|t|t", "$setting at its limit works");
SELECT (hc_info(s)).$setting, hc_top_items(s, 1), hc_total(s), 30000 BETWEEN lower_bound AND upper_bound,
       hc_cardinality(s) BETWEEN 12000 AND 18000
FROM (SELECT hc_agg(i * (i % 2), $template) AS part FROM numbers(30000)) built,
     hc_add((part || part)::bytea::sketch, 1) s, hc_bounds(s, 0)
SQL
}

for my $algorithm (@algorithms)
{
	my $template = "$algorithm($limit{capacity}, $limit{workspace}, sample => $limit{sample})";

	is( query(capped(32) . <<"SQL"), '1000|1000|t', "the largest $algorithm is small while its keys are few");
SELECT hc_cardinality(s || s), hc_total(pairs || pairs), pg_column_size(s) < 10000
FROM (SELECT hc_agg(i, $template), hc_spread_agg(i, i, $template) FROM numbers(1000)) built (s, pairs)
SQL
}

# Keys.  One that is far too long is refused without being fetched.
query("CREATE TABLE huge AS SELECT repeat('x', 64000000) AS key");
for my $call ('hc_agg(key)', 'hc_add(NULL, key)', "hc_frequency(hc_add(NULL, 'a'), key)")
{
	refused(capped(32) . "SELECT $call FROM huge",
		'54000', 'a key of 64000000 bytes exceeds the limit of 1 MB', "$call refuses a huge key");
}
is( query(capped(128) . <<'SQL'), '300|1048576', 'keys at the limit pass through a small sketch');
SELECT hc_total(s), length((hc_top_items(s, 1))[1])
FROM (SELECT hc_agg(lpad(i::text, 8) || tail, heavycache(4, 8))
      FROM numbers(300), repeat('x', 1048568) tail) built (s)
SQL

# A sketch.  Keys that differ from their start share no stored bytes.
refused(capped(1536) . "SELECT hc_agg(i || tail) FROM numbers(510), repeat('x', 1048000) tail",
	'54000', 'the sketch exceeds the limit of 500 MB', 'a sketch past its limit is refused');
refused(
	capped(1536) . "SELECT hc_agg(i || tail) FROM numbers(1e15::bigint), repeat('x', 1048000) tail",
	'54000', 'exceed the limit of 1 GB', 'an endless stream of long keys is stopped');

# Damage.  In binary COPY a value is its length and bytes, and an array adds a header.
query('CREATE TABLE target (s sketch); CREATE TABLE arrays (a sketch[])');
my $good = decode_base64(query('SELECT hc_agg(i % 100, heavycache(8)) FROM numbers(1000)'));
my $type = query("SELECT 'sketch'::regtype::oid");
my $directory = PostgreSQL::Test::Utils::tempdir;

sub copy_binary
{
	my ($table, $bytes) = @_;
	my $path = "$directory/$table";

	open my $file, '>:raw', $path or die "could not open $path: $!\n";
	print {$file} "PGCOPY\n\xff\r\n\0", pack('N N n N/a* n', 0, 0, 1, $bytes, 0xFFFF);
	close $file or die "could not write $path: $!\n";
	return "COPY $table FROM '$path' (FORMAT binary)";
}

# For each way in: its name, its SQLSTATE, and the SQL that sends the bytes.
sub ways_in
{
	my ($bytes) = @_;
	my $text = encode_base64($bytes, '');
	my $bytea = "'\\x" . unpack('H*', $bytes) . "'::bytea";

	return (
		[ 'a literal', '22P02', "SELECT '$text'::sketch" ],
		[ 'a cast from text', '22P02', "SELECT '$text'::text::sketch" ],
		[ 'an array literal', '22P02', "SELECT '{\"$text\"}'::sketch[]" ],
		[ 'text COPY', '22P02', "COPY target FROM stdin;\n$text\n\\.\n" ],
		[ "an aggregate's state", '22P02', "SELECT '$text'::hc_state" ],
		[ 'a cast from bytea', '22P03', "SELECT ${bytea}::sketch" ],
		[ 'assignment from bytea', '22P03', "INSERT INTO target VALUES ($bytea)" ],
		[ 'binary COPY', '22P03', copy_binary('target', $bytes) ],
		[   'binary COPY of an array', '22P03',
			copy_binary('arrays', pack('N5 N/a*', 1, 0, $type, 1, 1, $bytes))
		]);
}

query($_->[2]) for ways_in($good);
is(query('SELECT count(*), sum(hc_total(s)) FROM (TABLE target UNION ALL SELECT a[1] FROM arrays) t'),
	'4|4000', 'a sound value passes every way in');

for my $case (
	[ 'an empty value', '', 'it is too short' ],
	[ 'a truncated value', substr($good, 0, -1), 'its checksum does not match' ],
	[ 'a flipped bit', $good ^ ("\0" x 40 . "\4"), 'its checksum does not match' ],
	[ 'a newer format', "\xFF" . substr($good, 1), 'format version 255 is newer' ])
{
	my ($damage, $bytes, $message) = @$case;

	refused($_->[2], $_->[1], "invalid sketch: $message", "$damage is refused as $_->[0]")
	  for ways_in($bytes);
}

# Damage on disk passes no input function, so every reader checks for itself.
query(<<'SQL');
CREATE TABLE rotten AS SELECT set_byte(s::bytea, 40, get_byte(s::bytea, 40) # 4) AS s FROM target LIMIT 1;
UPDATE pg_attribute SET atttypid = 'sketch'::regtype WHERE attrelid = 'rotten'::regclass AND attname = 's';
SQL
my @readers = (
	'hc_topk(s)', 'hc_top_items(s)',
	'hc_heavy_hitters(s, 1)', 'hc_heavy_changes(NULL, s, 1)',
	'hc_frequency(s, 1)', 'hc_bounds(s, 1)',
	'hc_distribution(s)', 'hc_histogram(s)',
	'hc_entropy(s)', 'hc_cardinality(s)',
	'hc_total(s)', 'hc_info(s)',
	'hc_union(s, s)', 'hc_add(s, 1)',
	'hc_resize(s, heavycache(2))');
refused("SELECT $_ FROM rotten", '22P03', 'its checksum does not match', "$_ notices damage on disk")
  for @readers, 'hc_union_agg(s)', 'hc_agg(1, s)';

# Cancelling.  The server does not look for a cancel within an expression, so one that is
# sent just before a call, and a division by zero just after, show whether the call looks.
sub cancelled_call
{
	my ($call) = @_;

	$call =~ s/\bs\b/CASE WHEN pg_cancel_backend(pg_backend_pid()) THEN s END/;
	return "WITH built (s) AS MATERIALIZED (SELECT hc_agg(i, heavycache(10000)) FROM numbers(20000))"
	  . " SELECT 1 / (pg_column_size($call) * 0) FROM built";
}
refused(cancelled_call('sketch_hash(s)'), '22012', 'division', 'a call that does not look runs to its end');
refused(cancelled_call($_), '57014', 'canceling statement', "$_ can be cancelled")
  for @readers, 's::bytea::sketch', 's::text::sketch';

for my $call (
	'hc_agg(i)', 'hc_sum_agg(i::text, 1, dhs())',
	'hc_spread_agg(i % 1000, i)', 'hc_union_agg(hc_add(NULL, i))',
	'hc_entropy_agg(i) OVER (ROWS UNBOUNDED PRECEDING)')
{
	refused("SET statement_timeout = 100; SELECT $call FROM numbers(1e15::bigint) OFFSET 1e15",
		'57014', 'statement timeout', "an endless $call can be cancelled");
}

# Memory.  It is measured halfway through the calls and at the last, and may differ by less
# than the smallest leak of 8 bytes a call would make it.
query(<<'SQL');
CREATE TYPE mood AS ENUM ('sad', 'happy');
CREATE TABLE small AS
SELECT hc_agg(i % 7, heavycache(4, 4, 8, 4)) AS a, hc_agg(i % 3, heavycache(4, 4, 8, 4)) AS b,
       hc_agg((now(), i % 2)) AS times, hc_spread_agg(i % 7, i, heavycache(4, 4, 8, 4)) AS pairs
FROM numbers(20)
SQL

sub stays_flat
{
	my ($calls, $select, $lateral) = @_;

	$calls = $ENV{SKETCH_TEST_CALLS} // $calls;

	# OFFSET 0 keeps the planner from leaving out the call, or making it only once.
	my $growth = query(<<"SQL");
SET statement_timeout = 0;
SET client_min_messages = error;
SET enable_memoize = off;
SELECT memory() \\gset
SELECT max(used) - min(used), count(answer) FROM (
    SELECT used, $select AS answer
    FROM (SELECT i, CASE i % 2 WHEN 0 THEN a ELSE b END AS s, small.*,
                 CASE WHEN i IN ($calls / 2, $calls) THEN memory() END AS used
          FROM small, numbers($calls) OFFSET 0) rows
    @{[ $lateral ? "LEFT JOIN LATERAL $lateral f ON true" : '' ]} OFFSET 0) calls
SQL

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return cmp_ok((split /[|]/, $growth)[0], '<', 8192,
		"memory is flat over $calls calls of " . ($lateral ? "$lateral in FROM" : $select));
}

stays_flat(10_000_000, 'hc_frequency(a, i)');
stays_flat(20_000, $_)
  for @readers, 'hc_frequency(pairs, i::text)', 'hc_bounds(a, i)', 'heavykeeper(1 + i % 100)',
  's::text::sketch', 's::bytea::sketch', 'hc_add(NULL, (i, i::text))',
  "hc_frequency(times, format('(2026-03-01,%s)', i))", 'hc_union(pairs, pairs)',
  'hc_heavy_hitters(s, min_share => 0.1)', 'hc_entropy_agg(i, heavycache(8, 8)) OVER (ROWS 2 PRECEDING)',
  'hc_agg(i % 5) OVER (ROWS UNBOUNDED PRECEDING)', 'hc_agg((i, true)) OVER (ROWS 1 PRECEDING)',
  'hc_entropy_agg(i, heavycache(8)) OVER (ROWS UNBOUNDED PRECEDING)';
stays_flat(20_000, 'f', $_) for grep { /topk|heavy_|distribution|histogram|info|bounds/ } @readers;

# An aggregate's state stops growing, though it meets ever new keys.  The hash tables within
# may be anywhere between empty and full, so the measure is a cap, not a difference.
for my $call (
	(map { "hc_agg(i || repeat('x', 200), $_(100))" } @algorithms),
	"hc_spread_agg(i || repeat('x', 200), i, heavycache(100))",
	"hc_sum_agg((i::numeric, 'sad'::mood, repeat('x', 200)), 1, heavycache(100))",
	"hc_union_agg(hc_add(heavycache(100), i || repeat('x', 200)))")
{
	my $rows = $ENV{SKETCH_TEST_CALLS} // 300_000;

	is(query(capped(32) . "SET statement_timeout = 0; SELECT $call IS NOT NULL FROM numbers($rows)"),
		't', "$call takes $rows keys in little memory");
}

# Small groups.  A hash aggregate holds them all when it returns the first, if work_mem has
# room for as many full sketches.
my $groups = 500;

# The memory in use a group, and the size of its result.
sub small_groups
{
	my ($call) = @_;

	return split /[|]/, query(<<"SQL");
SET enable_sort = off;
SET work_mem = '2000MB';
SELECT memory() \\gset
SELECT round(memory() / $groups), pg_column_size($call)
FROM (SELECT (i - 1) / 3 AS g, 'key ' || i % 3 AS key FROM numbers(3 * $groups)) rows GROUP BY g LIMIT 1
SQL
}

my ($baseline) = small_groups('count(key)');

for my $call ((map { "hc_agg(key, $_())" } @algorithms), 'hc_spread_agg(key, 1)')
{
	my ($memory, $size) = small_groups($call);

	$memory -= $baseline;
	note "$call: $memory bytes of memory, $size stored";
	ok($memory > 100 && $memory < 1024, "three keys of $call work in under 1 kB");
	cmp_ok($size, '<', 100, "three keys of $call store in under 100 bytes");
}

$node->stop;
done_testing();
