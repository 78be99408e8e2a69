"""Measures of error, as docs/benchmarks.md defines them."""

from collections import Counter
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from statistics import fmean

from .contenders import Sketch
from .server import Row, session
from .streams import Stream, Truth, stored


@dataclass(frozen=True)
class TopScore:
    bytes: float
    precision: float
    are: float


def mean_relative_error(rows: Sequence[Row], truth: Truth, column: int = 1) -> float:
    return fmean(abs(row[column] / truth.count(row[0]) - 1) for row in rows)


def score_top(sketch: Sketch, truth: Truth, k: int) -> TopScore:
    """A row not reported counts as wrong.  Of several estimates, the best column counts."""
    rows = sketch.top(k)
    if not rows:
        return TopScore(sketch.part_bytes(), 0, 1)
    least = truth.count_at_rank(k)
    return TopScore(
        sketch.part_bytes(),
        sum(truth.count(row[0]) >= least for row in rows) / min(k, truth.cardinality),
        min(mean_relative_error(rows, truth, column) for column in range(1, len(rows[0]))))


@dataclass(frozen=True)
class SetScore:
    expected: int
    reported: int
    right: int

    @property
    def precision(self) -> float:
        return self.right / self.reported if self.reported else 1

    @property
    def recall(self) -> float:
        return self.right / self.expected if self.expected else 1

    @property
    def f1(self) -> float:
        both = self.expected + self.reported
        return 2 * self.right / both if both else 1


def score_set(reported: Set[str], expected: Set[str]) -> SetScore:
    return SetScore(len(expected), len(reported), len(reported & expected))


def score_changes(template: str, stream: Stream, threshold: int) -> SetScore:
    """The keys that change by the threshold or more between the stream's halves."""
    halves = stored(stream.by_parts(f"hc_agg({stream.key}, {template})", 2))
    exact = stored(f"""
        SELECT {stream.key}::text AS item FROM {stream.table} GROUP BY {stream.key}
        HAVING abs(sum((n - 1) * 2 / {stream.rows} * 2 - 1)) >= {threshold}""")
    reported = session().rows(f"""
        SELECT item FROM {halves} a, {halves} b, hc_heavy_changes(a.s, b.s, {threshold})
        WHERE a.part = 0 AND b.part = 1""")
    return score_set({item for (item,) in reported},
                     {item for (item,) in session().rows(f"TABLE {exact}")})


def relative_error(estimate: float, truth: float) -> float:
    """The absolute error where the truth is 0, as is the entropy of a single key."""
    return abs(estimate - truth) / (truth or 1)


def binned_wmrd(estimate: Mapping[int, int], truth: Mapping[int, int]) -> float:
    """WMRD of two maps from a frequency to its number of keys, over doubling bins."""
    difference: Counter[int] = Counter()
    for sign, spectrum in (1, estimate), (-1, truth):
        for frequency, keys in spectrum.items():
            difference[frequency.bit_length()] += sign * keys
    mean_keys = (sum(estimate.values()) + sum(truth.values())) / 2
    return sum(abs(keys) for keys in difference.values()) / mean_keys


@dataclass(frozen=True)
class ShapeScore:
    cardinality: float
    entropy: float
    wmrd: float


def score_shape(sketch: Sketch, truth: Truth) -> ShapeScore:
    cardinality, entropy = session().row(
        f"SELECT hc_cardinality(s), hc_entropy(s) FROM {sketch.table}")
    spectrum = session().rows(f"SELECT * FROM hc_distribution({sketch.value})")
    return ShapeScore(relative_error(cardinality, truth.cardinality),
                      relative_error(entropy, truth.entropy()),
                      binned_wmrd({row[0]: row[1] for row in spectrum}, truth.spectrum))
