# What a rollup costs, in ways that need no clock: pages read, WAL written, bytes stored, accuracy lost.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $node = new_node('main');

$node->append_conf('postgresql.conf', "autovacuum = off\njit = off\nmax_prepared_transactions = 1\nwal_level = replica");
$node->start;

sub sql
{
	my ($sql) = @_;

	return $node->safe_psql('postgres', "SET client_min_messages = warning; SET timezone = 'UTC'; $sql");
}

# A partition whose detach was interrupted takes rows.  The prepared transaction holds the detach up.
sql(q{CREATE EXTENSION sketch;
	CREATE TABLE hits (at date DEFAULT '2026-01-01', site int, url text) PARTITION BY RANGE (at);
	CREATE TABLE jan1 PARTITION OF hits FOR VALUES FROM ('2026-01-01') TO ('2026-01-02');
	SELECT hc_create_rollup('r', 'hits', 'url', 'at', '1 day');
	BEGIN; INSERT INTO hits (url) VALUES ('/'); PREPARE TRANSACTION 'open'});
query_fails_like($node, q{SET lock_timeout = '100ms'; ALTER TABLE hits DETACH PARTITION jan1 CONCURRENTLY},
	qr/lock timeout/, 'a detach is interrupted');
is( sql(q{COMMIT PREPARED 'open'; INSERT INTO jan1 (url) VALUES ('/'); SELECT FROM hc_refresh_rollup('r');
		ALTER TABLE hits DETACH PARTITION jan1 FINALIZE; SELECT FROM hc_refresh_rollup('r');
		ALTER TABLE hits ATTACH PARTITION jan1 DEFAULT; SELECT FROM hc_refresh_rollup('r');
		SELECT hc_total(sketch), health FROM r, hc_rollups}),
	'2|ok',
	'its partition takes rows, which count once when it is attached again');

# One group's read, among 10,000 groups, with 20,000 changes of the others waiting and as many dead.
my $others = q{INSERT INTO hits (site, url) SELECT 100 + n % 9000, '/' FROM generate_series(1, 20000) n;};

sql(q{DROP TABLE hits CASCADE;
	CREATE TABLE hits (at date DEFAULT '2026-01-01', site int, url text);
	INSERT INTO hits (site, url) SELECT n, '/' FROM generate_series(1, 10000) n;
	CREATE TABLE chosen AS SELECT 7 AS site;
	SELECT hc_create_rollup('r', 'hits', 'url', 'at', '1 day', '{site}', tiers => '{"1 month": null}');}
	  . $others
	  . q{SELECT hc_refresh_rollup('r'); ANALYZE;}
	  . $others
	  . q{INSERT INTO hits (site, url) VALUES (7, '/')});

# The rows of any table that a query reads, the second time that it is run.
sub rows_read
{
	my ($query) = @_;
	my $read = 'SELECT sum(seq_tup_read + coalesce(idx_tup_fetch, 0)) FROM pg_stat_xact_user_tables';
	my (undef, $before, $answer, $after) = split /\n/, sql("BEGIN; $query; $read; $query; $read; COMMIT");

	return ($answer, $after - $before);
}

my %answers = (q{SELECT max(bucket) FROM r} => '2026-01-01');

for my $from ('r', q{r('2026-01-01', '2026-03-01')})
{
	$answers{"SELECT hc_total(sketch) FROM $from $_"} = 2
	  for 'WHERE site = 7', 'JOIN chosen USING (site)', 'WHERE site IN (TABLE chosen)';
}
$answers{q{SELECT bucket FROM r(NULL, NULL, '1 day') ORDER BY bucket DESC LIMIT 1}} = '2026-01-01';
$answers{q{SELECT hc_total(sketch) FROM r('2026-01-01', '2026-03-01', '7 days') JOIN chosen USING (site)}} = 2;
for my $statistics ('empty', 'full')
{
	for my $query (sort keys %answers)
	{
		my ($answer, $rows) = rows_read($query);

		is($answer, $answers{$query}, "$query is right");
		cmp_ok($rows, '<', 100, "and reads few rows, if ANALYZE saw the queue $statistics");
	}
	sql('ANALYZE');
}

# 20,000 finished entries by the minute, in 50 groups, and a few rows that wait.
sql(q{DROP TABLE hits CASCADE; CREATE TABLE hits (at timestamptz, site int);
	INSERT INTO hits SELECT '2026-01-01'::timestamptz + n / 50 * interval '1 minute', n % 50 FROM generate_series(0, 19999) n;
	SELECT hc_create_rollup('r', 'hits', time_column => 'at', bucket => '1 minute', group_by => '{site}',
		tiers => '{"1 hour": null}', measures => 'count(*) AS n');
	CREATE TABLE ranges AS SELECT at AS since, at + '2 minutes' AS until FROM hits WHERE site = 0 ORDER BY at LIMIT 3;
	ANALYZE; INSERT INTO hits SELECT '2026-01-01 05:00', n FROM generate_series(1, 20) n});
for (
	[ q{SELECT sum(n) FROM r}, 20_020, 23_000 ],
	[ q{SELECT sum(n) FROM r(NULL, NULL, '1 minute')}, 20_020, 23_000 ],
	[ q{SELECT max(bucket) FROM (SELECT bucket FROM r('2026-01-01 00:01', '2026-01-01 06:30') ORDER BY 1 DESC LIMIT 1) AS t},
		'2026-01-01 06:29:00+00', 200 ],
	[ q{SELECT sum(n) FROM ranges, r(since, until)}, 300, 1000 ])
{
	my ($query, $expected, $most) = @{$_};
	my ($answer, $rows) = rows_read($query);

	is($answer, $expected, "$query is right");
	cmp_ok($rows, '<', $most, 'and reads little more than the entries that it needs, once each');
}

