"""The union of a month of hourly parts."""

from ..contenders import DEFAULT, OURS, available, build, datasketches, ours, topn
from ..costs import Timed, median_seconds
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

    report.at_most(f"Union of {parts} parts, time as a multiple of DataSketches'", 1,
                   {"": times[DEFAULT.label] / times[c.label] for c in available(FAST_RIVAL)})
    rivals = [scores[rival] for rival in available(ACCURATE_RIVAL)]
    report.at_least("The same, lead in precision over `topn`", 0,
                    {"": scores[DEFAULT].precision - rival.precision for rival in rivals})
    report.at_most("The same, ARE as a multiple of `topn`'s", 1,
                   {"": scores[DEFAULT].are / rival.are for rival in rivals})
