"""The sections of the benchmark, in the order of docs/internals/targets.md."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..report import Report
from ..streams import DRIFTING, FLAT, PAIRS, WORDS, WORKLOADS, ZIPF_10, Stream
from . import (accuracy, changes, dashboard, defaults, distribution, drift, external, grid, groups,
               keys, memory, papers, parallel, prefixes, queries, scale, scan, size, sparse, speed,
               spread, spread_grid, stream, sweep, union, upkeep, year)


@dataclass(frozen=True)
class Section:
    # The second argument is what a quick run has divided the workloads' rows by.
    run: Callable[[Report, int], None]
    workloads: Sequence[Stream]
    # Runs last, when the server has been restarted with PostgreSQL's default shared_buffers.
    small_buffers: bool = False


SECTIONS = {
    "speed": Section(speed.run, WORKLOADS),
    "scan": Section(scan.run, scan.STREAMS),
    "keys": Section(keys.run, [PAIRS, ZIPF_10]),
    "accuracy": Section(accuracy.run, WORKLOADS),
    "grid": Section(grid.run, grid.STREAMS),
    "drift": Section(drift.run, DRIFTING),
    "size": Section(size.run, WORKLOADS),
    "union": Section(union.run, [PAIRS]),
    "year": Section(year.run, []),
    "queries": Section(queries.run, [PAIRS, ZIPF_10]),
    "groups": Section(groups.run, [ZIPF_10]),
    "scale": Section(scale.run, [PAIRS, ZIPF_10]),
    "changes": Section(changes.run, [WORDS, PAIRS]),
    "distribution": Section(distribution.run, WORKLOADS),
    "sweep": Section(sweep.run, [ZIPF_10]),
    "spread": Section(spread.run, [WORDS, PAIRS]),
    "spread_grid": Section(spread_grid.run, []),
    "prefixes": Section(prefixes.run, []),
    "memory": Section(memory.run, memory.STREAMS),
    "papers": Section(papers.run, papers.STREAMS),
    "defaults": Section(defaults.run, [], small_buffers=True),
    "parallel": Section(parallel.run, [PAIRS, ZIPF_10], small_buffers=True),
    "buffers": Section(parallel.run_in_buffers, [PAIRS, ZIPF_10]),
    "rollup": Section(external.rollup, []),
    "dashboard": Section(dashboard.run, []),
    "sparse": Section(sparse.run, []),
    "upkeep": Section(upkeep.run, [FLAT]),
    "stream": Section(stream.run, [FLAT]),
}
