"""Time and memory of queries."""

import re
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

from .server import Session, session

Name = TypeVar("Name")

# A query that has used its seconds after the fewest rounds sits out the rest.
FEWEST_ROUNDS = 3
MOST_ROUNDS = 15
SECONDS_A_QUERY = 4


@dataclass(frozen=True)
class Timed:
    query: str
    setup: str = ""

    def seconds(self) -> float:
        session().run(self.setup)
        return session().seconds(self.query)

    def cpu_seconds(self) -> float:
        """The time that the backend was on a CPU, which leaves out any parallel workers."""
        clock = "SELECT split_part(pg_read_file('/proc/self/schedstat'), ' ', 1)::bigint"
        session().run(self.setup)
        start = session().value(clock)
        session().run(self.query)
        return float(session().value(clock) - start) / 1e9


def median_of(measures: Mapping[Name, Callable[[], float]]) -> dict[Name, float]:
    """Take the times in turn, round after round, so that noise falls on all alike."""
    times: dict[Name, list[float]] = {name: [] for name in measures}
    for done in range(MOST_ROUNDS):
        for name, measure in measures.items():
            if done < FEWEST_ROUNDS or sum(times[name]) < SECONDS_A_QUERY:
                times[name].append(measure())
    return {name: median(samples) for name, samples in times.items()}


def median_seconds(queries: Mapping[Name, Timed]) -> dict[Name, float]:
    return median_of({name: timed.seconds for name, timed in queries.items()})


@dataclass(frozen=True)
class Footprint:
    seconds: float
    peak_bytes: int
    spilled_bytes: int


def _address_space(backend: Session, field: str) -> int:
    status = backend.value("SELECT pg_read_file('/proc/self/status')")
    return 1024 * int(re.findall(rf"^{field}:\s*(\d+) kB", status, re.MULTILINE)[0])


def _temporary_bytes(backend: Session) -> int:
    backend.run("SELECT pg_stat_force_next_flush()")
    return int(backend.value(
        "SELECT temp_bytes FROM pg_stat_database WHERE datname = current_database()"))


def footprint(query: str, warm_up: str = "") -> Footprint:
    """One run in a new backend, and how far it raised the peak of the address space.

    Shared memory is mapped whole at the start, so unlike the resident size this counts
    no buffers.  The kernel keeps the peak, so nothing short-lived escapes it.
    """
    with closing(Session()) as backend:
        backend.run("SELECT hc_agg(1)")
        backend.run(warm_up)
        spilled = _temporary_bytes(backend)
        before = _address_space(backend, "VmSize")
        seconds = backend.seconds(query)
        return Footprint(seconds, _address_space(backend, "VmPeak") - before,
                         _temporary_bytes(backend) - spilled)


def state_bytes(aggregate: str, column: str, source: str) -> int:
    """The memory in use by an aggregate of x, taken from `column`, after the last row.

    One more row, which the aggregate skips as NULL, looks at the state's memory context.
    """
    used, _ = session().row(f"""
        SELECT max(CASE WHEN x IS NULL THEN (
                   SELECT sum(used_bytes) FROM pg_backend_memory_contexts
                   WHERE name = 'sketch states') END),
               {aggregate} IS NULL
        FROM (SELECT {column} FROM {source} UNION ALL SELECT NULL) AS input (x)""")
    return int(used)
