"""Super-spreaders and persistent items."""

from dataclasses import dataclass, replace

from ..contenders import DEFAULT, PARTS, build
from ..costs import Timed, median_seconds, state_bytes
from ..metrics import TopScore, score_top
from ..report import Report, error, whole
from ..server import concurrently, progress, session
from ..streams import WORDS, Stream, count_exactly, stored

SPREAD = replace(DEFAULT, build="hc_spread_agg(key, other)")

# Parts of a quarter of the stream are full, so their sets are thinned.  Those of a hundredth fit.
MODES = {1: "one pass", PARTS: f"{PARTS} parts", 4: "4 full parts"}


@dataclass(frozen=True)
class SpreadScore:
    top: TopScore
    long_top: TopScore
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
            score_top(sketch, truth, 100), score_top(sketch, truth, 1000),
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
        ["", "", "Stored bytes", "Top 100 precision", "ARE", "Top 1,000 precision", "ARE",
         "Top 1,000 within bounds"],
        [[*case, whole(score.top.bytes), f"{score.top.precision:.2f}", error(score.top.are),
          f"{score.long_top.precision:.3f}", error(score.long_top.are),
          f"{score.covered / score.listed:.3f}"] for case, score in scores.items()], labels=2)

    multiples, states = {}, {}
    for stream in streams:
        stream.warm()
        count, spread = median_seconds({
            call: Timed(f"SELECT {call} IS NULL FROM {stream.table}")
            for call in ("count(key)", SPREAD.build)}).values()
        multiples[stream.name] = spread / count
        states[stream.name] = state_bytes(
            "hc_spread_agg((x).key, (x).other)", "pair", f"{stream.table} AS pair")
    report.detail("The cost of `hc_spread_agg`", ["", "Multiple of `count(key)`", "State, bytes"],
                  [[name, f"{multiples[name]:.2f}", whole(states[name])] for name in multiples])

    report.at_most("A default spread sketch, stored kB", 100,
                   {", ".join(case): score.top.bytes / 1e3 for case, score in scores.items()})
    report.at_most("Its state, MB", 2, {name: used / 1e6 for name, used in states.items()})
    report.at_most("`hc_spread_agg`, as a multiple of `count(key)`", 2.5, multiples)
    report.at_most("Spread of the top 100, ARE", 0.05,
                   {", ".join(case): score.top.are for case, score in scores.items()})
    report.at_least("Share of the top 1,000 within their 99% bounds", 0.99,
                    {", ".join(case): s.covered / s.listed for case, s in scores.items()})
