"""A rollup of 15 measures and four tiers: its cost to writers and refreshes, and a year's read."""

import random
import re
import subprocess
from datetime import datetime, timedelta, timezone
from itertools import count
from statistics import median

from ..costs import Timed, footprint, median_seconds
from ..report import Report, figure, whole
from ..server import SCHEMA, progress, session
from ..streams import generated_zipf

MEASURES = """
    count(*) AS hits, sum(bytes) AS bytes, max(took) AS slowest,
    count(*) FILTER (WHERE status >= 500) AS errors,
    hc_agg(url) AS urls, hc_sum_agg(url, bytes) AS url_bytes,
    hc_spread_agg(url, ip) AS url_visitors, hc_agg(ip) AS visitors,
    hc_agg(network(set_masklen(ip, 24)), hc_fit(4000)) AS subnets,
    hc_agg(props ->> 'browser') AS browsers, hc_agg(referrer) AS referrers,
    hc_agg(country) AS countries, hc_agg(status) AS statuses,
    hc_agg(url) FILTER (WHERE status >= 500) AS failing, hc_each_agg(tags) AS tags"""
TIERS = """'{"1 hour": null, "1 day": null, "1 month": null}'"""
COLUMNS = """at timestamptz, site_id int, url text, ip inet, bytes int, status smallint, took int,
             referrer text, country text, props jsonb, tags text[]"""

ROUNDS = 3
SITES = 10
ROWS_A_MINUTE = 10_000
BULK_ROWS = 200_000
HOURS = 8760
ROWS_AN_HOUR = 4000  # as in the section "year"
YEAR_START = datetime(2025, 1, 1, tzinfo=timezone.utc)
RANGES = 20


def hit(at: str, site: str, page: str, client: str, n: str) -> str:
    """The select list of one hit.  Pages and clients are ranks, and n is any number."""
    return f"""{at}, {site}, '/page/' || {page}, '10.0.0.0'::inet + {client} * 7919 % 16000000,
        {n} % 50000, CASE {n} % 50 WHEN 0 THEN 500 WHEN 1 THEN 404 ELSE 200 END, {n} % 997,
        'https://example.org/' || {client} % 3000, 'C' || {client} % 150,
        jsonb_build_object('browser', 'B' || {client} % 40),
        ARRAY['t' || {page} % 200, 't' || {page} % 7]"""


def hits(rows: int, start: str, span: str) -> str:
    """A query for hits in order of time, with pages and clients of a Zipf law."""
    return f"""
        SELECT {hit(f"{start} + (n - 1) * interval '{span}' / {rows}", f"n % {SITES}",
                    "page", "client", "noise")}
        FROM (SELECT n, floor(1e6::float8 ^ random())::bigint,
                     floor(1e6::float8 ^ random())::bigint, floor(1e6 * random())::int
              FROM generate_series(1, {rows}) AS n) AS ranks (n, page, client, noise)"""


def new_table(with_rollup: bool) -> str:
    rollup = f"""
        SELECT hc_create_rollup('traffic', source => 'hits', time_column => 'at',
                                group_by => '{{site_id}}', bucket => '1 minute', tiers => {TIERS},
                                measures => $${MEASURES}$$);"""
    return f"""
        DROP TABLE IF EXISTS hits CASCADE;
        CREATE TABLE hits ({COLUMNS}) PARTITION BY RANGE (at);
        CREATE TABLE hits_past PARTITION OF hits FOR VALUES FROM (MINVALUE) TO ('2025-01-01Z');
        CREATE TABLE hits_rest PARTITION OF hits DEFAULT;
        CREATE INDEX ON hits (at); {rollup if with_rollup else ""}"""


def inserts_a_second(with_rollup: bool, seconds: int) -> float:
    session().run(new_table(with_rollup))
    values = hit("now()", ":client_id", ":page::bigint", ":client::bigint", ":noise::int")
    script = f"""\\set page random_zipfian(1, 1000000, 1.001)
        \\set client random_zipfian(1, 1000000, 1.001)
        \\set noise random(1, 1000000)
        INSERT INTO {SCHEMA}.hits VALUES ({values});"""
    output = subprocess.run(
        ["pgbench", "--no-vacuum", "--file=-", "--client=8", "--jobs=2", "--protocol=prepared",
         f"--time={seconds}"], input=script, check=True, stdout=subprocess.PIPE, encoding="utf-8")
    return float(re.findall(r"^tps = ([\d.]+)", output.stdout, re.MULTILINE)[0])


def copy_seconds(with_rollup: bool, path: str) -> float:
    session().run(new_table(with_rollup))
    return session().seconds(f"COPY hits FROM '{path}'")


def measure_writes(report: Report, shrink: int) -> None:
    progress("writing")
    rows = BULK_ROWS // shrink
    path = session().value("SHOW data_directory") + "/dashboard.copy"
    session().run(f"COPY ({hits(rows, 'now()', '30 minutes')}) TO '{path}'")
    rounds = [(inserts_a_second(False, 2), inserts_a_second(True, 2),
               copy_seconds(False, path), copy_seconds(True, path))
              for _ in range(ROUNDS if shrink == 1 else 1)]
    session().run(f"COPY (SELECT WHERE false) TO '{path}'")
    plain_rate, rate, plain_copy, copy = (median(times[i] for times in rounds) for i in range(4))
    report.table("Writes to a partitioned table with an index on the time",
                 ["Write", "No rollup", "Rollup", "Ratio"],
                 [["Single-row INSERTs a second, 8 clients, prepared",
                   whole(plain_rate), whole(rate), f"{rate / plain_rate:.2f}"],
                  [f"Seconds to COPY {rows:,} rows",
                   figure(plain_copy), figure(copy), f"{copy / plain_copy:.2f}"]])
    report.at_least("15 measures: share of their rate that single-row inserts keep", 0.75,
                    {"": rate / plain_rate})
    report.at_most("15 measures: time of COPY, as a multiple of that without a rollup", 2.5,
                   {"": copy / plain_copy})


