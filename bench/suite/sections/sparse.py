"""A rollup of many small entries, against a plain table of them and against the raw rows."""

from ..costs import Timed, median_of
from ..report import Report, figure, whole
from ..server import progress, session

ROWS = 1_000_000
SITES = 2000
DAY = "'2025-03-01Z', '2025-03-02Z'"
IN_DAY = "at >= '2025-03-01Z' AND at < '2025-03-02Z'"
MEASURES = """
    count(*) AS hits, sum(bytes) AS bytes, hc_agg(url) AS urls, hc_sum_agg(url, bytes) AS url_bytes,
    hc_spread_agg(url, ip) AS url_visitors, hc_agg(ip) AS visitors,
    hc_agg(network(set_masklen(ip, 24)), hc_fit(4000)) AS subnets,
    hc_agg(props ->> 'browser') AS browsers, hc_agg(url) FILTER (WHERE status >= 500) AS failing"""
SERIAL = "SET max_parallel_workers_per_gather = 0"


def load(rows: int) -> None:
    """One day of hits, whose sites and 42-byte URLs follow a Zipf law."""
    session().run(f"""
        DROP TABLE IF EXISTS sparse_hits, sparse_plain CASCADE;
        SELECT setseed(0);
        CREATE TABLE sparse_hits AS
        SELECT timestamptz '2025-03-01Z' + n * interval '24 hours' / {rows} AS at,
               floor({SITES + 1} ^ random())::int AS site_id,
               '/articles/2025/some-long-slug-here/'
                   || lpad(floor(100001 ^ random())::text, 7, '0') AS url,
               '10.0.0.0'::inet + floor(200000 * random())::int AS ip,
               floor(50000 * random())::int AS bytes,
               CASE WHEN random() < 0.02 THEN 500 ELSE 200 END::smallint AS status,
               jsonb_build_object('browser', 'B' || n % 4) AS props
        FROM generate_series(0, {rows - 1}) AS n;
        CREATE INDEX ON sparse_hits (at)""")
    session().run("VACUUM ANALYZE sparse_hits")


def measure_first_refresh(report: Report) -> None:
    by_hand = Timed(f"""
        CREATE TABLE sparse_plain AS
        SELECT date_trunc('minute', at) AS bucket, site_id, {MEASURES}
        FROM sparse_hits GROUP BY 1, 2""", SERIAL).cpu_seconds()
    rollup = Timed(f"""
        SELECT hc_create_rollup('sparse', 'sparse_hits', time_column => 'at', bucket => '1 minute',
            group_by => '{{site_id}}', measures => $${MEASURES}$$,
            tiers => '{{"1 hour": null, "1 day": null, "1 month": null}}')""").cpu_seconds()
    session().run("VACUUM ANALYZE sparse_plain, sparse_hc_store")
    entries, source, store, minutes = session().row("""
        SELECT (SELECT count(*) FROM sparse_plain), pg_table_size('sparse_hits'),
               pg_table_size('sparse_hc_store'),
               (sum(pg_column_size(s.*)) FILTER (WHERE tier = 0))::float8 / sum(pg_column_size(s.*))
        FROM sparse_hc_store AS s""")
    report.text(f"The {whole(entries)} entries by the minute are {minutes:.0%} of a store of "
                f"{whole(store / 2**20)} MB, for a source of {whole(source / 2**20)} MB. The first "
                f"refresh takes {figure(rollup)} s, and a GROUP BY of the minutes into a table "
                f"{figure(by_hand)} s.")
    report.at_most("First refresh, as a multiple of a GROUP BY by minute", 2,
                   {"": rollup / by_hand})


def measure_reads(report: Report) -> None:
    def by_bucket(source: str) -> str:
        return f"SELECT bucket, sum(hits) FROM {source} GROUP BY 1 ORDER BY 1"

    def raw(key: str, order: str) -> str:
        return f"SELECT {key}, count(*) FROM sparse_hits WHERE {IN_DAY} GROUP BY 1 ORDER BY {order}"

    minutes = f"sparse({DAY}, '1 minute')"
    latest = "SELECT bucket, hits FROM {} ORDER BY bucket DESC LIMIT 1"
    top = "2 DESC LIMIT 10"
    # Each is the read, what it is compared with, and the query for that.
    reads = {
        "hits by minute, from the view": (by_bucket("sparse"), "table", by_bucket("sparse_plain")),
        "hits by minute, from the function": (
            by_bucket(minutes), "table", by_bucket("sparse_plain")),
        "hits by 20 minutes": (
            by_bucket(f"sparse({DAY}, '20 minutes')"),
            "rows", raw("date_bin('20 minutes', at, '2025-01-01Z')", "1")),
        "top ten sites": (f"SELECT site_id, sum(hits) FROM sparse({DAY}) GROUP BY 1 ORDER BY {top}",
                          "rows", raw("site_id", top)),
        "top ten URLs": (f"SELECT hc_topk(hc_union_agg(urls)) FROM sparse({DAY})",
                         "rows", raw("url", top)),
        "the latest minute": (latest.format(minutes), "table", latest.format("sparse_plain")),
    }
    times = median_of({query: Timed(query, SERIAL).cpu_seconds
                       for ours, _, other in reads.values() for query in (ours, other)})
    ratios = {name: times[ours] / times[other] for name, (ours, _, other) in reads.items()}
    names = {"table": "a plain table of the entries", "rows": "the raw rows"}
    report.table("CPU time of reads over all sites, without parallel workers",
                 ["Read", "Against", "Rollup, ms", "Other, ms", "Ratio"],
                 [[name, names[kind], figure(1000 * times[ours]), figure(1000 * times[other]),
                   figure(ratios[name], 2)] for name, (ours, kind, other) in reads.items()],
                 labels=2)
    report.at_most("Reading small entries, as a multiple of a plain table", 3,
                   {name: ratio for name, ratio in ratios.items() if "by minute" in name})
    report.at_most("The day's top ten, as a multiple of the exact query", 1,
                   {name: ratio for name, ratio in ratios.items() if "top ten" in name})


def run(report: Report, shrink: int) -> None:
    progress("loading")
    load(ROWS // shrink)
    progress("the first refresh")
    measure_first_refresh(report)
    progress("reading")
    measure_reads(report)
    session().run("RESET max_parallel_workers_per_gather;"
                  "DROP TABLE sparse_hits, sparse_plain CASCADE")
