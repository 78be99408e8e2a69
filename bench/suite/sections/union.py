"""The union of a month of hourly parts."""

from ..contenders import DEFAULT, OURS, available, build, datasketches, ours, topn
from ..costs import Timed, footprint, median_seconds
from ..metrics import score_top
from ..report import Report, error, figure, whole
from ..server import concurrently
from ..streams import PAIRS, truth_of
from .speed import COUNT

HOURS = 720
FAST_RIVAL = datasketches(12)
ACCURATE_RIVAL = topn(3000)


def run(report: Report, shrink: int) -> None:
    parts = HOURS // shrink
    contenders = available(*OURS, ours("heavycache(sample => 0)"), ACCURATE_RIVAL, FAST_RIVAL)
    sketches = dict(zip(contenders, concurrently(lambda c: build(c, PAIRS, parts), contenders)))
    scores = {c: score_top(sketch, truth_of(PAIRS), 1000) for c, sketch in sketches.items()}

    PAIRS.warm()
    times = median_seconds({
        COUNT: Timed("SELECT count(key) FROM pairs"),
        **{c.label: Timed(f"SELECT {c.union} IS NULL FROM {sketch.parts_table}", c.setup)
           for c, sketch in sketches.items()}})

    report.table(
        f"`pairs` in {parts} stored parts",
        ["", "Bytes a part", "Union, ms", "Multiple of `count(key)` on the rows",
         "Top 1,000 precision", "ARE"],
        [[c.label, whole(score.bytes), figure(1e3 * times[c.label]),
          f"{times[c.label] / times[COUNT]:.2f}", f"{score.precision:.3f}", error(score.are)]
         for c, score in scores.items()])

    multiples = {"": times[DEFAULT.label] / times[c.label] for c in available(FAST_RIVAL)}
    report.at_most(f"Union of {parts} parts, time as a multiple of DataSketches'", 1, multiples)
    report.at_most("The same, as an aim", 0.5, multiples)
    union = f"SELECT hc_union_agg(s) IS NULL FROM {sketches[DEFAULT].parts_table}"
    report.at_most("The same, peak MB", 8, {"": footprint(union).peak_bytes / 2**20})
