# Changing a rollup without losing its history, and erasing a key from it.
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

sub alter_sql
{
	my ($setting, $value) = @_;

	return "SELECT FROM hc_alter_rollup('r', '$setting', " . (defined $value ? "\$v\$$value\$v\$" : 'NULL') . ');';
}

sub rows_sql
{
	my ($day, $count) = @_;

	return qq{INSERT INTO hits SELECT '2026-01-0$day 00:00Z'::timestamptz + n % 24 * interval '1 hour', n % 2, '/' || n % 3, 2
		FROM generate_series(1, $count) n;};
}

my $measures = 'count(*) AS hits, hc_agg(url) AS urls';
my $refresh = q{SELECT FROM hc_refresh_rollup('r');};
my $health = 'SELECT health FROM hc_rollups;';

# The rollup has 100 rows of 1 January as history, 200 of the 2nd stored, and 10 more waiting.
sub start
{
	my ($what) = @_;

	$what //= "measures => '$measures'";
	return sql(
		q{DROP SCHEMA IF EXISTS public CASCADE; CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO PUBLIC;
		CREATE EXTENSION sketch;
		CREATE TABLE hits (at timestamptz, site int, url varchar(20), bytes int) PARTITION BY RANGE (at);
		CREATE TABLE jan1 PARTITION OF hits FOR VALUES FROM ('2026-01-01Z') TO ('2026-01-02Z');
		CREATE TABLE rest PARTITION OF hits DEFAULT;}
		  . rows_sql(1, 100)
		  . rows_sql(2, 200)
		  . qq{SELECT FROM hc_create_rollup('r', source => 'hits', time_column => 'at', group_by => '{site}',
				tiers => '{"1 day": null}', $what);
			GRANT SELECT ON r TO reader; DROP TABLE jan1; $refresh}
		  . rows_sql(2, 10));
}

# The value of an aggregate for each day, from the days' buckets and then from the hours'.
sub by_day
{
	my ($aggregate) = @_;

	return join q{}, map {
		qq{SELECT string_agg(coalesce(v::text, 'NULL'), ' ' ORDER BY day)
		FROM (SELECT bucket::date, $aggregate FROM r(NULL, NULL, '$_') GROUP BY 1) AS days (day, v);}
	} '1 day', '1 hour';
}

sub days_are
{
	my ($sql, $aggregate, $expected, $test_name) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(sql($sql . by_day($aggregate) . $refresh . by_day($aggregate) . $health), "$expected\n" x 4 . 'ok', $test_name);
}

sql('CREATE ROLE reader');

# Measures
start();
sql('CREATE VIEW mine AS SELECT bucket, urls FROM r; CREATE VIEW ranged AS SELECT urls FROM r(NULL, NULL)');
days_are(alter_sql('measures', "$measures, sum(bytes) AS bytes, count(bytes) AS sized"), 'sum(bytes)', 'NULL 420',
	'a new measure is filled from the rows that remain, and is NULL before');
days_are(q{}, 'sum(sized)', 'NULL 210', 'also a count');
days_are(q{}, 'sum(hc_total(urls))', '100 210', 'the others keep their history');
days_are(rows_sql(2, 5) . q{DELETE FROM hits WHERE at = '2026-01-02 00:00Z';}, 'sum(bytes)', '' . 'NULL ' . 2 * (215 - 8),
	'and it follows writes');
