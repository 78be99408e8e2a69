# Generated queries give the same bytes with the batch scan as without it.
#
# SKETCH_TEST_SEED chooses other queries, and SKETCH_TEST_SCALE makes more of them.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $seed = $ENV{SKETCH_TEST_SEED} // 1;
my $scale = $ENV{SKETCH_TEST_SCALE} // 1;
my $node = new_node('main');

srand $seed;
note "seed $seed";

# A scan that joined another's would start in the middle, and see the rows in another order.
$node->append_conf('postgresql.conf', "autovacuum = off\nsynchronize_seqscans = off\njit = off");
$node->start;

my $rank = skewed_rank('n');
my $small = 'heavycache(32, 128)';

# "plain" has no NULL and no history.  "worn" has NULLs, dead rows, dropped columns, rows that are
# older than some columns, and values that are compressed or stored out of line.  The partitions
# of "parts" have their columns in different places.
$node->safe_psql(
	'postgres', qq{
	CREATE EXTENSION sketch;
	CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
	CREATE DOMAIN positive AS int CHECK (VALUE > 0);
	CREATE TABLE plain AS
	SELECT n % 3 = 0 AS flag, n::bigint AS n, (r % 300 - 150)::smallint AS i2,
		left(repeat(md5(r::text), 5), r % 23 + (r % 31 = 0)::int * 120) AS word, (r - 500)::int AS i4,
		chr(97 + r % 26)::"char" AS letter, hashint8extended(r, 0) AS i8, md5(r::text)::uuid AS id,
		(r % 50)::text::varchar(9) AS code, (r % 7)::text::char(3) AS padded,
		CASE WHEN n % 101 = 0 THEN 'infinity' WHEN n % 103 = 0 THEN '-infinity'
			ELSE timestamptz '2000-01-01Z' + (n - 1500) * interval '1 hour' END AS at,
		CASE WHEN r % 5 = 0 THEN '2001:db8::'::inet ELSE '10.0.0.0' END + r AS address,
		date '2000-01-01' + (n % 90 - 45) AS day, (r % 40 / 4.0)::numeric AS price,
		decode(to_hex(r + 16777216 * 16), 'hex') AS bytes, (r % 9)::text::name AS label,
		(enum_range(NULL::mood))[1 + r % 3] AS mood, ARRAY[r % 11, r % 200, NULL] AS tags,
		(1 + n % 5)::positive AS size, '/' || r % 4 || '/' || r % 50 AS path, (n % 7)::bigint AS weight
	FROM generate_series(1, 3000) AS n, LATERAL (SELECT $rank) AS ranks (r);

	CREATE TABLE worn (gone_first float8, LIKE plain, gone_later text);
	ALTER TABLE worn DROP path, DROP weight, DROP size, ALTER bytes SET STORAGE EXTERNAL;
	INSERT INTO worn SELECT 2, flag, n, i2, word, i4, letter, i8, id, code, padded, at,
		address, day, price, bytes, label, mood, tags, 'abc' FROM plain WHERE n <= 1500;
	ALTER TABLE worn DROP gone_first, DROP gone_later,
		ADD size positive, ADD path text DEFAULT '/old/row', ADD weight bigint DEFAULT 3;
	INSERT INTO worn SELECT * FROM plain WHERE n > 1500;
	UPDATE worn SET word = NULL, at = NULL, weight = NULL WHERE n % 13 = 0;
	UPDATE worn SET flag = NULL, i2 = NULL, i4 = NULL, id = NULL, path = NULL WHERE n % 17 = 0;
	UPDATE worn SET i8 = NULL, address = NULL, tags = NULL, day = NULL WHERE n % 19 = 0;
	UPDATE worn SET word = repeat(word, 900), bytes = repeat(code, 3000)::bytea WHERE n % 499 = 0;
	DELETE FROM worn WHERE n % 11 = 0 OR n BETWEEN 700 AND 900;
	BEGIN; INSERT INTO worn SELECT * FROM plain WHERE n <= 200; ROLLBACK;

	CREATE TABLE parts (LIKE plain) PARTITION BY RANGE (n);
	CREATE TABLE parts_1 PARTITION OF parts FOR VALUES FROM (0) TO (1000);
	CREATE TABLE parts_2 (gone smallint, LIKE plain);
	ALTER TABLE parts_2 DROP gone, DROP word, DROP i4, ADD i4 int, ADD word text;
	ALTER TABLE parts ATTACH PARTITION parts_2 FOR VALUES FROM (1000) TO (2000);
	CREATE TABLE parts_3 PARTITION OF parts DEFAULT PARTITION BY HASH (code);
	CREATE TABLE parts_3a PARTITION OF parts_3 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
	CREATE TABLE parts_3b PARTITION OF parts_3 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
	INSERT INTO parts SELECT * FROM worn;

	-- The default template counts exactly up to some 20,000 keys.
	CREATE TABLE large AS SELECT n, n % 9 AS weight, r + n % 2 * n AS i8,
		left(md5((r + n % 2 * n)::text), 8 + r % 20) AS word
	FROM generate_series(1, 60000) AS n, LATERAL (SELECT $rank) AS ranks (r);
	VACUUM (FREEZE) plain;
	ANALYZE;

	CREATE FUNCTION outcome(query text, batched boolean) RETURNS text LANGUAGE plpgsql AS \$\$
	DECLARE
		plan json;
		result text;
	BEGIN
		PERFORM set_config('sketch.enable_batch_scan', batched::text, true);
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		IF plan::text ~ 'BatchScan' <> batched AND plan::text ~ 'Relation Name' THEN
			RETURN 'wrong plan when ' || batched;
		END IF;
		EXECUTE format('SELECT md5(array_agg(q::text ORDER BY q::text)::text) FROM (%s) q', query)
			INTO result;
		RETURN coalesce(result, 'no rows');
	END \$\$});

