"""Heavy changes between the halves of a stream."""

from ..contenders import ALGORITHMS
from ..metrics import SetScore, score_changes
from ..report import Report, whole
from ..server import concurrently
from ..streams import PAIRS, WORDS, Stream

THRESHOLD = 500


def run(report: Report, shrink: int) -> None:
    threshold = THRESHOLD // shrink

    def measure(stream: Stream) -> dict[str, SetScore]:
        return {name: score_changes(f"{name}()", stream, threshold) for name in ALGORITHMS}

    scores = dict(zip((WORDS, PAIRS), concurrently(measure, (WORDS, PAIRS))))
    report.detail(
        f"Changes of {threshold} or more, at the default size, as precision / recall",
        ["", "True changes", *ALGORITHMS],
        [[stream.label, whole(found["heavycache"].expected),
          *(f"{score.precision:.3f} / {score.recall:.3f}" for score in found.values())]
         for stream, found in scores.items()])
    report.at_least(f"Changes of {threshold} or more in `pairs`, F1", 0.97,
                    {"": scores[PAIRS]["heavycache"].f1})