is(sql('SELECT sum(hc_total(urls)) FROM mine; SELECT sum(hc_total(urls)) FROM ranged'), "307\n307", q{users' views go on});
is(sql('SET ROLE reader; SELECT sum(bytes) FROM r; SELECT sum(bytes) FROM r(NULL, NULL)'), "414\n414", 'and their grants');
query_fails_like($node, alter_sql('measures', 'count(*) AS hits'), qr/depend/, 'a measure that a view uses cannot be dropped');
sql('DROP VIEW mine, ranged');
days_are(rows_sql(2, 3) . alter_sql('measures', 'sum(bytes) AS bytes, count(*) AS hits'), 'sum(hits)', '100 210',
	'dropping a measure leaves the others');
is(sql(q{SET ROLE reader; SELECT json_object_keys(to_json(r)) FROM (TABLE r LIMIT 1) AS r}),
	"bucket\nsite\nbytes\nhits", 'in the order given, and with the grants');
is(sql('ALTER TABLE hits DROP url; SELECT sum(hits) FROM r'), 310, 'and frees the columns that it alone used');

start();
query_fails_like($node, alter_sql('measures', "$measures, sum(1 / (bytes - 2)) AS bad"), qr/division by zero/,
	'a measure that fails on a row of the source is refused');
days_are(q{}, 'sum(hits)', '100 210', 'and nothing is lost');

# The stored form of these differs from what their text parses to.
my $reworded = q{count(*) FILTER (WHERE url IN ('/0', '/1', '/2')) AS listed,
	count(*) FILTER (WHERE bytes BETWEEN 1 AND 5 AND site >= 0) AS small};

start("measures => \$m\$$reworded\$m\$");
days_are(alter_sql('measures', "$reworded, count(*) AS hits"), q{sum(listed) || '/' || sum(small)}, '100/100 210/210',
	'a measure that is given in the same words keeps its history');
days_are(alter_sql('source', undef) . 'ALTER TABLE hits ALTER url TYPE text;' . alter_sql('source', 'hits')
	  . alter_sql('measures', $reworded =~ s/listed/renamed/r),
	'sum(renamed)', '100 210', 'also under another name, and over a wider column');

start(q{measures => $m$count(*) FILTER (WHERE at > '2025-12-31 00:00Z' AND bytes > 0.1234567890123456::float8) AS hits$m$});
days_are(
	q{SET DateStyle = 'SQL, DMY'; SET extra_float_digits = -3; SET timezone = 'Asia/Kolkata';
	SELECT FROM hc_alter_rollup('r', 'measures', (SELECT measures FROM hc_rollups) || ', sum(bytes) AS bytes');
	SET timezone = 'UTC';},
	'sum(hits)', '100 210', q{and so does one from hc_rollups, whatever the session's settings});

# Tiers
start();
is( sql(alter_sql('tiers', '{"1 day": null, "6 hours": null, "1 month": null}')
		  . join q{}, map { "SELECT count(*), sum(hits), sum(hc_total(urls)) FROM r(NULL, NULL, '$_');" } '6 hours', '1 month'),
	"16|310|310\n2|310|310",
	'a new tier is filled from finer ones, history and all');
is(sql(rows_sql(3, 10) . q{DELETE FROM hits WHERE at = '2026-01-02 00:00Z';} . $refresh . 'SELECT sum(hits) FROM r(NULL, NULL)'),
	312, 'and follows writes');
is(sql(alter_sql('tiers', undef) . 'SELECT max(bucket_end - bucket), sum(hits) FROM r(NULL, NULL)'),
	'01:00:00|312', 'tiers can be dropped');
query_fails_like($node, alter_sql('tiers', '{"90 minutes": null}'), qr/whole buckets/, 'new tiers must nest');

start();
is( sql(alter_sql('retention', '1 hour') . $refresh . alter_sql('tiers', '{"6 hours": null, "1 day": null, "1 month": null}')
		  . q{SELECT sum(hits) FROM r(NULL, NULL, '1 month'); SELECT sum(hits) FROM r('2026-01-01 06:00Z', '2026-01-01 12:00Z')}),
	"310\n100",
	'a tier that could not be filled is not used for the times that it lacks');

# The template
start(q{key => 'url'});
days_are(alter_sql('template', sql('SELECT heavycache(64)')) . rows_sql(3, 10), 'sum(hc_total(sketch))', '100 210 10',
	'a new template keeps the history');
is(sql(q{SELECT DISTINCT (hc_info(sketch)).capacity FROM r WHERE bucket >= '2026-01-03Z'}), 64, 'and sizes new buckets');
is(sql(alter_sql('template', 'heavycache(128)') . 'SELECT (hc_info(template)).capacity FROM hc_rollups'),
	128, 'it can be written as a call');
query_fails_like($node, alter_sql('template', sql("SELECT $_")), qr/algorithm|seed/, "$_ would not merge with the history")
  for 'heavykeeper(64)', 'heavycache(seed => 5)';

start();
days_are(alter_sql('measures', 'count(*) AS hits, hc_agg(url, heavycache(64)) AS urls'), 'sum(hc_total(urls))', '100 210',
	q{a measure's new template keeps its history});

# The source
for my $widen ('url TYPE varchar(200)', 'url TYPE text', 'site TYPE bigint', 'bytes TYPE bigint')
{
	start("measures => '$measures, sum(bytes) AS bytes, hc_agg(bytes) AS sizes'");
	query_fails_like($node, "ALTER TABLE hits ALTER $widen", qr/hc_alter_rollup/, "the error for $widen gives the cure");
	days_are(alter_sql('source', undef) . "ALTER TABLE hits ALTER $widen;" . rows_sql(2, 5) . alter_sql('source', 'hits')
		  . $refresh . rows_sql(1, 0) . rows_sql(3, 7),
		q{concat_ws('/', sum(hits), hc_total(hc_union_agg(urls)), sum(bytes), hc_total(hc_union_agg(sizes)))},
		'100/100/200/100 215/215/430/215 7/7/14/7', "which works for $widen");
	is(sql('SELECT hc_total(hc_union_agg(urls)), hc_total(hc_union_agg(sizes)) FROM r'), '322|322', 'old and new sketches merge');
}

start();
is( sql(alter_sql('source', undef) . "DROP TABLE hits; $refresh"
		  . 'SET ROLE reader; SELECT sum(hits) FROM r; SELECT sum(hits) FROM r(NULL, NULL); SELECT source IS NULL FROM hc_rollups'),
	"310\n310\nt",
	'a rollup without a source outlives the table');
sql('CREATE TABLE hits (site int, at timestamptz)');
query_fails_like($node, alter_sql('source', 'hits'), qr/"url"/, 'a new source must have the columns');
sql('DROP TABLE hits; CREATE TABLE hits (at timestamptz, site int, url point)');
query_fails_like($node, alter_sql('source', 'hits'), qr/type/, 'of types that suit the history');
days_are('ALTER TABLE hits DROP url, ADD url text, ADD bytes int;' . rows_sql(3, 7) . alter_sql('source', 'hits') . $refresh,
	'sum(hits)', '100 210 7', 'a table of other rows adds to the history');

start();
is( (   $node->psql(
			'postgres',
			'ALTER TABLE hits RENAME TO old_hits; CREATE TABLE hits AS TABLE old_hits;' . alter_sql('source', 'hits')))[2],
	q{},
	'pointing at the table that has taken the name gives no warning of that');

# A lost trigger is either prevented or repaired.
start();
for my $trigger (split /\n/, sql(q{SELECT tgname FROM pg_trigger WHERE tgrelid = 'hits'::regclass}))
{
	start();
	$node->psql('postgres', qq{DROP TRIGGER "$trigger" ON hits});
	days_are(rows_sql(2, 5) . alter_sql('source', 'hits') . $refresh . rows_sql(2, 5), 'sum(hits)', '100 220',
		"DROP TRIGGER $trigger loses nothing");
}

is( sql(alter_sql('on_reload', 'replace') . alter_sql('source_retention', '3 days')
		  . 'SELECT on_reload, source_retention FROM hc_rollups'),
	'replace|3 days',
	'on_reload and source_retention can be set');
query_fails_like($node, alter_sql('on_reload', 'merge'), qr/add.*replace/s, 'on_reload has two values');
query_fails_like($node, alter_sql('source_retention', '-1 day'), qr/source_retention/, 'source_retention is not negative');

# Erasure
start("measures => '$measures, hc_sum_agg(url, bytes) AS url_bytes, hc_spread_agg(url, site) AS sites, hc_agg(bytes) AS sizes'");

sub naming
{
	my ($measure, $item) = @_;

	return join q{}, map {
		"SELECT count(*) FILTER (WHERE '$item' = ANY (hc_top_items($measure, 10))), sum(hc_total($measure)) FROM r(NULL, NULL, '$_');"
	} '1 hour', '1 day';
}

# Each of the 48 hours has one site and one URL, and each site's day has all three.
is(sql(naming('urls', '/1')), "16|310\n4|310", 'a key is named in every tier');
is(sql(q{SELECT hc_forget_in_rollup('r', '/1', 'urls')}), 20, 'hc_forget_in_rollup returns how many sketches changed');
is(sql(naming('urls', '/1') . $refresh . naming('urls', '/1')), join("\n", ('0|310') x 4),
	'the name is gone, also from the rows that were waiting, and the totals stay');
is(sql(naming('url_bytes', '/1')), "16|620\n4|620", 'other measures keep it');
is(sql(q{SELECT hc_forget_in_rollup('r', '/1')}), 40, 'without a measure it goes from all that have it');
is(sql(q{SELECT hc_forget_in_rollup('r', '/1')}), 0, 'and then nothing is left to forget');
is(sql(q{SELECT hc_forget_in_rollup('r', 2, 'sizes')}), 52, 'a key can be of another type');
query_fails_like($node, qq{SELECT hc_forget_in_rollup('r', '/1', '$_')}, qr/"$_"/, "$_ is no sketch to forget in")
  for qw(hits nowhere);

done_testing();
