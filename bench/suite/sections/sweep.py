"""Cardinality, entropy and distribution on streams from one row upward."""

from dataclasses import astuple
from itertools import product

from ..contenders import DEFAULT, MODES, build
from ..metrics import ShapeScore, score_shape
from ..plot import Chart
from ..report import Report, error, whole
from ..server import concurrently
from ..streams import ALL_DISTINCT, ZIPF_10, Stream, truth_of
from .distribution import ERROR_COLUMNS, judge_errors

STREAMS = (ZIPF_10, ALL_DISTINCT)
LENGTHS = [step * 10**power for power in range(8) for step in (1, 2, 3, 5, 7)]


def run(report: Report, shrink: int) -> None:
    lengths = [length for length in LENGTHS if length <= ZIPF_10.rows]
    scores: dict[tuple[Stream, int, int], ShapeScore] = {}

    def measure(length: int) -> None:
        for stream, parts in product(STREAMS, MODES):
            prefix = stream.prefix(length)
            scores[stream, parts, length] = score_shape(build(DEFAULT, prefix, parts),
                                                        truth_of(prefix))

    concurrently(measure, reversed(lengths))
    lines = list(product(STREAMS, MODES))

    title = "Error of the default sketch against the length of the stream"
    chart = Chart({column: {f"{s.name}, {MODES[p]}": [(n, astuple(scores[s, p, n])[index])
                                                      for n in lengths] for s, p in lines}
                   for index, column in enumerate(ERROR_COLUMNS)}, columns=3, floor=1e-5)
    report.image("error-by-rows", title, chart.svg(title, "Rows", "Error (lower is better)"))

    rows = []
    for stream, parts in lines:
        errors = zip(*(astuple(scores[stream, parts, n]) for n in lengths))
        rows.append([stream.label, MODES[parts], *(error(max(column)) for column in errors)])
    report.detail(f"The worst of {len(lengths)} lengths", ["", "", *ERROR_COLUMNS], rows, labels=2)
    judge_errors(report, f"From 1 to {whole(lengths[-1])} rows",
                 {f"{n:,} of {s.label}, {MODES[p]}": scores[s, p, n]
                  for n in lengths for s, p in lines})
