"""Each paper's headline result, in at most half as much memory again as the paper takes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import fmean

from ..contenders import build, ours
from ..costs import state_bytes
from ..metrics import score_changes, score_set, score_shape, score_top
from ..report import Report, error, whole
from ..server import concurrently, progress, session
from ..streams import PAIRS, WORDS, ZIPF_06, ZIPF_10, Stream, truth_of
from .memory import KEY_BYTES, with_8_byte_keys

STREAMS = (WORDS, PAIRS, ZIPF_10, ZIPF_06)
KB = 1024

# Figures by name; none if the stream has nothing for the task to find.
Figures = Mapping[str, float]
Measure = Callable[[str, Stream], Figures]
ERRORS = ("AAE", "ARE", "entropy error")


def heavycache_2mb(sample: int) -> str:
    """Half as much again as the paper's 2 MB: 17 bytes a cell, 1 a counter and 26 a sampled key."""
    cells = 24_576
    return (f"heavycache({cells}, workspace => {cells}, "
            f"counters => {2600 * KB - 26 * sample}, sample => {sample})")


def sized(algorithm: str, capacity: int, workspace: int, counters: int | None = None) -> str:
    given = "" if counters is None else f", counters => {counters}"
    return f"{algorithm}({capacity}, workspace => {workspace}{given}, sample => 0)"


def hitters(share: float) -> Measure:
    def measure(template: str, stream: Stream) -> Figures:
        truth = truth_of(stream)
        threshold = max(math.ceil(share * truth.total), 2)
        reported = session().rows(f"""
            SELECT item, frequency
            FROM hc_heavy_hitters({build(ours(template), stream).value}, {threshold})""")
        score = score_set({item for item, _ in reported},
                          {item for item, count in truth.repeated.items() if count >= threshold})
        if score.expected == score.reported == 0:
            return {}
        errors = [abs(estimate - truth.count(item)) for item, estimate in reported]
        return {"precision": score.precision, "recall": score.recall, "F1": score.f1,
                "AAE": fmean(errors or [0])}
    return measure


def top(k: int) -> Measure:
    def measure(template: str, stream: Stream) -> Figures:
        score = score_top(build(ours(template), stream), truth_of(stream), k)
        return {"precision": score.precision, "ARE": score.are}
    return measure


def entropy(template: str, stream: Stream) -> Figures:
    return {"entropy error": score_shape(build(ours(template), stream), truth_of(stream)).entropy}


def changes(template: str, stream: Stream) -> Figures:
    score = score_changes(template, stream, math.ceil(0.0005 * stream.rows / 2))
    return {"F1": score.f1} if score.expected or score.reported else {}


@dataclass(frozen=True)
class Setup:
    paper: str
    kilobytes: int
    template: str
    uncounted_names: int = 0  # keys that we name and the paper's memory does not hold

    @property
    def label(self) -> str:
        return f"{self.paper}, {self.kilobytes:,} kB"


@dataclass(frozen=True)
class Headline:
    setup: Setup
    task: str
    measure: Measure
    goals: Figures  # the paper's; its "near 1" is taken as 0.99


HEAVYCACHE = Setup("HeavyCache", 2048, heavycache_2mb(sample=0))
HEADLINES = (
    Headline(HEAVYCACHE, "hitters of 0.01%", hitters(0.0001),
             {"precision": 0.99, "recall": 0.99, "AAE": 0.14}),
    Headline(HEAVYCACHE, "all keys, from the counters", entropy, {"entropy error": 0.001}),
    Headline(Setup("HeavyCache with a sample", 2048, heavycache_2mb(sample=32_768)),
             "all keys", entropy, {"entropy error": 0.001}),
    Headline(Setup("HeavyGuardian", 40, sized("heavyguardian", 1000, 5300, 0), 2000),
             "hitters of 0.01%", hitters(0.0001), {"precision": 1, "recall": 0.99}),
    Headline(Setup("HeavyKeeper", 30, sized("heavykeeper", 100, 3200, 0)),
             "top 100", top(100), {"precision": 1}),
    Headline(Setup("HeavyKeeper", 100, sized("heavykeeper", 1000, 13_000, 0)),
             "top 1,000", top(1000), {"precision": 0.94}),
    Headline(Setup("DHS", 10, sized("dhs", 100, 500, 0), 200),
             "hitters of 0.2%", hitters(0.002), {"F1": 0.9}),
    Headline(Setup("DHS", 150, sized("dhs", 2000, 20_000, 4096), 4000),
             "changes of 0.05% of a half", changes, {"F1": 0.99}),
    Headline(Setup("InterestSketch", 200, sized("interestsketch", 1000, 9000)),
             "top 1,000", top(1000), {"precision": 0.99, "ARE": 0.01}),
)
SETUPS = tuple(dict.fromkeys(headline.setup for headline in HEADLINES))


def describe(headline: Headline, figures: Figures) -> str:
    if not figures:
        return "none to find"
    return " / ".join(error(figures[name]) if name in ERRORS else f"{figures[name]:.3f}"
                      for name in headline.goals)


def report_results(report: Report, results: Mapping[Stream, list[Figures]]) -> None:
    rows = []
    for i, headline in enumerate(HEADLINES):
        rows.append([headline.setup.label, f"{headline.task}: {' / '.join(headline.goals)}",
                     " / ".join(f"{goal:g}" for goal in headline.goals.values()),
                     *(describe(headline, figures[i]) for figures in results.values())])
        for name, goal in headline.goals.items():
            judge = report.at_most if name in ERRORS else report.at_least
            judge(f"{headline.setup.label}, {headline.task}, {name}", goal,
                  {s.label: figures[i][name] for s, figures in results.items() if figures[i]})
    report.table("Their result on their data, and ours on the workloads",
                 ["", "", "The paper", *(stream.label for stream in results)], rows, labels=2)


def report_states(report: Report, streams: list[Stream]) -> None:
    def largest(setup: Setup) -> int:
        return max(state_bytes(f"hc_agg(x, {setup.template})", s.key, s.table) for s in streams)

    states = dict(zip(SETUPS, concurrently(largest, SETUPS)))
    multiples = {setup: (state - KEY_BYTES * setup.uncounted_names) / (setup.kilobytes * KB)
                 for setup, state in states.items()}
    report.table(
        "The templates, and their largest state on those workloads",
        ["", "Template", "State, bytes", "Names not counted", "Multiple of the paper's"],
        [[setup.label, f"`{setup.template}`", whole(state), whole(setup.uncounted_names),
          f"{multiples[setup]:.2f}"] for setup, state in states.items()], labels=2)
    report.at_most("State in multiples of the paper's memory", 1.5,
                   {setup.label: multiple for setup, multiple in multiples.items()})


def run(report: Report, shrink: int) -> None:
    def measure(stream: Stream) -> list[Figures]:
        progress(stream.name)
        return [headline.measure(headline.setup.template, stream) for headline in HEADLINES]

    streams = concurrently(with_8_byte_keys, STREAMS)
    report_results(report, dict(zip(streams, concurrently(measure, streams))))
    report_states(report, streams)
