"""Parallel plans, with the planner's default settings, beside serial ones."""

from ..contenders import DEFAULT, Sketch, build
from ..costs import Timed, median_seconds
from ..metrics import score_top
from ..report import Report, error, figure
from ..server import progress, session
from ..streams import PAIRS, ZIPF_10, stored, truth_of
from .union import HOURS

SERIAL = "SET max_parallel_workers_per_gather = 0"
PARALLEL = "SET max_parallel_workers_per_gather = 2"
REFERENCE = "count(key)"
AGGREGATES = (REFERENCE, "hc_agg(key)", "hc_sum_agg(key, n & 1023)", "hc_spread_agg(key, n & 1023)",
              "hc_entropy_agg(key)")


def measure_speed(report: Report, parts: int) -> None:
    cases = [(call, stream.label, stream.table) for stream in (PAIRS, ZIPF_10)
             for call in AGGREGATES]
    cases.append(("hc_union_agg(s)", f"{parts} parts of `pairs`",
                  build(DEFAULT, PAIRS, parts).parts_table))
    rows, gains = [], {}
    for call, source, table in cases:
        progress(f"{call} on {source}")
        session().run(f"SELECT pg_prewarm('{table}')")
        query = f"SELECT {call} IS NULL FROM {table}"
        serial, parallel = median_seconds(
            {setting: Timed(query, setting) for setting in (SERIAL, PARALLEL)}).values()
        session().run(PARALLEL)
        plan = "parallel" if "Partial Aggregate" in session().plan(query) else "serial"
        rows.append([f"`{call}`", source, plan, figure(1e3 * serial), figure(1e3 * parallel),
                     f"{serial / parallel:.2f}"])
        if call != REFERENCE:
            gains[f"`{call.partition('(')[0]}`, {source}"] = serial / parallel
    report.table("Without and with workers",
                 ["", "", "Plan chosen", "Serial, ms", "Parallel, ms", "Speed-up"], rows, labels=3)
    report.at_least("Parallel speed-up of each aggregate", 1.6, gains)


def measure_accuracy(report: Report) -> None:
    rows = []
    for stream in PAIRS, ZIPF_10:
        session().run(PARALLEL)
        table = stored(f"{DEFAULT.pass_query(stream)} /* in parallel */")
        session().run(SERIAL)
        tops = [score_top(sketch, truth_of(stream), 1000)
                for sketch in (build(DEFAULT, stream), Sketch(DEFAULT, table, table))]
        rows.append([stream.label, *(f"{top.precision:.3f} / {error(top.are)}" for top in tops)])
    report.table("Top 1,000 of `hc_agg`, as precision / ARE", ["", "Serial", "Parallel"], rows)


def run(report: Report, shrink: int) -> None:
    try:
        measure_speed(report, HOURS // shrink)
        measure_accuracy(report)
    finally:
        session().run(SERIAL)