def measure_refreshes(report: Report, shrink: int) -> None:
    """Each minute is loaded, grouped by hand and refreshed.  The minutes run past a midnight."""
    progress("refreshing")
    refresh = "SELECT hc_refresh_rollup('traffic')"
    by_hand = f"""
        CREATE TEMP TABLE by_hand AS SELECT date_trunc('minute', at), site_id, {MEASURES}
        FROM minute GROUP BY 1, 2"""
    table, ratios, seconds_a_row, bytes_a_row = [], {}, [], []
    for rows, minutes in (ROWS_A_MINUTE // shrink, 24), (10 * ROWS_A_MINUTE // shrink, 4):
        session().run(new_table(True))
        clock = count(-minutes * 3 // 4)

        def load() -> None:
            start = f"'2025-06-02Z'::timestamptz + interval '{next(clock)} minutes'"
            session().run(f"""
                DROP TABLE IF EXISTS minute, by_hand;
                CREATE TEMP TABLE minute ({COLUMNS});
                INSERT INTO minute {hits(rows, start, "1 minute")};
                INSERT INTO hits TABLE minute;
                ANALYZE minute""")

        grouping = refreshing = 0.0
        for _ in range(minutes):
            load()
            grouping += session().seconds(by_hand) / minutes
            refreshing += session().seconds(refresh) / minutes
            session().run("VACUUM traffic_hc_queue")
        load()
        peak = footprint(refresh).peak_bytes
        ratios[f"{rows:,} rows"] = refreshing / grouping
        seconds_a_row.append(refreshing / rows)
        bytes_a_row.append(peak / rows)
        table.append([whole(rows), whole(minutes), figure(1000 * grouping),
                      figure(1000 * refreshing), figure(refreshing / grouping), figure(peak / 1e6)])
    report.table(f"The mean of a refresh each minute, for {SITES} sites, beside a GROUP BY of that "
                 "minute's rows into a table",
                 ["Rows waiting", "Refreshes", "GROUP BY, ms", "Refresh, ms", "Ratio", "Peak, MB"],
                 table, labels=0)
    report.at_most("15 measures: a refresh, as a multiple of one GROUP BY", 3, ratios)
    report.at_most("Cost of a waiting row at ten times the rows, as a multiple", 1,
                   {"time": seconds_a_row[1] / seconds_a_row[0],
                    "memory": bytes_a_row[1] / max(bytes_a_row[0], 1)})


def measure_year(report: Report, shrink: int) -> None:
    """Only the measure that is read is kept: a year of all 15 would take too long to load."""
    progress("loading a year")
    rows = ROWS_AN_HOUR // shrink
    session().run(f"""
        DROP TABLE IF EXISTS hits CASCADE;
        CREATE UNLOGGED TABLE hits AS
        SELECT '{YEAR_START}'::timestamptz + (n - 1) / {rows} * interval '1 hour' AS at,
               7 AS site_id, key AS url
        FROM {generated_zipf("1", str(HOURS * rows))};
        SELECT hc_create_rollup('traffic', source => 'hits', time_column => 'at',
                                group_by => '{{site_id}}', bucket => '1 hour',
                                tiers => '{{"1 day": null, "1 month": null}}',
                                measures => 'count(*) AS hits, hc_agg(url) AS urls');
        SELECT hc_refresh_rollup('traffic')""")

    def top(source: str) -> str:
        return f"SELECT hc_topk(hc_union_agg(urls), 100) FROM {source} WHERE site_id = 7"

    def between(first: int, end: int) -> str:
        since, until = (YEAR_START + timedelta(hours=hour) for hour in (first, end))
        return f"traffic('{since}', '{until}')"

    chance = random.Random(0)
    ranges = {"the calendar year": between(0, HOURS),
              "all but its first and last hour": between(1, HOURS - 1)}
    others = [between(*sorted(chance.sample(range(HOURS), 2))) for _ in range(RANGES)]
    ranges[f"the slowest of {RANGES} random ranges"] = max(
        others, key=lambda source: min(session().seconds(top(source)) for _ in range(2)))
    sources = {"the year's hours, from the view": "traffic", **ranges}
    times = median_seconds({name: Timed(top(source)) for name, source in sources.items()})
    by_hours = times["the year's hours, from the view"]
    report.table(f"One site's top 100, in a year of {rows:,} rows an hour",
                 ["Range", "Buckets", "ms", "Times as fast"],
                 [[name, whole(session().value(f"SELECT count(*) FROM {source}")),
                   figure(1000 * times[name]), figure(by_hours / times[name])]
                  for name, source in sources.items()])
    report.at_least("Any range of a year, times as fast as the union of its hours", 40,
                    {name: by_hours / times[name] for name in ranges})
    session().run("DROP TABLE hits CASCADE")


def run(report: Report, shrink: int) -> None:
    session().run("SELECT setseed(0)")
    measure_writes(report, shrink)
    measure_refreshes(report, shrink)
    measure_year(report, shrink)
