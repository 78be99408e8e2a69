"""Parallel plans, with the planner's default settings, beside serial ones."""

from collections.abc import Sequence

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
HEADER = ("", "", "Plan chosen", "Serial, ms", "Parallel, ms", "Speed-up")
AGGREGATES = (REFERENCE, "hc_agg(key)", "hc_sum_agg(key, n & 1023)", "hc_spread_agg(key, n & 1023)",
              "hc_entropy_agg(key)")

# Copies of a workload that make a large table, on which the workers' start counts for little.
LARGE_COPIES = {PAIRS: 6, ZIPF_10: 3}

# Workers take whole pages, and a page holds over a hundred pointers to stored sketches.
UNION_COPIES = 8

# An aggregate, what to call its input, and the table that holds that.
Case = tuple[str, str, str]


def workload_cases() -> list[Case]:
    return [(call, stream.label, stream.table)
            for stream in (PAIRS, ZIPF_10) for call in AGGREGATES[:2]]


def repeated(table: str, copies: int) -> str:
    return stored(" UNION ALL ".join([f"TABLE {table}"] * copies))


def large_cases(parts: int) -> list[Case]:
    cases = []
    for stream, copies in LARGE_COPIES.items():
        table = repeated(stream.table, copies)
        cases += [(call, f"{copies} × {stream.label}", table) for call in AGGREGATES]
    table = repeated(build(DEFAULT, PAIRS, parts).parts_table, UNION_COPIES)
    session().run(f"ALTER TABLE {table} SET (parallel_workers = 2)")
    session().run("CHECKPOINT")
    return [*cases, ("hc_union_agg(s)", f"{UNION_COPIES} × {parts} parts of `pairs`", table)]


def measure_speed(cases: Sequence[Case]) -> tuple[list[list[str]], dict[str, float]]:
    """The rows of a table under HEADER, and the speed-up of each of our aggregates."""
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
    return rows, gains


def measure_accuracy(report: Report) -> None:
    rows = []
    for stream in PAIRS, ZIPF_10:
        session().run(PARALLEL)
        table = stored(f"{DEFAULT.pass_query(stream)} /* in parallel */")
        session().run(SERIAL)
        tops = [score_top(sketch, truth_of(stream), 1000)
                for sketch in (build(DEFAULT, stream), Sketch(DEFAULT, table, table))]
        rows.append([stream.label, *(f"{top.precision:.3f} / {error(top.are)}" for top in tops)])
    report.detail("Top 1,000 of `hc_agg`, as precision / ARE", ["", "Serial", "Parallel"], rows)


def run(report: Report, shrink: int) -> None:
    try:
        rows, gains = measure_speed(large_cases(HOURS // shrink))
        report.table("Large tables", HEADER, rows, labels=3)
        report.at_least("Parallel speed-up of each aggregate on a large table", 1.6, gains)
        measure_accuracy(report)
    finally:
        session().run(SERIAL)


def run_in_buffers(report: Report, shrink: int) -> None:
    try:
        rows, gains = measure_speed(workload_cases())
        report.detail("Without and with workers", HEADER, rows, labels=3)
        report.at_least("Parallel speed-up of `hc_agg` on a workload in shared buffers", 1.6, gains)
    finally:
        session().run(SERIAL)
