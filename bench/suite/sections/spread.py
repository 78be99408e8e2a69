"""Super-spreaders and persistent items."""

from dataclasses import dataclass, replace

from ..contenders import DEFAULT, MODES, PARTS, build
from ..costs import Timed, median_seconds
from ..metrics import TopScore, score_top
from ..report import Report, error, whole
from ..server import concurrently, progress, session
from ..streams import WORDS, Stream, count_exactly, stored

SPREAD = replace(DEFAULT, build="hc_spread_agg(key, other)")


@dataclass(frozen=True)
class SpreadScore:
    top: TopScore
    covered: int
    listed: int


def measure(stream: Stream) -> dict[int, SpreadScore]:
    truth = count_exactly(f"(SELECT DISTINCT key, other FROM {stream.table}) AS pairs")
    scores = {}
    for parts in MODES:
        progress(f"{stream.name}, {MODES[parts]}")
        sketch = build(SPREAD, stream, parts, span=2)
        rows = session().rows(
            f"SELECT item, lower_bound, upper_bound FROM hc_topk({sketch.value}, 1000)")
        scores[parts] = SpreadScore(
            score_top(sketch, truth, 100),
            sum(lower <= truth.count(item) <= upper for item, lower, upper in rows), len(rows))
    return scores


def next_words() -> Stream:
    return Stream("next words", stored("""
        SELECT n, split_part(key, ' ', 1) AS key, split_part(key, ' ', 2) AS other FROM pairs"""))


def periods() -> Stream:
    return Stream("periods", stored(
        f"SELECT n, key, (n - 1) * {PARTS} / {WORDS.rows} AS other FROM words"))


def run(report: Report, shrink: int) -> None:
    streams = concurrently(lambda make: make(), [next_words, periods])
    scores = {(stream.name, MODES[parts]): score
              for stream, of_stream in zip(streams, concurrently(measure, streams))
              for parts, score in of_stream.items()}
    report.table(
        "At the default size",
        ["", "", "Stored bytes", "Top 100 precision", "ARE", "Top 1,000 within bounds"],
        [[*case, whole(score.top.bytes), f"{score.top.precision:.2f}", error(score.top.are),
          f"{score.covered / score.listed:.3f}"] for case, score in scores.items()], labels=2)

    rows = []
    for stream in streams:
        stream.warm()
        count, spread = median_seconds({
            call: Timed(f"SELECT {call} IS NULL FROM {stream.table}")
            for call in ("count(key)", SPREAD.build)}).values()
        rows.append([stream.name, f"{spread / count:.2f}"])
    report.table("Time of `hc_spread_agg`", ["", "Multiple of `count(key)`"], rows)

    report.at_most("Spread of the top 100, ARE", 0.05,
                   {", ".join(case): score.top.are for case, score in scores.items()})
    report.at_least("Share of the top 1,000 within their 99% bounds", 0.99,
                    {", ".join(case): s.covered / s.listed for case, s in scores.items()})
