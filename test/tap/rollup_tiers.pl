# Tiers, and the function of a rollup's name that chooses among them.
use strict;
use warnings FATAL => 'all';

use SketchTest;
use Test::More;

my $node = new_node('main');

$node->start;

sub sql
{
	my ($sql) = @_;

	return $node->safe_psql('postgres', "SET client_min_messages = warning; SET timezone = 'UTC'; SET jit = off; $sql");
}

sub create_sql
{
	my @options = @_;

	return q{SELECT FROM hc_create_rollup('r', source => 'hits', time_column => 'at', group_by => '{site}',
		measures => 'count(*) AS hits, hc_agg(url) AS urls', } . join(', ', @options) . ');';
}

sub table_sql
{
	my ($type) = @_;

	return "DROP TABLE IF EXISTS hits CASCADE; CREATE TABLE hits (at $type, site int DEFAULT 1, url text DEFAULT '/');";
}

sql(q{CREATE EXTENSION sketch;} . table_sql('timestamptz'));
for (
	[ '1 hour', '{"90 minutes": null}', qr/not made of whole buckets/ ],
	[ '1 day', '{"1 week": null, "1 month": null}', qr/not made of whole buckets/ ],
	[ '7 hours', '{"1 month": null}', qr/not made of whole buckets/ ],
	[ '2 months', '{"3 months": null}', qr/not made of whole buckets/ ],
	[ '1 month', '{"60 days": null}', qr/not made of whole buckets/ ],
	[ '1 hour', '{"1 minute": null}', qr/not wider/ ],
	[ '1 hour', '{"1 day": null, "24 hours": null}', qr/not wider/ ],
	[ '1 hour', '["1 day"]', qr/must be a JSON object/ ],
	[ '1 hour', '{"1 day": 30}', qr/must be a string or null/ ],
	[ '1 hour', '{"1 day": {"1 month": null}}', qr/must be a string or null/ ],
	[ '1 hour', '{"daily": null}', qr/invalid input syntax.*tier "daily"/s ],
	[ '1 hour', '{"1 day": "-1 year"}', qr/"retention" must be between/ ],
	[ '1 hour', '{"1 month 1 day": null}', qr/not in a mix/ ],
	[ '1 second', '{' . join(', ', map { '"' . 2**$_ . ' seconds": null' } 1 .. 8) . '}', qr/at most 7 tiers/ ])
{
	query_fails_like($node, create_sql("bucket => '$_->[0]', tiers => '$_->[1]'"), $_->[2], "refused: $_->[1] over $_->[0]");
}

sub warnings_of_zone
{
	my ($zone) = @_;

	return ($node->psql('postgres', 'BEGIN;' . create_sql("time_zone => '$zone'") . 'ROLLBACK'))[2];
}

like(warnings_of_zone($_), qr/WARNING:.*means UTC-05:30.*HINT:.*'<\+05:30>-05:30'/s, "the zone $_ gets a warning")
  for '+05:30', 'UTC+5:30';
is(warnings_of_zone($_), q{}, "the zone $_ gets none") for 'Asia/Kolkata', '<+05:30>-05:30', '+00', 'EST5EDT';
is(sql(q{SELECT hc_rollup_bucket('2026-01-01 12:00Z'::timestamptz, '1 day', '<+05:30>-05:30')}),
	'2025-12-31 18:30:00+00', 'the zone that the hint gives means what was meant');

# The model of a cover.  "buckets" lists each kept bucket of each tier.  Of those that overlap the
# range, the finest at each time are the least that covers it; the answer is the buckets that lie
# within that, and within no other such bucket.
my $model = q{
	CREATE OR REPLACE FUNCTION right_cover(since timestamptz, until timestamptz) RETURNS SETOF tstzrange LANGUAGE sql AS $$
		WITH touching AS (SELECT span FROM buckets WHERE span && tstzrange(since, until)),
		least_cover AS (
			SELECT range_agg(span) AS whole FROM touching AS t
			WHERE NOT span * tstzrange(since, until) <@
				(SELECT coalesce(range_agg(span), '{}') FROM touching AS finer WHERE finer.span <@ t.span AND finer.span <> t.span)),
		inside AS (SELECT DISTINCT span FROM buckets, least_cover WHERE span <@ whole)
		SELECT span FROM inside AS i WHERE NOT EXISTS (SELECT FROM inside WHERE span @> i.span AND span <> i.span) $$;};

# One test: for random ranges, the function gives the model's buckets with the counts of the source.
# A tier is its width, its unit for date_trunc, and its retention.
sub covers_are_right
{
	my ($type, $zone, @tiers) = @_;
	my ($finest, @coarser) = @tiers;
	my $json = join ', ', map { qq{"$_->[0]": } . ($_->[2] ? qq{"$_->[2]"} : 'null') } @coarser;
	my $values = join ', ', map { "('$_->[1]', interval '$_->[0]', @{[ $_->[2] ? qq{'$_->[2]'} : 'NULL' ]}::interval)" } @tiers;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		sql("BEGIN; SET LOCAL timezone = '$zone';"
			  . table_sql($type)
			  . qq{INSERT INTO hits (at) SELECT generate_series(date_trunc('year', now()) - interval '1 year',
					now() + interval '40 days', '$finest->[0]');}
			  . create_sql("bucket => '$finest->[0]', time_zone => '$zone', tiers => '{$json}'",
				$finest->[2] ? "retention => '$finest->[2]'" : ())
			  . qq{
			SELECT FROM hc_refresh_rollup('r');
			INSERT INTO hits (at) SELECT now() - n * interval '31 hours' FROM generate_series(0, 200) n;
			DROP TABLE IF EXISTS buckets;
			CREATE TABLE buckets AS
				SELECT tstzrange(starts, starts + width) AS span, count(*) AS hits
				FROM hits, (VALUES $values) AS tiers (unit, width, retention), date_trunc(unit, at::timestamptz) AS starts
				WHERE retention IS NULL OR starts + width > now() - retention GROUP BY 1, unit;
			CREATE INDEX ON buckets USING gist (span);
			$model
			SELECT FROM setseed(0.5);
			WITH times AS (
				SELECT n, date_trunc((ARRAY['second', 'hour', 'day', 'month'])[1 + floor(random() * 4)],
					now() - (random() ^ 3 * 300 - 1) * interval '24 hours') AS t
				FROM generate_series(1, 60) n, generate_series(1, 2) e),
			ranges AS (SELECT min(t) AS since, max(t) AS until FROM times GROUP BY n),
			compared AS (
				SELECT since, until,
					ARRAY(SELECT (tstzrange(bucket, bucket_end), hits)::text FROM r(since, until) ORDER BY bucket) AS got,
					ARRAY(SELECT DISTINCT ON (span) (span, hits)::text FROM right_cover(since, until) AS c (span) JOIN buckets USING (span)
						ORDER BY span) AS expected
				FROM ranges)
			SELECT count(*) FILTER (WHERE cardinality(expected) > 1) > 20,
				min(format('%s to %s: %s, not %s', since, until, got, expected)) FILTER (WHERE got <> expected)
			FROM compared;
			COMMIT}),
		't|',
		"the fewest buckets of $type in $zone, for " . join ', ', map { $_->[1] . ' ' . ($_->[2] // 'for ever') } @tiers);
}

my @day = ('1 day', 'day');
my @month = ('1 month', 'month');
my @hour = ('1 hour', 'hour');

covers_are_right('timestamptz', 'UTC', [ @hour, '3 days' ], [ @day, '70 days' ], [@month]);
covers_are_right('timestamptz', 'Europe/Berlin', [ @hour, '5 hours' ], [@day], [@month], [ '3 months', 'quarter' ]);
covers_are_right('timestamptz', 'Asia/Kolkata', [ @hour, '20 days' ], [ @day, '2 days' ], [ '1 week', 'week', '100 days' ]);
covers_are_right('timestamp', 'UTC', [ @hour, '9 days' ], [ @day, '200 days' ], [ @month, '40 days' ]);
covers_are_right('date', 'America/New_York', [ @day, '45 days' ], [@month], [ '1 year', 'year' ]);

sql(table_sql('timestamptz')
	  . create_sql(q{bucket => '1 minute', tiers => '{"1 day": null, "1 hour": null}'})
	  . q{INSERT INTO hits (at) SELECT generate_series('2026-01-01Z'::timestamptz, '2026-01-03 23:59Z', '10 minutes');
		INSERT INTO hits (at) VALUES ('infinity'), ('-infinity'), (NULL), (now());});

is(sql('SELECT count(*) FROM r'), 3 * 144 + 3, 'the view shows the finest tier');
is(sql(q{SELECT * FROM (SELECT row_to_json(r) FROM r(NULL, NULL) LIMIT 1) AS one (r), json_object_keys(r) AS name}) =~ s/^.*\|//mgr,
	"bucket\nbucket_end\nsite\nhits\nurls", 'the function has the columns of the view, and bucket_end');
is(sql(q{SELECT sum(hits) FROM r(now() - interval '5 minutes', now())}), 1, 'the last five minutes have the waiting rows');
is(sql("SELECT sum(hits) FROM r($_)"), 3 * 144 + 3, "r($_) has each row once") for 'NULL, NULL', q{'-infinity', 'infinity'};
is( sql(q{SELECT bucket, bucket_end, hits FROM r('2026-01-01 23:59Z', '2026-01-03Z', width => '24 hours') ORDER BY 1}),
	"2026-01-01 00:00:00+00|2026-01-02 00:00:00+00|144\n2026-01-02 00:00:00+00|2026-01-03 00:00:00+00|144",
	'a width gives the buckets of that tier that overlap the range');
is(sql(q{SELECT count(*) FROM r(since => '2026-01-02Z', until => '2026-01-02Z')}), 0, 'an empty range has no buckets');
query_fails_like($node, q{SELECT * FROM r(now(), '2000-01-01')}, qr/"since" must not be after/, 'a range backwards is refused');
query_fails_like($node, q{SELECT * FROM r(NULL, NULL, '7 seconds')}, qr/no tier of which width "00:00:07" is a multiple.*Its widths are/s,
	'so is a width that is no multiple of a tier');

# Changes reach every tier, before a refresh and after it.
my $by_tier = q{SELECT string_agg(format('%s:%s', n, changed), ' ') FROM unnest('{1 minute, 1 hour, 1 day}'::interval[]) AS w,
	LATERAL (SELECT sum(hits), sum(hc_frequency(urls, '/changed')) FROM r('2026-01-01Z', '2026-01-02Z', w)) AS t (n, changed)};

sql(q{SELECT hc_refresh_rollup('r');
	INSERT INTO hits (at) VALUES ('2026-01-01 05:05Z');
	UPDATE hits SET url = '/changed' WHERE at = '2026-01-01 06:00Z';
	UPDATE hits SET at = at + '1 day' WHERE at = '2026-01-01 07:00Z';
	DELETE FROM hits WHERE at >= '2026-01-01 08:00Z' AND at < '2026-01-01 09:00Z'});
is(sql($by_tier), '138:1 138:1 138:1', 'a late row, an UPDATE and a DELETE show in every tier at once');
is(sql("SELECT FROM hc_refresh_rollup('r'); $by_tier"), '138:1 138:1 138:1', 'and after a refresh');

# A wide bucket whose finest ones have expired, and part of whose rows are gone
my $total = q{SELECT sum(hits), sum(hc_total(urls)) FROM r('2020-01-01Z', '2020-02-01Z', '1 month')};

sql(q{DROP TABLE hits CASCADE;
	CREATE TABLE hits (at timestamptz, site int DEFAULT 1, url text DEFAULT '/') PARTITION BY RANGE (at);
	CREATE TABLE early PARTITION OF hits FOR VALUES FROM (MINVALUE) TO ('2020-01-10Z');
	CREATE TABLE late PARTITION OF hits DEFAULT;
	INSERT INTO hits (at) SELECT generate_series('2020-01-01Z'::timestamptz, '2020-01-31 23:00Z', '1 hour');}
	  . create_sql(q{bucket => '1 hour', retention => '2 days', tiers => '{"1 day": null, "1 month": null}'})
	  . q{DROP TABLE early; SELECT hc_refresh_rollup('r'); DELETE FROM hits WHERE at = '2020-01-20Z';
		INSERT INTO hits (at) VALUES ('2020-01-21Z'), ('2020-01-22Z')});
is(sql($total), '745|745', 'a month that has lost rows shows the changes to a day that has not');
is(sql("SELECT FROM hc_refresh_rollup('r'); $total; SELECT count(*) FROM r; SELECT health FROM hc_rollups"),
	"745|745\n0\nok", 'and stores them');

# A longer retention brings nothing back, so the function must go on using the wider tier.
is(sql(q{SELECT FROM hc_alter_rollup('r', 'retention', NULL);
		SELECT sum(hits) FROM r('2020-01-05 12:00Z', '2020-01-06 12:00Z')}),
	48, 'a range rounds outward where buckets have expired, whatever the retention is now');

# An origin is shared by the tiers.
is( sql(table_sql('timestamptz')
		  . create_sql(q{bucket => '1 day', tiers => '{"1 week": null}', time_zone => 'Europe/Berlin'},
			q{origin => '2026-01-04 06:00+01'})
		  . q{INSERT INTO hits (at) VALUES ('2026-03-29 03:59Z'), ('2026-03-29 04:00Z');
			SET timezone = 'Europe/Berlin';
			SELECT bucket FROM r ORDER BY 1; SELECT bucket, bucket_end FROM r(NULL, NULL) ORDER BY 1}),
	"2026-03-28 06:00:00+01\n2026-03-29 06:00:00+02\n"
	  . "2026-03-22 06:00:00+01|2026-03-29 06:00:00+02\n2026-03-29 06:00:00+02|2026-04-05 06:00:00+02",
	'days from 06:00 and weeks from Sunday, across a change of the clock');

# Rollups made with a key
is( sql(q{SELECT FROM hc_create_rollup('keyed', 'hits', 'url', 'at', tiers => '{"1 day": null}');
		SELECT bucket, hc_total(sketch) FROM keyed('2026-03-01Z', '2026-04-01Z')}),
	'2026-03-29 00:00:00+00|2',
	'a rollup with a key has tiers and the function too');
is( sql(q{CREATE FUNCTION taken(timestamptz, timestamptz, interval DEFAULT NULL) RETURNS int LANGUAGE sql RETURN 7;
		SELECT FROM hc_create_rollup('taken', 'hits', 'url', 'at');
		SELECT taken(now(), now()), count(*) FROM taken;
		SELECT FROM hc_drop_rollup('taken'); SELECT taken(now(), now())}),
	"7|2\n7",
	'unless its name is taken');
is(sql(q{SELECT FROM hc_drop_rollup('keyed'); SELECT count(*) FROM pg_proc WHERE proname = 'keyed'}),
	0, 'the function goes with its rollup');

done_testing();
