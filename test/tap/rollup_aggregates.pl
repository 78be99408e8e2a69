# Measures that are neither sketches nor sums: the boolean and bit aggregates, those that
# hc_merged_by names, and tdigest and hll where they are installed.  Each must equal a GROUP BY.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $has_others = has_extension('tdigest') && has_extension('hll');
my $node = new_node('main');
my $database = 'postgres';

$node->start;

sub sql
{
	my ($sql) = @_;

	return $node->safe_psql($database, "SET client_min_messages = warning; SET timezone = 'UTC'; $sql");
}

sub fails
{
	my ($sql, $pattern, $test_name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return query_fails_like($node, $sql, $pattern, $test_name, database => $database);
}

sub create_sql
{
	my ($name, $source, $measures, @options) = @_;
	my $arguments = join ', ', "'$name', '$source', time_column => 'at', group_by => '{site}'",
	  "measures => \$m\$$measures\$m\$", @options;

	return "SELECT FROM hc_create_rollup($arguments);";
}

sub rows_sql
{
	my ($table, $first, $final) = @_;

	return qq{
		INSERT INTO $table
		SELECT n, '2026-01-01Z'::timestamptz + n * 7 % 2880 * interval '1 minute', nullif(n % 3, 0),
			CASE WHEN n % 11 > 0 THEN n % 97 > 0 END, CASE WHEN n * 7 % 2880 >= 60 THEN n * 37 % 4001 END,
			'visitor ' || n * 13 % 700, exp((hashint4(n) & 65535) / 8192.0)
		FROM generate_series($first, $final) n;};
}

sql('CREATE EXTENSION sketch; CREATE SCHEMA others; CREATE ROLE owner; CREATE ROLE guest;'
	  . 'GRANT ALL ON SCHEMA public, others TO owner; GRANT USAGE ON SCHEMA others TO guest;');
sql('CREATE EXTENSION tdigest SCHEMA others; CREATE EXTENSION hll SCHEMA others') if $has_others;

# Between them these have each way in which an aggregate can treat its state and its NULLs.
sql(q{
	SET ROLE owner;
	CREATE TABLE hits (id int PRIMARY KEY, at timestamptz, site int, ok boolean, flags int, visitor text, ms float8);

	CREATE FUNCTION count_null(numeric, anyelement) RETURNS numeric IMMUTABLE LANGUAGE sql AS 'SELECT $1 + ($2 IS NULL)::int';
	CREATE AGGREGATE nulls(anyelement) (SFUNC = count_null, STYPE = numeric, INITCOND = 0);
	CREATE AGGREGATE tally(*) (SFUNC = int8inc, STYPE = bigint, INITCOND = 0);
	CREATE AGGREGATE add_up(bigint) (SFUNC = int8pl, STYPE = bigint);

	CREATE TYPE stamped AS (id int, value text);
	CREATE FUNCTION later(stamped, stamped) RETURNS stamped IMMUTABLE STRICT LANGUAGE sql
	AS 'SELECT CASE WHEN $1.id > $2.id THEN $1 ELSE $2 END';
	CREATE FUNCTION later(stamped, text, int, text) RETURNS stamped IMMUTABLE LANGUAGE sql
	AS 'SELECT CASE WHEN $1.id > $3 THEN $1 ELSE ($3, $2 || $4)::public.stamped END';
	CREATE AGGREGATE latest(text, int, text) (SFUNC = later, STYPE = stamped);
	CREATE AGGREGATE latest(stamped) (SFUNC = later, STYPE = stamped);

	CREATE FUNCTION push(list anyarray, item anyelement) RETURNS anyarray IMMUTABLE LANGUAGE plpgsql
	AS 'BEGIN list := list || item; RETURN list; END';
	CREATE FUNCTION first_three(anyarray) RETURNS anyarray IMMUTABLE LANGUAGE sql
	AS 'SELECT ARRAY(SELECT * FROM unnest($1) ORDER BY 1 LIMIT 3)';
	CREATE FUNCTION join_lists(anyarray, anyarray) RETURNS anyarray IMMUTABLE LANGUAGE sql AS 'SELECT $1 || $2';
	CREATE AGGREGATE lowest(anyelement) (SFUNC = push, STYPE = anyarray, FINALFUNC = first_three);
	CREATE AGGREGATE lowest_of(anyarray) (SFUNC = join_lists, STYPE = anyarray, FINALFUNC = first_three);}
	  . rows_sql('hits', 1, 1500));

my %exact = (
	all_ok => 'bool_and(ok)',
	any_bad => 'bool_or(NOT ok)',
	all_fast => 'every(ms < 2900) FILTER (WHERE site = 1)',
	always => 'bit_and(flags::smallint | 5::smallint)',
	ever => 'bit_or(-flags::bigint)',
	odd => 'bit_xor(flags)',
	odd_bits => 'bit_xor(flags::bit(12))',
	unknown => q{hc_merged_by(nulls(ok) FILTER (WHERE site = 2), 'sum(numeric)')},
	tallied => q{hc_merged_by(tally(*), 'add_up(bigint)')},
	widened => q{hc_merged_by(add_up(-flags), 'add_up(bigint)')},
	last_seen => q{hc_merged_by(latest(visitor, id, upper('!')), 'latest(stamped)')},
	firsts => q{hc_merged_by(lowest(visitor), 'lowest_of(anyarray)')},
	spans => q{hc_merged_by(range_agg(int4range(id, id + 400)), 'range_agg(anymultirange)')});
my %digests;

if ($has_others)
{
	$exact{visitors} = 'others.hll_add_agg(others.hll_hash_text(visitor))';
	$exact{rough} = 'others.hll_add_agg(others.hll_hash_integer(flags), 6, 4)';
	$exact{joined} = 'others.hll_union_agg(others.hll_add(others.hll_empty(8, 5, 0, 1), others.hll_hash_integer(id))::others.hll(8, 5, 0, 1))';
	%digests = (latency => 'others.tdigest(ms, 100)', doubled => 'others.tdigest(ms, site / site + 1, 100) FILTER (WHERE site > 0)');
}

sub measures
{
	my %all = (%exact, %digests);

	return join ', ', map { "$all{$_} AS $_" } sort keys %all;
}

# Two tests: every tier of a rollup equals a GROUP BY over the table "hits".  A digest depends on
# the order of its values, so its count must be right, and the rank of its 90th percentile nearly so.
sub agrees
{
	my ($rollup, $test_name) = @_;
	my @names = sort keys %exact;
	my $tiers = qq{
		SELECT 'hour' AS tier, * FROM $rollup(NULL, NULL, '1 hour')
		UNION ALL SELECT 'day', * FROM $rollup(NULL, NULL, '1 day')
		UNION ALL SELECT 'month', * FROM $rollup(NULL, NULL, '1 month')};
	my $rows = q{(SELECT *, date_trunc(tier, at) AS bucket FROM hits, unnest('{hour,day,month}'::text[]) AS tier) AS r};
	my $kept = join ', ', map { "${_}::text" } @names;
	my $computed = join ', ', map { "($exact{$_})::text" } @names;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is( sql(qq{
		WITH kept AS (SELECT tier, bucket, site, $kept FROM ($tiers) AS t),
		exact AS (SELECT tier, bucket, site, $computed FROM $rows GROUP BY 1, 2, 3)
		SELECT (SELECT count(*) > 100 FROM exact), count(*)
		FROM ((TABLE exact EXCEPT ALL TABLE kept) UNION ALL (TABLE kept EXCEPT ALL TABLE exact)) AS d}),
		't|0', $test_name);
	return if !$has_others;
	return is( sql(qq{
		WITH kept AS (
			SELECT tier, bucket, coalesce(site, 0) AS site, others.tdigest_percentile(latency, 0.9) AS p90,
				sum(others.tdigest_count(latency)) AS n, coalesce(sum(others.tdigest_count(doubled)), 0) AS twice
			FROM ($tiers) AS t GROUP BY 1, 2, 3)
		SELECT bool_and(is_right) FROM (
			SELECT n = count(*) AND twice = 2 * count(r.site) AND
				abs(count(*) FILTER (WHERE ms <= p90) - 0.9 * n) <= 1.5 + 0.02 * n AS is_right
			FROM $rows JOIN kept ON (kept.tier, kept.bucket, kept.site) = (r.tier, r.bucket, coalesce(r.site, 0))
			GROUP BY kept.tier, kept.bucket, kept.site, n, twice) AS entries}),
		't', "$test_name: percentiles");
}

my $tiers = q{tiers => '{"1 day": null, "1 month": null}'};
my $refresh = q{SELECT FROM hc_refresh_rollup('r');};

sql(create_sql('r', 'hits', measures(), $tiers) . 'GRANT INSERT ON hits TO guest; GRANT SELECT ON r TO guest');
agrees('r', 'a backfill');

# The writer's own defaults for hll would make values that merge with no others.
sql(($has_others ? 'SELECT others.hll_set_defaults(10, 4, 0, 0);' : '') . 'SET ROLE guest;'
	  . rows_sql('hits', 1501, 2000) . join '', map { rows_sql('hits', $_, $_) } 2001 .. 2020);
agrees('r', 'waiting inserts');
sql($refresh . q{UPDATE hits SET ok = false, ms = ms + 1, visitor = 'new' WHERE id % 50 = 0; DELETE FROM hits WHERE id % 70 = 0});
agrees('r', 'waiting updates and deletes');
sql(join '', map { rows_sql('hits', 2001 + 20 * $_, 2020 + 20 * $_) . $refresh } 1 .. 10);
agrees('r', 'many refreshes');

# A measure that is not known again is dropped with a notice.
my $reordered = join ', ', 'count(*) AS added', measures() =~ s/ms, 100/ms, 200/r;
my ($status, undef, $notices) = $node->psql($database, qq{
	SELECT hc_alter_rollup('r', 'measures', measures || ', bit_or(id) AS ids') FROM hc_rollups;
	SELECT hc_alter_rollup('r', 'measures', \$m\$$reordered, bit_or(id) AS ids\$m\$);
	SELECT hc_alter_rollup('r', 'tiers', '{"1 day": null}');
	SELECT hc_alter_rollup('r', 'tiers', '{"1 day": null, "1 month": null}');
	SELECT hc_alter_rollup('r', 'source', NULL);
	SELECT hc_alter_rollup('r', 'source', 'hits');});
is("$status$notices", '0', 'altering drops no measure');
$exact{ids} = 'bit_or(id)';
$exact{other} = q{hc_merged_by(lowest(id), 'lowest_of(anyarray)')};
sql(qq{SELECT hc_alter_rollup('r', 'measures', measures || \$m\$, $exact{other} AS other\$m\$) FROM hc_rollups});
agrees('r', 'altered measures, tiers and source');
like(($node->psql($database, q{BEGIN; SELECT hc_alter_rollup('r', 'measures', replace(measures, '''!''', '''?''')) FROM hc_rollups}))[2],
	qr/\A[^\n]*dropping measure "last_seen"[^\n]*\z/, 'another constant makes another measure');

fails('DROP AGGREGATE lowest_of(anyarray)', qr/view r_hc_definition depends on function lowest_of/, 'the merging aggregate cannot be dropped');
sql('ALTER AGGREGATE lowest_of(anyarray) RENAME TO lowest_among;' . rows_sql('hits', 3001, 3100));
s/lowest_of/lowest_among/ for values %exact;

# A stream gets the same rows, in a large statement and in small ones.
sql('CREATE TABLE flows (LIKE hits) USING hc_stream; ALTER TABLE flows OWNER TO owner;' . create_sql('streamed', 'flows', measures(), $tiers)
	  . q{INSERT INTO flows SELECT * FROM hits WHERE id > 20; SELECT FROM hc_refresh_rollup('streamed');}
	  . join '', map { "INSERT INTO flows SELECT * FROM hits WHERE id = $_;" } 1 .. 20);
agrees('streamed', 'a stream');

sql('CREATE VIEW shown AS TABLE hits; ALTER VIEW shown OWNER TO owner;'
	  . create_sql('polled', 'shown', measures(), $tiers, q{freeze_after => '100 years'}));
agrees('polled', 'a polled source');

sql('CREATE DATABASE restored');
$node->command_ok([ 'pg_dump', '-Fc', '-f', $node->basedir . '/dump', 'postgres' ], 'a dump');
$node->command_ok([ 'pg_restore', '--exit-on-error', '-d', 'restored', $node->basedir . '/dump' ], 'a restore');
$database = 'restored';
sql(rows_sql('hits', 3101, 3200) . rows_sql('flows', 3101, 3200) . 'SELECT hc_refresh_rollup(name) FROM hc_rollups');
agrees($_, "the restored rollup $_ goes on") for 'r', 'streamed', 'polled';
is(sql(q{SELECT health, (SELECT count(*) FROM hc_check_rollup('r')) FROM hc_rollups WHERE name = 'r'}), 'ok|0', 'and matches its source');

sql(q{UPDATE hits SET ms = 2 * ms, ok = NULL WHERE id % 30 = 0 AND site = 1; DELETE FROM hits WHERE id % 40 = 0 AND site = 1;
	SELECT hc_refresh_rollup('polled')});
agrees('polled', 'a polled source that has changed');

# The other kinds of source lose a group's entries just as a table's rollup does.
for my $rollup ('streamed', 'polled')
{
	is( sql(qq{SELECT hc_delete_from_rollup('$rollup', '{"site": 1}') > 48;
			SELECT DISTINCT row_count = (SELECT count(*) FROM hits WHERE site IS DISTINCT FROM 1) FROM hc_rollup_stats('$rollup');
			SELECT count(*) FROM $rollup(NULL, NULL) WHERE site = 1}),
		"t\nt\n0", "deleting from $rollup");
}
$database = 'postgres';

# More rows and more results than can wait for one run of an aggregate.
sql(q{CREATE TABLE many (at timestamptz DEFAULT '2026-01-01Z', site int, n int);}
	  . create_sql('large', 'many', q{hc_merged_by(range_agg(int4range(2 * n, 2 * n + 1)), 'range_agg(anymultirange)') AS s})
	  . 'INSERT INTO many (n) SELECT generate_series(1, 30000); INSERT INTO many (n) SELECT generate_series(30001, 50000)');
is(sql('SELECT s = (SELECT range_agg(int4range(2 * n, 2 * n + 1)) FROM many) FROM large'), 't', 'a large entry');

# Whose rights and settings an aggregate has.
sql(q{
	SET ROLE owner;
	CREATE TABLE events (at timestamptz DEFAULT '2026-01-01Z', site int, action text);
	CREATE FUNCTION run(action text) RETURNS void LANGUAGE plpgsql AS 'BEGIN EXECUTE action; END';
	CREATE FUNCTION observe(seen text, action text) RETURNS text IMMUTABLE PARALLEL UNSAFE LANGUAGE plpgsql AS $$
	DECLARE
		here text := concat_ws(' ', current_user, current_setting('search_path'), current_setting('TimeZone'));
	BEGIN
		IF action ~ '^[A-Z]' THEN
			PERFORM public.run(action);
		ELSIF action <> here THEN
			RETURN action;
		END IF;
		RETURN CASE WHEN seen <> here THEN seen ELSE here END;
	EXCEPTION WHEN division_by_zero THEN
		RETURN NULL;
	END$$;
	CREATE AGGREGATE observed(text) (SFUNC = observe, STYPE = text);}
	  . create_sql('watched', 'events', q{hc_merged_by(observed(action), 'observed(text)') AS seen}, q{time_zone => 'Asia/Tokyo'})
	  . 'GRANT INSERT ON events TO guest; GRANT SELECT ON watched TO guest');

my $as_owner = 'owner pg_catalog, pg_temp Asia/Tokyo';
my $three_rows = 'INSERT INTO events (action) VALUES (NULL), (NULL), (NULL);';

is(sql("SET ROLE guest; $three_rows SELECT seen FROM watched"), $as_owner, 'it runs as the owner for writers and readers');
is(sql("SELECT FROM hc_refresh_rollup('watched'); SELECT seen FROM watched"), $as_owner, 'and for a superuser who refreshes');
is( sql(qq{$three_rows SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
		SELECT seen, (SELECT count(*) FROM many) FROM watched}),
	"$as_owner|50000", 'one that is parallel unsafe can be read in a parallel plan');
is(sql(q{INSERT INTO events (action) VALUES ('SET work_mem = 77'); SHOW work_mem}), '4MB', 'its settings are put back');
fails("INSERT INTO events (action) VALUES (NULL), ('$_')", qr/read-only transaction/, "it cannot $_")
  for 'INSERT INTO public.events DEFAULT VALUES', 'CREATE TEMP TABLE t ()', q{SELECT public.hc_refresh_rollup(''public.watched'')};
fails(q{INSERT INTO events (action) VALUES ('SELECT seen FROM public.watched')}, qr/cannot use a rollup/, 'nor run itself');
fails(q{INSERT INTO events (action) VALUES ('SET ROLE guest')}, qr/cannot set parameter "role"/, 'nor change its role');
fails("BEGIN; REVOKE ALL ON FUNCTION observed FROM PUBLIC, owner; $three_rows", qr/permission denied for function observed/,
	'the owner needs the right to it');

sql(q{
	CREATE FUNCTION shaky(int, int) RETURNS int LANGUAGE sql AS 'SELECT $2';
	CREATE AGGREGATE shaky(int) (SFUNC = shaky, STYPE = int);
	CREATE FUNCTION pathless(int, int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT shaky($1, $2)';
	CREATE AGGREGATE pathless(int) (SFUNC = pathless, STYPE = int);
	CREATE TABLE sales (LIKE hits, price numeric, bits varbit, byte bit(8));});

my @refusals = (
	[ 'avg(price) FILTER (WHERE ok)', qr/Keep sum\(price\) FILTER \(WHERE ok\) AS total, count\(price\) FILTER \(WHERE ok\) AS n/ ],
	[ 'percentile_cont(0.95) WITHIN GROUP (ORDER BY flags)', qr/keep tdigest\(flags, 100\) AS digest, and read tdigest_percentile\(digest, 0.95\)/ ],
	[ 'mode() WITHIN GROUP (ORDER BY visitor)', qr/Keep hc_agg\(visitor\)/ ],
	[ 'stddev(ms)', qr/AS squares/ ],
	[ 'lowest(id)', qr/hc_merged_by\(lowest\(\.\.\.\), 'that_aggregate\(integer\[\]\)'\)/ ],
	[ 'hc_sum_agg(visitor, price)', qr/HINT:.*round\(100 \* price\)::bigint/ ],
	[ 'hc_sum_agg(visitor, nothing(price))', qr/HINT:\s+No function matches/ ],
	[ 'tdigest(ms, 100)', qr/CREATE EXTENSION tdigest/ ],
	[ 'hll_add_agg(visitor)', qr/hll_hash_text/ ],
	[ 'bit_or(bits)', qr/bit strings of any length/ ],
	[ q{hc_merged_by(avg(price), 'avg(numeric)')}, qr/Keep sum\(price\)/ ],
	[ q{hc_merged_by(nulls(ok), 'avg(numeric)')}, qr/cannot use avg\(numeric\) to merge/ ],
	[ q{hc_merged_by(sum(price), 'max(numeric)')}, qr/Write the call alone/ ],
	[ q{hc_merged_by(tally(*), 'sum(bigint)')}, qr/sum\(bigint\) cannot merge.*\n.*one argument of type bigint/ ],
	[ q{hc_merged_by(tally(*), 'abs(bigint)')}, qr/cannot merge/ ],
	[ q{hc_merged_by(tally(*), 'count("any")')}, qr/cannot merge/ ],
	[ q{hc_merged_by(tally(*), 'lowest_among(anyarray)')}, qr/cannot merge/ ],
	[ q{hc_merged_by(tally(*), NULL)}, qr/NULL or no constant/ ],
	[ q{hc_merged_by(id, 'add_up(bigint)')}, qr/must be one call of an aggregate/ ],
	[ q{hc_merged_by(add_up(DISTINCT id), 'add_up(bigint)')}, qr/DISTINCT/ ],
	[ q{hc_merged_by(rank(1) WITHIN GROUP (ORDER BY id), 'add_up(bigint)')}, qr/ORDER BY/ ],
	[ q{hc_merged_by(nulls((id, ok)), 'sum(numeric)')}, qr/argument of type record/ ],
	[ q{hc_merged_by(latest(visitor, id, visitor), 'latest(stamped)')}, qr/a column in argument 3/ ],
	[ q{hc_merged_by(latest(visitor, id, random()::text), 'latest(stamped)')}, qr/volatile function random/ ],
	[ q{hc_merged_by(shaky(id), 'max(int)')}, qr/volatile function shaky/ ],
	[ q{hc_merged_by(pathless(id), 'max(int)')}, qr/run with search_path set to/ ]);
push @refusals,
  [ 'others.tdigest(ms, 5)', qr/compression/ ],
  [ 'others.tdigest(ms, flags)', qr/a column in argument 2/ ],
  [ 'others.tdigest_percentile(ms, 100, 0.5)', qr/Keep tdigest\(ms, 100\)/ ],
  [ 'others.hll_add_agg(others.hll_hash_integer(id), 99)', qr/log2m/ ],
  [ 'others.hll_union_agg(visitor::others.hll)', qr/hll with any parameters/ ]
  if $has_others;
fails(create_sql('bad', 'sales', "$_->[0] AS m"), $_->[1], "refuses $_->[0]") for @refusals;

fails('BEGIN;' . create_sql('bad', 'sales', 'hc_sum_agg(visitor, flags) AS m') . q{INSERT INTO sales (id, at, visitor, flags) VALUES (1, now(), 'a', -1)},
	qr/cannot be negative\n.*FILTER \(WHERE weight < 0\)/, 'a refund is told how to count');
fails('BEGIN;' . create_sql('bad', 'sales', 'bit_or(byte) AS m')
	  . q{SELECT hc_alter_rollup('bad', 'source', NULL); ALTER TABLE sales ALTER byte TYPE bit(16); SELECT hc_alter_rollup('bad', 'source', 'sales')},
	qr/would take values of another type/, 'bit strings keep their length');
if ($has_others)
{
	fails("UPDATE hits SET ms = '$_' WHERE id = 1", qr/cannot be $_/, "a digest takes no $_") for 'NaN', '-Infinity';
	fails(q{BEGIN; CREATE VIEW spoilt AS SELECT at, site, 'NaN'::float8 AS ms FROM hits;}
		  . create_sql('bad', 'spoilt', 'others.tdigest(ms, 100) AS m', q{freeze_after => '100 years'}),
		qr/cannot be NaN/, 'not from a polled source either');
	fails('BEGIN;' . create_sql('bad', 'sales', 'others.tdigest(ms, flags, 100) AS m') . q{INSERT INTO sales (id, at, ms, flags) VALUES (1, now(), 1, 0)},
		qr/must be positive/, 'nor a count of 0');
}

done_testing();
