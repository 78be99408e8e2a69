"""Each paper's headline result, with as many cells and counters as its memory would hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from ..contenders import build, ours
from ..costs import state_bytes
from ..metrics import score_changes, score_set, score_shape, score_top
from ..report import Report, error, whole
from ..server import concurrently, progress, session
from ..streams import PAIRS, WORDS, ZIPF_06, ZIPF_10, Stream, truth_of

STREAMS = (WORDS, PAIRS, ZIPF_10, ZIPF_06)
KB = 1024
CELL_BYTES = 8  # a key and a count of 32 bits each
NOTHING = "none to find"

Measure = Callable[[str, Stream], str]


def as_in_paper(algorithm: str, cells: int, counters: int | None, sample: int = 0) -> str:
    sized = "" if counters is None else f", counters => {counters}"
    return f"{algorithm}({cells}, workspace => {cells}{sized}, sample => {sample})"


def heavycache_2mb(sample: int) -> str:
    """0.3 MB of cells and 16-bit counters in the rest, less 16 bytes for each sampled key."""
    cache = 3 * KB * KB // 10
    return as_in_paper("heavycache", cache // CELL_BYTES,
                       (2 * KB * KB - cache - 16 * sample) // 2, sample)


def heavykeeper(size: int, k: int) -> str:
    """A list of k cells, and 4-byte buckets in the rest: one for every four counters."""
    return as_in_paper("heavykeeper", k, size - k * CELL_BYTES)


def dhs(size: int, share: float) -> str:
    """A 16-byte bucket for every 32 counters, and names for all that can reach the share."""
    return as_in_paper("dhs", round(1 / share), 2 * size)


def hitters(share: float, figures: str) -> Measure:
    def measure(template: str, stream: Stream) -> str:
        truth = truth_of(stream)
        threshold = max(math.ceil(share * truth.total), 2)
        reported = session().rows(f"""
            SELECT item, frequency
            FROM hc_heavy_hitters({build(ours(template), stream).value}, {threshold})""")
        score = score_set({item for item, _ in reported},
                          {item for item, count in truth.repeated.items() if count >= threshold})
        if score.expected == score.reported == 0:
            return NOTHING
        errors = [abs(estimate - truth.count(item)) for item, estimate in reported]
        return figures.format(score=score, aae=error(fmean(errors)) if errors else "none")
    return measure


def top(k: int, figures: str) -> Measure:
    def measure(template: str, stream: Stream) -> str:
        score = score_top(build(ours(template), stream), truth_of(stream), k)
        return figures.format(score=score, are=error(score.are))
    return measure


def entropy(template: str, stream: Stream) -> str:
    return error(score_shape(build(ours(template), stream), truth_of(stream)).entropy)


def changes(template: str, stream: Stream) -> str:
    score = score_changes(template, stream, math.ceil(0.0005 * stream.rows / 2))
    return f"{score.f1:.3f}" if score.expected or score.reported else NOTHING


@dataclass(frozen=True)
class Headline:
    paper: str
    task: str
    theirs: str
    template: str
    measure: Measure


PRECISION = "{score.precision:.3f}"
PRECISION_RECALL = PRECISION + " / {score.recall:.3f}"
HEADLINES = (
    Headline("HeavyCache, 2 MB", "hitters of 0.01%: precision / recall / AAE",
             "near 1 / near 1 / 0.14", heavycache_2mb(sample=0),
             hitters(0.0001, PRECISION_RECALL + " / {aae}")),
    Headline("HeavyCache, 2 MB", "entropy error", "under 0.001", heavycache_2mb(sample=0), entropy),
    Headline("HeavyGuardian, 40 kB", "hitters of 0.01%: precision / recall", "1 / near 1",
             as_in_paper("heavyguardian", 40 * KB // CELL_BYTES, 0),
             hitters(0.0001, PRECISION_RECALL)),
    Headline("HeavyKeeper, 30 kB", "top 100: precision", "1", heavykeeper(30 * KB, 100),
             top(100, PRECISION)),
    Headline("HeavyKeeper, 100 kB", "top 1,000: precision", "above 0.94",
             heavykeeper(100 * KB, 1000), top(1000, PRECISION)),
    Headline("DHS, 10 kB", "hitters of 0.2%: F1", "0.9", dhs(10 * KB, 0.002),
             hitters(0.002, "{score.f1:.3f}")),
    Headline("DHS, 150 kB", "changes of 0.05% of a half: F1", "above 0.99", dhs(150 * KB, 0.0005),
             changes),
    # A bucket is eight cells and a 32-bit count of failures.
    Headline("InterestSketch, 200 kB", "top 1,000: precision / ARE", "above 0.99 / under 0.01",
             as_in_paper("interestsketch", 200 * KB // (8 * CELL_BYTES + 4) * 8, None),
             top(1000, PRECISION + " / {are}")),
)


def run(report: Report, shrink: int) -> None:
    def measure(stream: Stream) -> list[str]:
        progress(stream.name)
        return [headline.measure(headline.template, stream) for headline in HEADLINES]

    columns = concurrently(measure, STREAMS)
    report.table("Their result on their data, and ours on the workloads",
                 ["", "", "The paper", *(stream.label for stream in STREAMS)],
                 [[headline.paper, headline.task, headline.theirs, *cells]
                  for headline, *cells in zip(HEADLINES, *columns)], labels=2)
    report.table(
        "The sketches, and what they really take on `zipf-1.0`",
        ["", "Template", "State, bytes", "Stored bytes"],
        [[paper, f"`{template}`", whole(state_bytes(f"hc_agg(x, {template})", "key", "zipf_10")),
          whole(build(ours(template), ZIPF_10).part_bytes())]
         for paper, template in {h.paper: h.template for h in HEADLINES}.items()], labels=2)
