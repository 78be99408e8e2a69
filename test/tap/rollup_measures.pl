# The "measures" of a rollup: what they may be, whose rights they run with, and what they depend on.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $node = new_node('main');

$node->start;

sub sql
{
	my ($sql) = @_;

	return $node->safe_psql('postgres', "SET client_min_messages = warning; SET timezone = 'UTC'; $sql");
}

sub create_sql
{
	my ($measures, @options) = @_;
	my $arguments = join ', ', q{'r', source => 'hits', time_column => 'at'}, "measures => \$m\$$measures\$m\$", @options;

	return "SELECT FROM hc_create_rollup($arguments);";
}

sub fails
{
	my ($sql, $pattern, $test_name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return query_fails_like($node, $sql, $pattern, $test_name);
}

my $table = q{
	DROP TABLE IF EXISTS hits CASCADE;
	CREATE TABLE hits (at timestamptz DEFAULT '2026-01-01Z', site int, url text, bytes int, ip inet,
		props jsonb, tags text[], price numeric(6, 2), ratio float8, took interval, epoch bigint);};
my $rows = q{
	INSERT INTO hits SELECT '2026-01-01Z'::timestamptz + n * interval '1 minute', n % 3, '/' || nullif(n % 5, 0),
		nullif(n % 11, 3), '10.0.0.0'::inet + n * 37 % 900, jsonb_build_object('browser', n % 4),
		(ARRAY['x', NULL, 'y'])[1:n % 4], n / 7.0, n / 4.0, n * interval '1 ms'
	FROM generate_series(1, 200) n;};

sql("CREATE EXTENSION sketch; $table $rows");

# The view equals the same select list over the source, in its values and its types.
my $measures = q{
	count(*) AS hits, count(url) AS "With URL", count(*) FILTER (WHERE bytes > 100) AS none, -- a comment
	sum(bytes) AS bytes, sum(bytes::bigint * 2) AS doubled, sum(price) AS price, sum(ratio) AS ratio,
	sum(took) AS took, sum(bytes) FILTER (WHERE site = 1) AS of_one, min(at) AS first, max(ip) AS last_ip,
	min(url COLLATE "POSIX") AS least, max(tags) AS most, hc_agg(url) AS urls,
	hc_sum_agg(url, bytes) AS url_bytes, hc_spread_agg(url, ip) AS visitors,
	hc_agg(network(set_masklen(ip, 24)), hc_fit(4000)) AS subnets, hc_agg(props ->> 'browser') AS browsers,
	hc_agg(url) FILTER (WHERE bytes > 100) AS failing, hc_each_agg(tags) AS tags, hc_agg(hits.site) AS sites,
	hc_agg(CASE WHEN bytes > 5 THEN 'large' ELSE 'small' END, heavykeeper(64)) AS sizes -- and another};
my $exact = "SELECT date_trunc('hour', at) AS bucket, site, $measures\n FROM hits GROUP BY 1, 2";

sql(create_sql($measures, q{group_by => '{site}'}) . "CREATE VIEW exact AS $exact;");

my $columns = q{SELECT attname, format_type(atttypid, NULL), attcollation FROM pg_attribute WHERE attnum > 0 AND attrelid};

is(sql("$columns = 'r'::regclass ORDER BY attnum"), sql("$columns = 'exact'::regclass ORDER BY attnum"),
	'the columns are those of the select list');

my $readable = sql(
	q{SELECT string_agg(format(CASE atttypid WHEN 'sketch'::regtype
		THEN '(SELECT array_agg(t ORDER BY item) FROM hc_topk(%I, 100) t)' ELSE '%I' END, attname), ', ' ORDER BY attnum)
	FROM pg_attribute WHERE attrelid = 'exact'::regclass AND attnum > 0});

for my $step ('SELECT', $rows, q{SELECT hc_refresh_rollup('r')},
	'UPDATE hits SET bytes = 1, price = -price WHERE bytes = 10; DELETE FROM hits WHERE url IS NULL',
	q{SELECT hc_refresh_rollup('r')})
{
	sql($step);
	is(sql("SELECT $readable FROM r ORDER BY 1, 2"), sql("SELECT $readable FROM exact ORDER BY 1, 2"),
		'the values are those of GROUP BY after ' . ($step =~ /(\w+)/)[0]);
}

my $triggers = q{SELECT count(*) FROM pg_trigger WHERE tgrelid = 'hits'::regclass};
my $many = sql($triggers);

sql($table . create_sql('count(*) AS n'));
is(sql($triggers), $many, 'one measure has as many triggers as many');
is(sql(q{INSERT INTO hits DEFAULT VALUES; SELECT n FROM r}), 1, 'a rollup needs no sketch');

sql($table . create_sql('hc_agg(url) AS a, hc_sum_agg(url, bytes) AS b, hc_spread_agg(url, ip) AS c, max(url) AS d'));
is( sql(q{INSERT INTO hits (url, bytes, ip) VALUES ('/needle', 1, '::1');
		SELECT regexp_count(q::text, 'needle') FROM r_hc_queue AS q}),
	1,
	'an input that several measures use is queued once');

# Refusals name what is refused.
sql(qq{$table
	CREATE FUNCTION shaky(text) RETURNS text LANGUAGE sql VOLATILE RETURN \$1;
	CREATE AGGREGATE public.sum(text) (SFUNC = textcat, STYPE = text);
	CREATE TABLE other (x int);});
for (
	[ 'hc_agg((SELECT 1)) AS m', qr/subquer/i ],
	[ 'count(*) FILTER (WHERE site IN (TABLE other)) AS m', qr/subquer/i ],
	[ 'count(*) OVER () AS m', qr/window/i ],
	[ 'sum(row_number() OVER ()) AS m', qr/window/i ],
	[ 'sum(random()) AS m', qr/random/ ],
	[ 'count(*) FILTER (WHERE at > now()) AS m', qr/now/ ],
	[ 'hc_agg(shaky(url)) AS m', qr/shaky/ ],
	[ q{hc_agg(to_char(at, 'Day')) AS m}, qr/to_char/ ],
	[ 'hc_agg(at::date) AS m', qr/date|immutable/i ],
	[ 'hc_agg(at::text) AS m', qr/immutable|stable/i ],
	[ 'max(current_user) AS m', qr/current_user|immutable/i ],
	[ 'avg(bytes) AS m', qr/avg/ ],
	[ 'hc_entropy_agg(url) AS m', qr/hc_entropy_agg/ ],
	[ 'public.sum(url) AS m', qr/sum/ ],
	[ 'count(DISTINCT url) AS m', qr/DISTINCT/ ],
	[ 'hc_agg(url ORDER BY at) AS m', qr/ORDER BY/ ],
	[ 'hc_agg(unnest(tags)) AS m', qr/set-returning/ ],
	[ 'sum(bytes) + 1 AS m', qr/aggregate/ ],
	[ 'url AS m', qr/aggregate/ ],
	[ '*', qr/ERROR/ ],
	[ 'count(*)', qr/name/ ],
	[ 'count(*) AS m, sum(bytes) AS m', qr/"m"/ ],
	[ 'count(*) AS bucket', qr/"bucket"/ ],
	[ 'count(*) AS bucket_end', qr/"bucket_end"/ ],
	[ 'count(*) AS site', qr/"site"/ ],
	[ 'hc_agg(nowhere) AS m', qr/"nowhere" does not exist/ ],
	[ 'max(ctid) AS m', qr/system column|ctid/ ],
	[ 'count(hits.*) AS m', qr/whole.row/i ],
	[ 'sum($1::int) AS m', qr/parameter/ ],
	[ 'hc_agg(url, heavycache(bytes)) AS m', qr/template/ ],
	[ q{hc_agg(url, hc_add(heavycache(), 'x')) AS m}, qr/template.*empty/ ],
	[ q{}, qr/measures/ ],
	map { [ "count(*) AS m $_", qr/select list|syntax error/ ] } 'FROM other', 'WHERE true', 'GROUP BY site',
	'HAVING true', 'ORDER BY 1', 'LIMIT 1', 'UNION SELECT 1', 'INTO made', 'FOR UPDATE', 'WINDOW w AS ()', '; SELECT 1')
{
	fails(create_sql($_->[0], q{group_by => '{site}'}), $_->[1], "refused: $_->[0]");
}
fails(create_sql('DISTINCT count(*) AS m'), qr/select list/, 'refused: DISTINCT');
fails(create_sql('count(*) AS m', $_), qr/measures/, "refused beside $_")
  for (q{key => 'url'}, q{weight => 'bytes'}, 'template => heavycache()');
fails(q{SELECT hc_create_rollup('r', 'hits', time_column => 'at')}, qr/"key".*"measures"|"measures".*"key"/s,
	'refused: neither key nor measures');
fails(create_sql(join ', ', map { "sum(bytes + $_) AS m$_" } 1 .. 2000), qr/at most \d+ measures/, 'refused: too many');

# Mistakes that have a cure
fails(q{SELECT hc_create_rollup('r', 'hits', 'lower(url)', 'at')}, qr/HINT:.*measures/, 'an expression as the key');
fails(q{SELECT hc_create_rollup('r', 'hits', 'url', 'epoch')}, qr/HINT:.*to_timestamp/, 'an epoch as the time');
fails(create_sql('hc_agg(url) AS urls') . q{SELECT hc_create_rollup('r2', 'r', 'urls', 'bucket')},
	qr/HINT:.*tiers/, 'a rollup as the source');

# A row on which a measure fails is refused, and the refresh goes on.
sql($table . create_sql('sum(100 / bytes) FILTER (WHERE site <> 0) AS q, hc_sum_agg(url, site) AS s, hc_each_agg(tags) AS t'));
sql(q{INSERT INTO hits (site, bytes, url) VALUES (1, 10, '/'), (0, 0, '/')});
fails('INSERT INTO hits (site, bytes) VALUES (1, 0)', qr/division by zero/, 'an INSERT on which a measure fails');
fails("COPY hits (site, bytes) FROM STDIN;\n1\t0\n\\.\n", qr/division by zero/, 'a COPY');
fails('UPDATE hits SET site = 2', qr/division by zero/, 'an UPDATE that takes a row through the filter');
fails(q{INSERT INTO hits (site, url) VALUES (-1, '/')}, qr/negative/, 'a negative weight');
fails(q{INSERT INTO hits (site, url) VALUES (1, repeat('x', 2000000))}, qr/ERROR/, 'a key that is too long');
fails(q{INSERT INTO hits (tags) VALUES (ARRAY[repeat('x', 2000000)])}, qr/ERROR/, 'an element that is too long');
is(sql(q{SELECT FROM hc_refresh_rollup('r'); SELECT q, hc_total(s) FROM r}), '10|1', 'no refused row is counted');

# Rows that came without a write cannot be refused, but must not hold up the others.
sql(q{DROP TABLE hits CASCADE;
	CREATE TABLE hits (at timestamptz DEFAULT '2026-01-01Z', site int, bytes int) PARTITION BY LIST (site);
	CREATE TABLE one PARTITION OF hits FOR VALUES IN (1);
	CREATE TABLE two (LIKE hits INCLUDING DEFAULTS);
	INSERT INTO two (site, bytes) VALUES (2, 0);}
	  . create_sql('sum(100 / bytes) AS q', q{group_by => '{site}'})
	  . 'ALTER TABLE hits ATTACH PARTITION two FOR VALUES IN (2); INSERT INTO hits (site, bytes) VALUES (1, 10)');

my ($status, $output, $messages) = $node->psql('postgres', q{SELECT FROM hc_refresh_rollup('r');
	SELECT rows_waiting, health <> 'ok', (SELECT q FROM r WHERE site = 1) FROM hc_rollups});

is("$status $output", '0 0|t|10', 'an attached row on which a measure fails blocks no refresh');
like($messages, qr/WARNING.*left out 1 row/, 'which warns of it');
is( sql(q{DELETE FROM hits WHERE bytes = 0; INSERT INTO two (site, bytes) VALUES (2, 50);
		SELECT FROM hc_refresh_rollup('r'); SELECT sum(q) FROM r}),
	12,
	'and the row can be deleted');

# A function can reject a value with any code.  One that fails for want of a table has judged no row.
sub attach_failing_sql
{
	my ($code) = @_;

	return qq{DROP TABLE hits CASCADE;
		CREATE TABLE hits (at timestamptz DEFAULT '2026-01-01Z', bytes int) PARTITION BY LIST (bytes);
		CREATE TABLE rest (LIKE hits INCLUDING DEFAULTS); INSERT INTO rest (bytes) VALUES (0), (7);
		CREATE OR REPLACE FUNCTION picky(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE
		AS 'BEGIN IF n = 0 THEN RAISE $code; END IF; RETURN n; END';}
	  . create_sql('sum(picky(bytes)) AS q')
	  . q{ALTER TABLE hits ATTACH PARTITION rest DEFAULT; SELECT FROM hc_refresh_rollup('r');};
}

is(sql(attach_failing_sql($_) . q{DELETE FROM hits WHERE bytes = 0; SELECT q, health <> 'ok' FROM r, hc_rollups}),
	'7|t', "a row that raises $_ blocks neither a refresh nor its DELETE")
  for qw(syntax_error feature_not_supported case_not_found internal_error);
fails(attach_failing_sql($_), qr/$_/, "$_ leaves no row out, and fails the refresh") for qw(undefined_table deadlock_detected);

# A statement's chunks are written many at a time, of which some are stored out of line.
is( sql($table . create_sql('count(*) AS n, hc_agg(url) AS urls', q{group_by => '{site}'})
		  . q{INSERT INTO hits (site, url) SELECT nullif(n, 7), repeat('x', CASE WHEN n % 100 = 0 THEN 20000 ELSE 1 END)
				FROM generate_series(1000, 1, -1) n;
			SELECT count(*), sum(n), sum(length((hc_top_items(urls, 1))[1])) FROM r}),
	'1000|1000|200990',
	'a statement whose every row is of another group');

# Renames and dependencies
sql(qq{$table
	CREATE SCHEMA tools;
	CREATE TYPE tools.size AS ENUM ('small', 'large');
	CREATE FUNCTION tools.section(text) RETURNS text LANGUAGE sql IMMUTABLE RETURN left(\$1, 2);
	SET search_path = tools, public;}
	  . create_sql(q{hc_agg(section(url)) AS sections, hc_agg(CASE WHEN bytes > 5 THEN 'large'::size END) AS sizes}) =~
	  s/'r'/'public.r'/r);
fails('DROP FUNCTION tools.section', qr/depend/, 'a function that a measure uses cannot be dropped');
fails('DROP TYPE tools.size', qr/depend/, 'nor a type');
fails('ALTER TABLE hits DROP bytes', qr/depend/, 'nor a column');
is( sql(q{INSERT INTO hits (url, bytes) VALUES ('/a/1', 9);
		ALTER FUNCTION tools.section RENAME TO head; ALTER TYPE tools.size RENAME TO bulk;
		ALTER SCHEMA tools RENAME TO kit; ALTER TABLE hits RENAME url TO page; ALTER TABLE hits DROP site;
		INSERT INTO hits (page, bytes) VALUES ('/a/2', 9), ('/b', 1);
		SELECT FROM hc_refresh_rollup('r');
		UPDATE hits SET page = '/a/3' WHERE page = '/b';
		SELECT hc_frequency(sections, '/a'), hc_total(sizes) FROM r}),
	'3|2',
	'measures follow renames');
is( sql(q{DROP FUNCTION kit.head CASCADE; INSERT INTO hits DEFAULT VALUES;
		SELECT count(*) FROM (SELECT relname FROM pg_class UNION ALL SELECT proname FROM pg_proc
			UNION ALL SELECT tgname FROM pg_trigger) AS objects WHERE relname ~ '^r($|_hc_)'}),
	0,
	'CASCADE takes the whole rollup, and writes go on');

# Measures run as the owner, with the restrictions of REFRESH MATERIALIZED VIEW.
sql(qq{$table
	CREATE ROLE keeper; CREATE ROLE writer; CREATE ROLE reader;
	GRANT CREATE ON SCHEMA public TO keeper; ALTER TABLE hits OWNER TO keeper; GRANT ALL ON hits TO writer;
	SET ROLE keeper;
	CREATE FUNCTION who(url text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS \$\$ BEGIN
		IF url = '/role' THEN PERFORM set_config('role', 'none', false); END IF;
		IF url = '/setting' THEN PERFORM set_config('work_mem', '77MB', false); END IF;
		RETURN current_user || ' ' || (current_setting('search_path') ~ 'public');
	END \$\$;
	REVOKE ALL ON FUNCTION who FROM PUBLIC;
	RESET ROLE;
	INSERT INTO hits (url) VALUES ('/backfilled');}
	  . create_sql('hc_agg(who(url)) AS roles')
	  . 'GRANT SELECT ON r TO reader');

my $roles = 'SELECT item, frequency FROM r, hc_topk(roles)';

is(sql("SET ROLE writer; INSERT INTO hits (url) VALUES ('/'); SET ROLE reader; $roles"),
	'keeper false|2', 'a backfill and a write run as the owner, on a fixed search path');
is(sql("SET ROLE writer; UPDATE hits SET url = '/x'; SET ROLE reader; $roles"), 'keeper false|2', 'so does a read');
is(sql("SELECT FROM hc_refresh_rollup('r'); $roles"), 'keeper false|2', 'and a refresh');
fails(q{INSERT INTO hits (url) VALUES ('/role')}, qr/cannot set parameter "role"/, 'a measure cannot change the role');
is(sql(q{SET work_mem = '5MB'; INSERT INTO hits (url) VALUES ('/setting'); SHOW work_mem}),
	'5MB', q{nor the writer's settings});

my $range = q{SELECT hc_total(roles) FROM r('-infinity', 'infinity')};

is(sql("SET ROLE reader; $range"), 3, 'whoever may read the view may call the function');
fails("SET ROLE writer; $range", qr/permission denied/, 'and nobody else');
fails("REVOKE SELECT ON r FROM reader; SET ROLE reader; $range", qr/permission denied/, 'nor after REVOKE');
fails("SET ROLE writer; SELECT $_", qr/must be owner|permission denied/, "a stranger cannot call $_")
  for q{hc_check_rollup('r')}, q{hc_forget_in_rollup('r', 'x')};

done_testing();
