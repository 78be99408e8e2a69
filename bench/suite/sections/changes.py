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
    report.table(
        f"Changes of {threshold} or more, at the default size",
        ["", "", "True changes", "Precision", "Recall", "F1"],
        [[stream.label, name, whole(score.expected),
          *(f"{value:.3f}" for value in (score.precision, score.recall, score.f1))]
         for stream in scores for name, score in scores[stream].items()], labels=2)
    report.at_least(f"Changes of {threshold} or more in `pairs`, F1", 0.97,
                    {"": scores[PAIRS]["heavycache"].f1})