# A backlog leaves the queue's file large.  A row that commits late waits at its end, and a new one at its start.
sql(q{DROP TABLE hits CASCADE; CREATE TABLE hits (at date DEFAULT '2026-01-01', url text);
	SELECT hc_create_rollup('r', 'hits', 'url', 'at', '1 day');
	INSERT INTO hits (url) SELECT repeat('x', 400) FROM generate_series(1, 80000);
	BEGIN; INSERT INTO hits (url) VALUES ('/late'); PREPARE TRANSACTION 'late';
	SELECT hc_refresh_rollup('r'); COMMIT PREPARED 'late'; VACUUM r_hc_queue});
sql(q{INSERT INTO hits (url) VALUES ('/new')});
cmp_ok(sql('SELECT max((ctid::text::point)[0]) - min((ctid::text::point)[0]) FROM r_hc_queue'),
	'>', 3000, 'two rows wait, far apart in an empty queue');

my $fetched = q{SELECT pg_stat_get_xact_blocks_fetched('r_hc_queue'::regclass)};

for ([ 'SELECT rows_waiting FROM hc_rollups', 'the list counts' ], [ q{SELECT hc_refresh_rollup('r')}, 'a refresh takes' ])
{
	my ($query, $label) = @{$_};
	my ($rows, $pages) = split /\n/, sql("BEGIN; $query; $fetched; COMMIT");

	is($rows, 2, "$label both");
	cmp_ok($pages, '<', 1000, 'and skips the pages between them');
}
is(sql('SELECT hc_total(sketch), (SELECT count(*) FROM r_hc_queue) FROM r'), '80002|0', 'each row counts once');

# Keys with little skew, in a sketch that is too small for them, arrive in 300 refreshes.
my $rank = 'floor((1 + (hashint8extended(n, 0) & 1073741823) / 1073741824::float8 * (35000 ^ 0.6 - 1)) ^ (1 / 0.6))::int';
my $score = q{
	SELECT count(*) FILTER (WHERE n >= (SELECT n FROM truth ORDER BY n DESC OFFSET 99 LIMIT 1)) / 100.0,
		avg(abs(frequency::float8 / n - 1))
	FROM hc_topk((%s), 100) JOIN truth ON key::text = item};

sql(qq{CREATE TABLE flat AS SELECT n, $rank AS key FROM generate_series(0, 299999) n;
	CREATE INDEX ON flat (n);
	CREATE TABLE truth AS SELECT key, count(*) AS n FROM flat GROUP BY 1});
for (
	[ 'the current bucket', q{now()}, q{bucket => '100 years'} ],
	[ 'late rows', q{'2020-01-01Z'}, q{bucket => '1 day'} ],
	[ 'a wider tier', q{'2020-01-01Z'::timestamptz + n * interval '0.288 s'}, q{bucket => '5 minutes', tiers => '{"1 day": null}'} ])
{
	my ($label, $time, $widths) = @{$_};

	sql(qq{DROP TABLE hits CASCADE; CREATE TABLE hits (at timestamptz, key int);
		SELECT hc_create_rollup('r', 'hits', 'key', 'at', template => heavycache(128), $widths);}
		  . join q{},
		map { "INSERT INTO hits SELECT $time, key FROM flat WHERE n BETWEEN ${_}000 AND ${_}999; SELECT FROM hc_refresh_rollup('r');" } 0 .. 299);

	my ($precision, $error) = split /\|/, sql(sprintf $score, 'SELECT sketch FROM r(NULL, NULL)');
	my ($best_precision, $least_error) = split /\|/, sql(sprintf $score, 'SELECT hc_agg(key, heavycache(128)) FROM flat');

	cmp_ok($precision, '>=', $best_precision - 0.03, "$label: frequent refreshes keep the precision of one pass");
	cmp_ok($error, '<=', $least_error + 0.015, "$label: and nearly its error");
	next if $time eq 'now()';

	cmp_ok(
		sql(q{SELECT FROM hc_refresh_rollup('r');} x 5
			  . q{SELECT sum(pg_column_size(measure_1)) / (SELECT pg_column_size(hc_agg(key, heavycache(128)))::float8 FROM flat)
				FROM r_hc_store WHERE tier = (SELECT max(tier) FROM r_hc_store)}),
		'<=', 1.15, "$label: a bucket that has gone quiet takes the size of its template");
}

# The default template, full
sql(q{DROP TABLE hits CASCADE; CREATE TABLE hits (at timestamptz, key int);
	INSERT INTO hits SELECT now(), key FROM flat;
	SELECT hc_create_rollup('r', 'hits', 'key', 'at', '100 years')});

my @wal = split /\n/, sql(
	join q{},
	map {
		qq{INSERT INTO hits SELECT now(), key FROM flat WHERE n >= $_ * 400 AND n < ($_ + 1) * 400;
		SELECT pg_current_wal_insert_lsn() AS lsn \\gset
		SELECT FROM hc_refresh_rollup('r');
		SELECT pg_current_wal_insert_lsn() - :'lsn';}
	} 0 .. 199);
my $wal = 0;

$wal += $_ / @wal for @wal;
cmp_ok($wal, '<=', 16_000, 'a refresh of 400 rows into a full bucket writes little WAL');

done_testing();
