"""Cardinality, entropy and the distribution of frequencies."""

from collections.abc import Mapping
from itertools import product

from ..contenders import DEFAULT, MODES, Sketch, build, ours
from ..costs import Timed, median_seconds, state_bytes
from ..metrics import ShapeScore, relative_error, score_shape
from ..report import Report, error, figure, whole
from ..server import concurrently, progress, session
from ..streams import ALL_DISTINCT, SINGLE_KEY, WORDS, WORKLOADS, truth_of
from .papers import heavycache_2mb

STREAMS = (*WORKLOADS, ALL_DISTINCT, SINGLE_KEY)
CALLS = ("hc_cardinality", "hc_entropy", "hc_distribution", "hc_histogram")
ERROR_COLUMNS = ("Cardinality error", "Entropy error", "WMRD")
LARGE = {"without a sample": heavycache_2mb(sample=0),
         "with a sample": heavycache_2mb(sample=65536)}


def error_texts(score: ShapeScore) -> list[str]:
    return [error(score.cardinality), error(score.entropy), error(score.wmrd)]


def judge_errors(report: Report, scope: str, scores: Mapping[str, ShapeScore]) -> None:
    report.at_most(f"{scope}, cardinality error", 0.05,
                   {name: score.cardinality for name, score in scores.items()})
    report.at_most("The same, entropy error", 0.01,
                   {name: score.entropy for name, score in scores.items()})
    report.at_most("The same, WMRD", 0.1, {name: score.wmrd for name, score in scores.items()})


def call_milliseconds(sketch: Sketch) -> list[float]:
    times = median_seconds({call: Timed(f"SELECT count(*) FROM {sketch.table}, {call}(s) AS result "
                                        "WHERE result IS NOT NULL") for call in CALLS})
    return [1e3 * seconds for seconds in times.values()]


def measure_default(report: Report) -> None:
    concurrently(truth_of, STREAMS)
    cases = list(product(MODES, STREAMS))
    sketches = concurrently(lambda case: build(DEFAULT, case[1], case[0]), cases)
    scores, slowest = {}, {}
    for (parts, stream), sketch in zip(cases, sketches):
        name = f"{stream.label}, {MODES[parts]}"
        scores[name] = score_shape(sketch, truth_of(stream))
        slowest[name] = max(call_milliseconds(sketch))
    report.table("The default sketch, as cardinality error / entropy error / WMRD",
                 ["", *MODES.values()],
                 [[stream.label, *(" / ".join(error_texts(scores[f"{stream.label}, {mode}"]))
                                   for mode in MODES.values())] for stream in STREAMS])
    judge_errors(report, "Every stream", scores)
    report.at_most("The same, ms of the slowest call", 20, slowest)


def measure_large(report: Report) -> None:
    progress("large sketches")
    rows, errors = [], {}
    for name, template in LARGE.items():
        sketch = build(ours(template), WORDS)
        score = score_shape(sketch, truth_of(WORDS))
        errors[name] = score.entropy
        rows.append([f"`{template}`", whole(sketch.part_bytes()),
                     whole(state_bytes(f"hc_agg(x, {template})", "key", WORDS.table)),
                     *error_texts(score), figure(max(call_milliseconds(sketch)))])
    report.detail("The HeavyCache paper's 2 MB on `words`",
                  ["", "Stored bytes", "State, bytes", *ERROR_COLUMNS, "Slowest call, ms"], rows)
    report.at_most("Entropy error of a 2 MB sketch on `words`", 0.001, errors)


def measure_window(report: Report) -> None:
    progress("running entropy")
    rows, per_row = [], []
    for prefix in (WORDS.prefix(WORDS.rows // share) for share in (100, 10, 1)):
        prefix.warm()
        queries = {aggregate: Timed(f"""
            SELECT running FROM (SELECT n, {aggregate}(key) OVER (ROWS UNBOUNDED PRECEDING)
                                 FROM {prefix.table}) AS rows (n, running)
            WHERE n = {prefix.rows}""") for aggregate in ("count", "hc_entropy_agg")}
        count, entropy = median_seconds(queries).values()
        last = session().value(queries["hc_entropy_agg"].query)
        per_row.append(entropy / prefix.rows)
        rows.append([whole(prefix.rows), figure(1e9 * per_row[-1]), f"{entropy / count:.2f}",
                     error(relative_error(last, truth_of(prefix).entropy()))])
    report.detail("`hc_entropy_agg` as a running window over `words`",
                  ["Rows", "ns a row", "Multiple of a running `count(key)`", "Error at the end"],
                  rows, labels=0)
    report.at_most("Running entropy, time a row as a multiple of that on a hundredth of the rows",
                   1.25, {"": per_row[-1] / per_row[0]})


def run(report: Report, shrink: int) -> None:
    measure_default(report)
    measure_large(report)
    measure_window(report)
