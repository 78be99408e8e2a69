"""The top 100 and 1,000 of every algorithm at its default size, beside the peers."""

from itertools import product

from ..contenders import DEFAULT, MODES, OURS, available, build, datasketches, topn
from ..metrics import TopScore, score_top
from ..report import Report, error, whole
from ..server import concurrently, progress
from ..streams import PAIRS, WORDS, WORKLOADS, Stream, truth_of

TOPS = (100, 1000)


def run(report: Report, shrink: int) -> None:
    contenders = available(*OURS, topn(3000), datasketches(13))
    scores: dict[tuple[Stream, str, int, int], TopScore] = {}

    def measure(stream: Stream) -> None:
        progress(stream.name)
        for contender, parts, k in product(contenders, MODES, TOPS):
            scores[stream, contender.label, parts, k] = score_top(
                build(contender, stream, parts), truth_of(stream), k)

    concurrently(measure, reversed(WORKLOADS))

    header = ["", "", *(stream.label for stream in WORKLOADS)]
    rows = [(contender.label, parts) for parts in MODES for contender in contenders]
    for k, show in zip(TOPS, (report.detail, report.table)):
        show(f"Top {k:,}, as precision / ARE", header, [
            [MODES[parts], name, *(f"{score.precision:.3f} / {error(score.are)}"
                                   for score in (scores[s, name, parts, k] for s in WORKLOADS))]
            for name, parts in rows], labels=2)
    report.detail("Stored bytes of those sketches", header, [
        [MODES[parts], name, *(whole(scores[s, name, parts, 100].bytes) for s in WORKLOADS)]
        for name, parts in rows], labels=2)

    default = {s.label: scores[s, DEFAULT.label, 1, 100] for s in (WORDS, PAIRS)}
    report.at_least("Top 100 of `words` and `pairs`, precision", 0.99,
                    {name: score.precision for name, score in default.items()})
    report.at_most("The same, ARE", 0.01, {name: score.are for name, score in default.items()})
    report.at_least("The same for every algorithm, also over parts, precision", 0.95,
                    {f"{c.label}, {s.label}, {MODES[p]}": scores[s, c.label, p, 100].precision
                     for c, s, p in product(OURS, (WORDS, PAIRS), MODES)})
