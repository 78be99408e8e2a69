"""Sessions with the server that libpq's environment names."""

import sys
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import psycopg

Item = TypeVar("Item")
Result = TypeVar("Result")
Row = tuple[Any, ...]

# Everything that a run makes, apart from the workloads, is in this schema.
SCHEMA = "scratch"


def progress(message: str) -> None:
    sys.stderr.write(f"    {message}\n")


class Session:
    def __init__(self) -> None:
        self._connection = psycopg.connect(
            autocommit=True, prepare_threshold=None, options=f"-c search_path={SCHEMA},public")

    def close(self) -> None:
        self._connection.close()

    def run(self, statements: str) -> None:
        if statements:
            self._connection.execute(statements)

    def rows(self, query: str) -> list[Row]:
        return self._connection.execute(query).fetchall()

    def row(self, query: str) -> Row:
        (only,) = self.rows(query)
        return only

    def value(self, query: str) -> Any:
        return self.row(query)[0]

    def seconds(self, query: str) -> float:
        start = time.perf_counter()
        self._connection.execute(query)
        return time.perf_counter() - start

    def plan(self, query: str) -> str:
        return "\n".join(line for (line,) in self.rows(f"EXPLAIN (COSTS OFF) {query}"))


_local = threading.local()


def session() -> Session:
    """The calling thread's own session."""
    if not hasattr(_local, "session"):
        _local.session = Session()
    own: Session = _local.session
    return own


_pool = ThreadPoolExecutor(2)


def concurrently(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Map in two sessions at once: for work that is not timed."""
    return list(_pool.map(work, items))


def in_background(work: Callable[[], Result]) -> Future[Result]:
    return _pool.submit(work)
