"""Accuracy for the bytes stored, and the memory of the default sketch."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from ..contenders import (DEFAULT, MODES, PARTS, Contender, available, build, datasketches,
                          default_setting, installed, ours, topn)
from ..costs import footprint, state_bytes
from ..metrics import TopScore, score_top
from ..plot import Chart
from ..report import Report, error, figure, whole
from ..server import concurrently, progress
from ..streams import PAIRS, URLS, WORDS, WORKLOADS, Stream, truth_of

K = 1000
RIVAL = topn(3000)
FIT_STEPS = 32
CURVES = {
    "heavycache, sample => 0":
        [ours(f"heavycache({capacity}, sample => 0)") for capacity in (1024, 2048, 4096, 8192)],
    "topn": [topn(counters) for counters in (1000, 3000, 10000)],
    "DataSketches": [datasketches(lg_k) for lg_k in (12, 13, 15)],
}


def score(contender: Contender, stream: Stream, parts: int) -> TopScore:
    return score_top(build(contender, stream, parts), truth_of(stream), K)


@dataclass(frozen=True)
class Match:
    """Our sketch in no more bytes than the rival's."""

    rival: TopScore
    default: TopScore
    fitted: TopScore
    settings: str

    @property
    def gain(self) -> float:
        return self.rival.are / self.fitted.are if self.fitted.are else math.inf


def match_rival(stream: Stream, parts: int) -> Match:
    """Take the first size that fits, of a fixed ladder.  Accuracy has no say.

    The ladder starts with twice the default's counters, for parts that are to be merged, and
    goes down from the default, with capacity and counters in proportion.
    """
    rival = score(RIVAL, stream, parts)
    capacity, counters = default_setting("capacity"), default_setting("counters")
    sizes = [(capacity * step // FIT_STEPS, counters * step // FIT_STEPS)
             for step in range(FIT_STEPS, 0, -1)]
    default = 0 if parts == 1 else 1
    sizes = [(capacity, 2 * counters)] * default + sizes
    ladder = [ours(f"heavycache({size[0]}, counters => {size[1]}, sample => 0)") for size in sizes]

    def fits(contender: Contender) -> bool:
        return build(contender, stream, parts).part_bytes() <= rival.bytes

    step = next((step for step in range(default + 1) if fits(ladder[step])), None)
    if step is None:
        step = bisect_left(ladder, True, default + 1, len(ladder) - 1, key=fits)
    return Match(rival, score(ladder[default], stream, parts), score(ladder[step], stream, parts),
                 "the default" if step == default else "{:,} / {:,}".format(*sizes[step]))


def compare_with_rival(report: Report) -> None:
    def cell(top: TopScore) -> str:
        return f"{whole(top.bytes)} / {top.precision:.3f} / {error(top.are)}"

    cases = list(product(MODES, WORKLOADS)) if installed(RIVAL.extension) else []
    matches = dict(zip(cases, concurrently(lambda case: match_rival(case[1], case[0]), cases)))
    if matches:
        report.table(
            f"Top {K:,}, as bytes / precision / ARE",
            ["", "", RIVAL.label, "Default, `sample => 0`", "Capacity / counters that fit",
             "At that size", "Times lower ARE"],
            [[MODES[parts], stream.label, cell(m.rival), cell(m.default), m.settings,
              cell(m.fitted), figure(m.gain) if m.fitted.are else "∞"]
             for (parts, stream), m in matches.items()], labels=2)

    merged, single = ({s.label: m for (p, s), m in matches.items() if p == parts}
                      for parts in (PARTS, 1))
    report.at_least(f"Top {K:,} over {PARTS} parts, no larger than `topn`, lead in precision",
                    0, {name: m.fitted.precision - m.rival.precision for name, m in merged.items()})
    gains = {name: m.gain for name, m in merged.items()}
    report.at_least("The same, times lower ARE", 4, gains)
    report.at_least("The same, as an aim", 10, gains)
    report.at_least(f"Top {K:,} in one pass, no larger than `topn`, precision", 0.995,
                    {name: m.fitted.precision for name, m in single.items()})
    report.at_least("The same, times lower ARE", 4, {name: m.gain for name, m in single.items()})


def plot_curves(report: Report) -> None:
    def curves(case: tuple[int, Stream]) -> dict[str, list[TopScore]]:
        parts, stream = case
        progress(f"curves of {stream.name}, {MODES[parts]}")
        return {name: [score(contender, stream, parts) for contender in sizes]
                for name, sizes in CURVES.items() if available(*sizes)}

    cases = [(parts, stream) for parts in MODES for stream in WORKLOADS if stream != URLS]
    panels = dict(zip((f"{s.name}, {MODES[p]}" for p, s in cases), concurrently(curves, cases)))

    def plot(name: str, measure: str, floor: float, of: Callable[[TopScore], float]) -> None:
        title = f"{measure} of the top {K:,} against stored bytes"
        chart = Chart({panel: {line: [(top.bytes, of(top)) for top in tops]
                               for line, tops in lines.items()}
                       for panel, lines in panels.items()}, len(cases) // len(MODES), floor)
        report.image(name, title, chart.svg(title, "Stored bytes of a sketch or part",
                                            f"{measure} (lower is better)"))

    plot("error-by-bytes", "ARE", 1e-6, lambda top: top.are)
    plot("misses-by-bytes", "Share missed", 1e-4, lambda top: 1 - top.precision)


def measure_default(report: Report) -> None:
    three = Stream("three keys", WORDS.prefix(3).table, "'key' || n")
    stored = {s: build(DEFAULT, s).part_bytes() for s in (three, *WORKLOADS)}
    state = {s: state_bytes("hc_agg(x)", s.key, s.table) for s in stored}
    peak = {s: footprint(f"SELECT hc_agg({s.key}) IS NULL FROM {s.table}").peak_bytes
            for s in WORKLOADS}
    report.table("Bytes of the default sketch", ["", three.name, *(s.label for s in WORKLOADS)],
                 [["stored", *map(whole, stored.values())], ["state", *map(whole, state.values())],
                  ["peak", "", *map(whole, peak.values())]])

    short = (WORDS, PAIRS)
    report.at_most("A full sketch of short keys, stored kB (about 40)", 44,
                   {s.label: stored[s] / 1024 for s in short})
    report.at_most("The same, MB of state (about 2)", 2.2,
                   {s.label: state[s] / 2**20 for s in short})
    report.at_most("Three keys, stored bytes", 99, {"": stored[three]})
    report.at_most("The same, bytes of state", 1023, {"": state[three]})


def run(report: Report, shrink: int) -> None:
    concurrently(truth_of, WORKLOADS)
    compare_with_rival(report)
    plot_curves(report)
    measure_default(report)
