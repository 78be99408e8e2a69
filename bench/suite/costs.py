"""Time and memory of queries."""

import re
from collections.abc import Mapping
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


def median_seconds(queries: Mapping[Name, Timed]) -> dict[Name, float]:
    """Run the queries in turn, round after round, so that noise falls on all alike."""
    times: dict[Name, list[float]] = {name: [] for name in queries}
    for done in range(MOST_ROUNDS):
        for name, timed in queries.items():
            if done < FEWEST_ROUNDS or sum(times[name]) < SECONDS_A_QUERY:
                session().run(timed.setup)
                times[name].append(session().seconds(timed.query))
    return {name: median(samples) for name, samples in times.items()}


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
