"""DuckDB's approx_top_k, on one thread and its own storage, through its command-line program."""

import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from .server import session
from .streams import Stream

PROGRAM = "duckdb"
SETUP = "SET threads = 1; SET autoinstall_known_extensions = false;"
QUERY = "SELECT approx_top_k(key, 100) FROM keys;"


def is_installed() -> bool:
    return shutil.which(PROGRAM) is not None


def _run(database: str, *commands: str) -> str:
    return subprocess.run([PROGRAM, "-init", "/dev/null", "-bail", "-noheader", "-list", database],
                          input="\n".join([SETUP, *commands]), check=True, text=True,
                          capture_output=True).stdout


def label() -> str:
    return f"DuckDB {_run(':memory:', 'SELECT version();').strip().removeprefix('v')}"


@contextmanager
def top_100_timer(stream: Stream) -> Iterator[Callable[[], float]]:
    """Copies the keys to DuckDB, and gives a function for the CPU seconds of one query."""
    with TemporaryDirectory() as directory:
        database, rows = f"{directory}/keys.db", Path(directory, "keys.csv")
        key_type = session().value(f"SELECT pg_typeof(key)::text FROM {stream.table} LIMIT 1")
        with rows.open("wb") as file:
            subprocess.run(["psql", "-X", "-c", f"COPY {stream.table} (key) TO STDOUT CSV"],
                           check=True, stdout=file)
        _run(database, f"CREATE TABLE keys (key {key_type});",
             f"COPY keys FROM '{rows}' (HEADER false);")

        def cpu_seconds() -> float:
            # The first query brings the table into DuckDB's buffers.
            output = _run(database, QUERY, ".timer on", QUERY)
            user, system = re.findall(r"Run Time.* user ([\d.]+) sys ([\d.]+)", output)[-1]
            return float(user) + float(system)

        yield cpu_seconds
