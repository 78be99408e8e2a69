"""The batch scan beside the ordinary plan and DuckDB, in CPU time."""

from collections.abc import Callable
from contextlib import ExitStack

from .. import duckdb
from ..contenders import DEFAULT
from ..costs import Timed, median_of
from ..report import Report, figure
from ..server import progress, session
from ..streams import FLAT, PAIRS, WORKLOADS, ZIPF_10, Stream, stored

STREAMS = (*WORKLOADS, FLAT)
COUNT = "`count(key)`"
BATCH = "batch scan"
ORDINARY = "ordinary plan"

EVENT_ROWS = 3_000_000
START = "timestamptz '2026-01-01Z'"

RANGE = "a range of `at` that keeps 90%"
SPREAD = "`hc_spread_agg(key, n & 1023)`"


def both_plans(query: str, count_query: str) -> dict[str, Callable[[], float]]:
    return {COUNT: Timed(count_query).cpu_seconds,
            ORDINARY: Timed(query, "SET sketch.enable_batch_scan = off").cpu_seconds,
            BATCH: Timed(query, "SET sketch.enable_batch_scan = on").cpu_seconds}


def time_workload(stream: Stream) -> dict[str, float]:
    progress(stream.name)
    measures = {**both_plans(DEFAULT.top_query(DEFAULT.pass_query(stream), 100),
                             f"SELECT count(key) FROM {stream.table}"),
                "`count(*)`": Timed(f"SELECT count(*) FROM {stream.table}").cpu_seconds}
    with ExitStack() as stack:
        if duckdb.is_installed():
            measures[duckdb.label()] = stack.enter_context(duckdb.top_100_timer(stream))
        stream.warm()
        times = median_of(measures)
    return times


def time_queries(stream: Stream, rows: int) -> dict[str, dict[str, float]]:
    """For each kind of query, the time of both plans as multiples of count(key)."""
    progress(f"queries on {stream.name}")
    rows = min(rows, stream.rows)
    table = stored(f"""
        SELECT n, {START} + n * interval '1 second' AS at, (n % 50)::int AS site,
               nullif(n % 7, 0)::text AS note, key, (n % 1500)::int AS bytes
        FROM {stream.table} LIMIT {rows}""")
    since = session().value(f"SELECT ({START} + {rows // 10} * interval '1 second')::text")
    queries = {
        RANGE: ("hc_agg(key)", f"WHERE at >= '{since}' AND at < '2027-01-01Z'"),
        "`site = 7`, which keeps 2%": ("hc_agg(key)", "WHERE site = 7"),
        "a condition on a text": ("hc_agg(key)", "WHERE note <> '3'"),
        "`hc_sum_agg(key, bytes)`": ("hc_sum_agg(key, bytes)", ""),
        SPREAD: ("hc_spread_agg(key, n & 1023)", ""),
        "`GROUP BY site % 4`": ("hc_agg(key)", "GROUP BY site % 4")}
    multiples = {}
    session().run(f"SELECT pg_prewarm('{table}')")
    for name, (call, rest) in queries.items():
        times = median_of(both_plans(f"SELECT {call} IS NULL FROM {table} {rest}",
                                     f"SELECT count(key) FROM {table} {rest}"))
        multiples[name] = {plan: times[plan] / times[COUNT] for plan in (ORDINARY, BATCH)}
    return multiples


def spread_on_flat() -> float:
    FLAT.warm()
    times = median_of({call: Timed(f"SELECT {call} IS NULL FROM {FLAT.table}").cpu_seconds
                       for call in ("count(key)", SPREAD.strip("`"))})
    return times[SPREAD.strip("`")] / times["count(key)"]


def run(report: Report, shrink: int) -> None:
    try:
        times = {stream.label: time_workload(stream) for stream in STREAMS}
        queries = {stream.label: time_queries(stream, EVENT_ROWS // shrink)
                   for stream in (PAIRS, ZIPF_10)}
    finally:
        session().run("RESET sketch.enable_batch_scan")

    report.table(
        "CPU time to the top 100, as a multiple of `count(key)`", ["", *times],
        [[f"{COUNT}, ns a row", *(figure(1e9 * times[s.label][COUNT] / s.rows) for s in STREAMS)],
         *([name, *(f"{t[name] / t[COUNT]:.2f}" for t in times.values())]
           for name in times[FLAT.label] if name != COUNT)])
    report.table(
        "Other queries, as multiples of `count(key)` with the same WHERE and GROUP BY",
        ["", *(f"{label}, {plan}" for label in queries for plan in (ORDINARY, BATCH))],
        [[name, *(f"{multiple:.2f}" for q in queries.values() for multiple in q[name].values())]
         for name in queries[PAIRS.label]])

    batched = {label: t[BATCH] / t[COUNT] for label, t in times.items()}
    report.at_most("`hc_agg` in multiples of `count(key)`", 0.75, batched)
    report.at_most("The same, as an aim", 0.55, batched)
    report.at_most("The same with a range of times that keeps most rows", 0.9,
                   {label: q[RANGE][BATCH] for label, q in queries.items()})
    report.at_most("`hc_spread_agg` of `flat` with 1,024 other values, in multiples of "
                   "`count(key)`", 2.5, {"": spread_on_flat()})
