"""The top 1,000 beside topn's, at every size of part and in every order of merging."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from statistics import median

from ..contenders import DEFAULT, Contender, Sketch, available, build, fitted_to, topn
from ..metrics import TopScore, score_top
from ..plot import Chart
from ..report import Report, error, figure, whole
from ..server import concurrently, progress, session
from ..streams import FLAT, WORKLOADS, Stream, stored, truth_of

STREAMS = (*WORKLOADS, FLAT)
PART_COUNTS = (24, 100, 240, 720, 1440, 4320)
PARTS_A_STAGE = 24  # hours into days
K = 1000
RIVAL = topn(3000)

AT_ONCE, IN_STAGES, IN_A_CHAIN = "at once", "in stages", "in a chain"
# The share of the rival's ARE that ours may be.  One of NEGLIGIBLE_ARE or less always passes.
ARE_TARGETS = {AT_ONCE: 0.25, IN_STAGES: 0.5, IN_A_CHAIN: 1.0}
NEGLIGIBLE_ARE = 0.002


@dataclass(frozen=True)
class Case:
    stream: Stream
    parts: int
    order: str

    @property
    def label(self) -> str:
        return f"{self.stream.label}, {self.parts:,} parts {self.order}"


Scores = Mapping[Case, TopScore]


def merge(contender: Contender, parts_table: str, order: str) -> Sketch:
    source = f"(SELECT * FROM {parts_table} ORDER BY part) AS parts"
    union = contender.union
    if order == IN_STAGES:
        source = stored(f"""
            SELECT (SELECT {union} FROM {parts_table} WHERE part / {PARTS_A_STAGE} = stage) AS s
            FROM generate_series(0, (SELECT max(part) FROM {parts_table}) / {PARTS_A_STAGE})
                AS stage""")
    elif order == IN_A_CHAIN:
        kind = session().value(f"SELECT pg_typeof(s)::text FROM {parts_table} LIMIT 1")
        session().run(f"""CREATE OR REPLACE AGGREGATE pg_temp.chain({kind})
                          (SFUNC = {contender.pair_union}, STYPE = {kind})""")
        union = "pg_temp.chain(s)"
    return Sketch(contender, stored(f"SELECT {union} AS s FROM {source}"), parts_table)


def measure(streams: Sequence[Stream], contender_for: Callable[[Stream], Contender]) -> Scores:
    def cut_and_merge(cut: tuple[int, Stream]) -> Scores:
        parts, stream = cut
        contender = contender_for(stream)
        table = build(contender, stream, parts).parts_table
        scores = {Case(stream, parts, order):
                  score_top(merge(contender, table, order), truth_of(stream), K)
                  for order in ARE_TARGETS}
        for case, top in scores.items():
            progress(f"{contender.label}, {case.label}: {describe(top)}")
        return scores

    cuts = concurrently(cut_and_merge, product(PART_COUNTS, streams))
    return {case: top for scores in cuts for case, top in scores.items()}


def describe(top: TopScore) -> str:
    return f"{whole(top.bytes)} / {top.precision:.3f} / {error(top.are)}"


def tabulate(report: Report, streams: Sequence[Stream], results: Mapping[str, Scores]) -> None:
    def extremes(tops: list[TopScore]) -> str:
        return describe(TopScore(max(top.bytes for top in tops), min(top.precision for top in tops),
                                 max(top.are for top in tops)))

    def middle(tops: list[TopScore]) -> str:
        return describe(TopScore(median(top.bytes for top in tops),
                                 median(top.precision for top in tops),
                                 median(top.are for top in tops)))

    rows = [[stream.label, order,
             *(extremes([scores[Case(stream, parts, order)] for parts in PART_COUNTS])
               for scores in results.values())]
            for stream, order in product(streams, ARE_TARGETS)]
    rows += [["all", name, *(of(list(scores.values())) for scores in results.values())]
             for name, of in (("worst", extremes), ("median", middle))]
    report.table("The worst over all numbers of parts, as bytes a part / precision / ARE",
                 ["", "Merged", *results], rows, labels=2)


def draw(report: Report, results: Mapping[str, Scores]) -> None:
    def plot(name: str, measure: str, floor: float, of: Callable[[TopScore], float]) -> None:
        title = f"{measure} of the top {K:,} against the number of parts"
        panels = {f"{stream.name}, {order}":
                  {label: [(parts, of(scores[Case(stream, parts, order)])) for parts in PART_COUNTS]
                   for label, scores in results.items()}
                  for order, stream in product(ARE_TARGETS, STREAMS)}
        report.image(name, title, Chart(panels, len(STREAMS), floor).svg(
            title, "Parts", f"{measure} (lower is better)"))

    plot("grid-error", "ARE", 1e-4, lambda top: top.are)
    plot("grid-misses", "Share missed", 1e-3, lambda top: 1 - top.precision)


def judge(report: Report, default: Scores, fitted: Scores, rival: Scores) -> None:
    def leads(scores: Scores) -> dict[str, float]:
        return {case.label: scores[case].precision - rival[case].precision for case in rival}

    def error_shares(scores: Scores, enough: float, *orders: str) -> dict[str, float]:
        return {case.label: 0 if scores[case].are <= enough else
                scores[case].are / rival[case].are if rival[case].are else float("inf")
                for case in rival if case.order in orders}

    report.at_least("The default, lead in precision over `topn`", -0.005, leads(default))
    for order, share in ARE_TARGETS.items():
        report.at_most(f"Its ARE {order}, if above {figure(NEGLIGIBLE_ARE, 1)}, over `topn`'s",
                       share, error_shares(default, NEGLIGIBLE_ARE, order))
    report.at_most("The same in any order, as an aim", 0.1,
                   error_shares(default, NEGLIGIBLE_ARE, *ARE_TARGETS))
    report.at_least("`hc_fit` in the bytes of a full `topn`, lead in precision", 0, leads(fitted))
    report.at_most("Its ARE over `topn`'s", 1, error_shares(fitted, 0, *ARE_TARGETS))


def run(report: Report, shrink: int) -> None:
    concurrently(truth_of, STREAMS)
    results = {"default": measure(STREAMS, lambda _: DEFAULT)}
    if available(RIVAL):
        results["hc_fit"] = measure(STREAMS, lambda stream: fitted_to(RIVAL, stream))
        results[RIVAL.label] = measure(STREAMS, lambda _: RIVAL)
    tabulate(report, STREAMS, results)
    draw(report, results)
    judge(report, results["default"], results.get("hc_fit", {}), results.get(RIVAL.label, {}))
