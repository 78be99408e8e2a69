"""Accuracy for the bytes stored, and the memory of the default sketch."""

import math

from ..contenders import (DEFAULT, MODES, Contender, available, build, datasketches, fitted_to,
                          ours, topn)
from ..costs import footprint, state_bytes
from ..metrics import TopScore, score_top
from ..plot import Chart
from ..report import Report, whole
from ..server import concurrently, progress
from ..streams import FLAT, PAIRS, URLS, WORDS, ZIPF_10, Stream, truth_of
from .grid import K, RIVAL, STREAMS, describe

PLOTTED = (WORDS, PAIRS, ZIPF_10, FLAT)
CURVES = {
    "hc_fit, sample => 0": [ours(f"hc_fit({limit}, heavycache(sample => 0))")
                            for limit in (10_000, 20_000, 40_000, 80_000)],
    "topn": [topn(counters) for counters in (1000, 3000, 10000)],
    "DataSketches": [datasketches(lg_k) for lg_k in (12, 13, 15)],
}


def score(contender: Contender, stream: Stream, parts: int) -> TopScore:
    return score_top(build(contender, stream, parts), truth_of(stream), K)


def compare_with_rival(report: Report) -> None:
    """In one pass.  The grid makes the same comparison over parts."""
    def both(stream: Stream) -> tuple[TopScore, TopScore]:
        return score(RIVAL, stream, 1), score(fitted_to(RIVAL, stream), stream, 1)

    streams = STREAMS if available(RIVAL) else ()
    matches = dict(zip((stream.label for stream in streams), concurrently(both, streams)))
    if matches:
        report.table(f"Top {K:,} in one pass, as bytes / precision / ARE",
                     ["", RIVAL.label, "`hc_fit` in as many bytes"],
                     [[name, *map(describe, tops)] for name, tops in matches.items()])
    report.at_least(f"Top {K:,} in one pass, no larger than `topn`, precision", 0.995,
                    {name: fitted.precision for name, (_, fitted) in matches.items()})
    report.at_least("The same, times lower ARE", 4,
                    {name: rival.are / fitted.are if fitted.are else math.inf
                     for name, (rival, fitted) in matches.items()})


def plot_curves(report: Report) -> None:
    def curves(case: tuple[int, Stream]) -> dict[str, list[TopScore]]:
        parts, stream = case
        progress(f"curves of {stream.name}, {MODES[parts]}")
        return {name: [score(contender, stream, parts) for contender in sizes]
                for name, sizes in CURVES.items() if available(*sizes)}

    cases = [(parts, stream) for parts in MODES for stream in PLOTTED]
    panels = dict(zip((f"{s.name}, {MODES[p]}" for p, s in cases), concurrently(curves, cases)))

    title = f"ARE of the top {K:,} against stored bytes"
    chart = Chart({panel: {line: [(top.bytes, top.are) for top in tops]
                           for line, tops in lines.items()}
                   for panel, lines in panels.items()}, len(PLOTTED), 1e-6)
    report.image("error-by-bytes", title,
                 chart.svg(title, "Stored bytes of a sketch or part", "ARE (lower is better)"))


def measure_default(report: Report) -> None:
    three = Stream("three keys", WORDS.prefix(3).table, "'key' || n")
    stored = {s: build(DEFAULT, s).part_bytes() for s in (three, *STREAMS)}
    state = {s: state_bytes("hc_agg(x)", s.key, s.table) for s in stored}
    peak = {s: footprint(f"SELECT hc_agg({s.key}) IS NULL FROM {s.table}").peak_bytes
            for s in STREAMS}
    report.table("Bytes of the default sketch", ["", three.name, *(s.label for s in STREAMS)],
                 [["stored", *map(whole, stored.values())], ["state", *map(whole, state.values())],
                  ["peak", "", *map(whole, peak.values())]])

    short = [stream for stream in STREAMS if stream != URLS]
    report.at_most("A full sketch of short keys, stored kB", 44,
                   {s.label: stored[s] / 1000 for s in short})
    report.at_most("The same, kB of state", 800,
                   {s.label: state[s] / 1000 for s in short})
    report.at_most("Three keys, stored bytes", 99, {"": stored[three]})
    report.at_most("The same, bytes of state", 1023, {"": state[three]})


def run(report: Report, shrink: int) -> None:
    concurrently(truth_of, STREAMS)
    compare_with_rival(report)
    plot_curves(report)
    measure_default(report)
