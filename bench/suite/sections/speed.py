"""Time to the top 100 in one pass, beside the exact query and the peers."""

from functools import cache

from ..contenders import DEFAULT, OURS, available, datasketches, installed, topn
from ..costs import Timed, median_seconds
from ..report import Report, figure
from ..server import progress, session
from ..streams import PAIRS, WORDS, WORKLOADS, Stream

COUNT = "count(key)"
EXACT = "exact GROUP BY"
RIVAL = datasketches(12)
TOPN = topn(1000)


def top_100_queries(stream: Stream) -> dict[str, Timed]:
    queries = {
        COUNT: Timed(f"SELECT count(key) FROM {stream.table}"),
        EXACT: Timed(f"SELECT key, count(*) FROM {stream.table} GROUP BY 1 ORDER BY 2 DESC "
                     "LIMIT 100")}
    for contender in available(*OURS, TOPN, RIVAL):
        queries[contender.label] = Timed(contender.top_query(contender.pass_query(stream), 100),
                                         contender.setup)
    return queries


@cache
def top_100_seconds(stream: Stream) -> dict[str, float]:
    progress(f"{stream.name}, {stream.rows:,} rows")
    queries = top_100_queries(stream)
    others = {"hc_sum_agg": "hc_sum_agg(key, n & 1023)", "hc_entropy_agg": "hc_entropy_agg(key)"}
    if installed("hll"):
        key_type = session().value(f"SELECT pg_typeof(key)::text FROM {stream.table} LIMIT 1")
        others["hll"] = f"hll_add_agg(hll_hash_{key_type}(key))"
    for name, aggregate in others.items():
        queries[name] = Timed(f"SELECT {aggregate} IS NULL FROM {stream.table}")
    stream.warm()
    return median_seconds(queries)


def run(report: Report, shrink: int) -> None:
    times = {stream: top_100_seconds(stream) for stream in WORKLOADS}

    def multiple(stream: Stream, name: str) -> float:
        return times[stream][name] / times[stream][COUNT]

    report.table(
        "Time as a multiple of `count(key)`", ["", *(stream.label for stream in times)],
        [["count(key), ns a row", *(figure(1e9 * times[s][COUNT] / s.rows) for s in times)],
         *([name, *(f"{multiple(stream, name):.2f}" for stream in times)]
           for name in times[WORDS] if name != COUNT)])

    report.at_least("`hc_agg`, times as fast as DataSketches", 3,
                    {s.label: t[RIVAL.label] / t[DEFAULT.label]
                     for s, t in times.items() if RIVAL.label in t})
    report.at_most("Every algorithm on `words` and `pairs`, in multiples of `count(key)`", 2.5,
                   {f"{c.label}, {s.label}": multiple(s, c.label)
                    for c in OURS for s in (WORDS, PAIRS)})