sub pick
{
	my (@choices) = @_;

	return $choices[ rand @choices ];
}

sub up_to
{
	my ($most, $make) = @_;

	return map { $make->() } 1 .. int rand($most + 1);
}

sub comparison
{
	my $integer = pick(0, 1, -1, 5, 100, -100, 999, 1000, 2500, 70_000, '9223372036854775807',
		q{'-9223372036854775808'::bigint}, '3::smallint', '(SELECT 1200)', '(SELECT NULL::int)');
	my @sides = @{
		pick(
			[ pick(qw(n n i2 i4 i8 size weight)), $integer ],
			[ 'n', pick(qw(i4 i2 1500.5)) ],
			[
				'at',
				pick(q{'2000-01-01Z'}, q{'infinity'}, q{'-infinity'}, q{now() - interval '1 day'},
					q{date '1999-12-20'})
			],
			[ 'day', pick(q{'1999-12-25'}, q{'2000-01-10'}, 'current_date', 'now()') ])
	};

	@sides = reverse @sides if rand() < 0.3;
	return join pick(' < ', ' <= ', ' = ', ' >= ', ' > ', ' <> '), @sides;
}

sub condition
{
	return comparison() if rand() < 0.6;
	return pick(
		'flag', 'NOT flag', 'word IS NULL', 'at IS NOT NULL', q{word LIKE 'c%'}, q{code = '1'},
		'n % 3 = 1', 'n BETWEEN 500 AND 2200', 'i2 IN (-149, -148, 7)', q{address << '10.0.0.0/24'},
		q{path <> '/old/row'}, 'length(t::text) % 2 = 0', q{current_user <> 'nobody'},
		'(' . comparison() . ' OR ' . comparison() . ')');
}

my @keys = (
	qw(word word word i2 i4 i8 n id address at day price bytes code padded letter label mood flag),
	qw(size path), 'i4 + 1', 'i4::bigint', 'i2::bigint', 'upper(word)', q{code || '-' || path}, '(i2, word)', 'nullif(i2, -149)',
	'(at, address)', 'word::varchar', '7', q{'one'::text}, 'NULL::int');
my @weights = ('weight', 'size', 'n & 1023', 'abs(i4)', '2', 'n * 1000000000');
my @templates = (
	(", $small") x 5, '', ', NULL', ', heavykeeper(32, 128)', ', dhs(32, 128)',
	', heavyguardian(32, 128)', ', interestsketch(32, 128)', ", (SELECT $small)");

sub filtered
{
	my ($call) = @_;

	return rand() < 0.3 ? "$call FILTER (WHERE " . join(' AND ', condition(), up_to(1, \&condition)) . ')' : $call;
}

sub our_aggregate
{
	my ($key, $weight, $template) = (pick(@keys), pick(@weights), pick(@templates));

	return filtered(
		pick(
			("hc_agg($key$template)") x 5,
			("hc_sum_agg($key, $weight$template)") x 3,
			"hc_entropy_agg($key$template)",
			"hc_each_agg(tags$template)",
			'hc_prefix_agg(address' . pick('', ', weight') . ')',
			'hc_path_agg(path' . pick('', ', weight') . ')',
			"hc_spread_agg($key, " . pick(qw(i2 word n)) . pick('', ", $small") . ')',
			"hc_union_agg(CASE WHEN n % 100 = 0 THEN hc_add($small, i4) END)"));
}

sub other_aggregate
{
	return filtered(
		pick(
			'count(*)', 'count(*)', 'count(word)', 'count(at)', 'count(i4 + 1)', 'count(t)', 'sum(n)',
			'sum(i4)', 'avg(i2)', 'max(word)', 'min(at)', 'sum(price)', 'bool_or(flag)',
			q{string_agg(code, '')}, 'count(DISTINCT i2)', 'array_agg(i2 ORDER BY n)'));
}

sub serial_query
{
	my @aggregates = (our_aggregate(), up_to(2, \&our_aggregate), up_to(2, \&other_aggregate));
	my $where = join ' AND ', 'true', up_to(2, \&condition);
	my $query = 'SELECT ' . join(', ', @aggregates) . ' FROM ' . pick(qw(plain worn parts)) . " t";
	my $form = rand;

	return "$query WHERE $where GROUP BY " . pick('flag', 'mood', 'n % 3') if $form < 0.1;
	return "$query WHERE $where HAVING count(*) > 1000" if $form < 0.15;

	# The scan is started again for each outer row, with another bound in WHERE or in FILTER.
	my $each = 'SELECT q::text FROM (VALUES (2500), (NULL), (9999), (400)) v (low), LATERAL';

	return "$each ($query WHERE $where AND n > low) q" if $form < 0.25;
	$query =~ s/^SELECT/SELECT hc_agg(n + low) FILTER (WHERE n > low),/ if $form < 0.3;
	return "$each ($query WHERE $where) q" if $form < 0.3;
	return "$query WHERE $where";
}

# Workers share the pages by chance, so only exact sketches can be compared.
sub parallel_query
{
	my $key = pick(qw(i2 code day mood path));

	return 'SELECT '
	  . join(', ', map { filtered($_) } "hc_agg($key)", "hc_sum_agg($key, weight)", 'count(*)')
	  . ' FROM ' . pick(qw(plain worn parts)) . ' t WHERE '
	  . join(' AND ', 'true', up_to(1, \&condition));
}

sub all_agree
{
	my ($test_name, $settings, @queries) = @_;
	my $values = join ', ', map { "(\$q\$$_\$q\$)" } @queries;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		$node->safe_psql(
			'postgres', qq{$settings;
			SELECT * FROM (VALUES $values) AS v (query),
				outcome(query, true) AS batched, outcome(query, false) AS ordinary
			WHERE batched <> ordinary}),
		'',
		$test_name);
}

my $serial = 'SET max_parallel_workers_per_gather = 0';
my $parallel = 'SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; '
  . 'SET min_parallel_table_scan_size = 0';

all_agree('serial plans', $serial, map { serial_query() } 1 .. 400 * $scale);
all_agree(
	'partitionwise aggregation',
	"$serial; SET enable_partitionwise_aggregate = on",
	map { parallel_query() } 1 .. 30 * $scale);
all_agree('parallel plans', $parallel, map { parallel_query() } 1 .. 30 * $scale);
all_agree(
	'the default template, past its exact phase',
	$serial,
	'SELECT hc_agg(word), hc_agg(i8), hc_entropy_agg(word) FROM large',
	'SELECT hc_sum_agg(word, weight), hc_spread_agg(i8, weight) FROM large WHERE n > 100');
all_agree(
	'compiled expressions',
	"$serial; SET jit = on; SET jit_above_cost = 0",
	map { serial_query() } 1 .. 3 * $scale);

done_testing();
