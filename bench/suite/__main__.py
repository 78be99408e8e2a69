"""Run sections against the server that scripts/bench has started and loaded."""

import argparse
import sys
import time
from pathlib import Path
from subprocess import CalledProcessError

import psycopg

from . import machine
from .contenders import PEERS
from .report import MISSED, Pages, Report
from .sections import SECTIONS
from .server import SCHEMA, progress, session

DOCS = Path(__file__).parents[2] / "docs"


def say(message: str) -> None:
    print(f"==> {message}", file=sys.stderr)


def prepare_server() -> None:
    session().run(f"DROP SCHEMA IF EXISTS {SCHEMA} CASCADE; CREATE SCHEMA {SCHEMA}")
    offered = {name for (name,) in session().rows("SELECT name FROM pg_available_extensions")}
    for name in "sketch", "pg_prewarm", *PEERS:
        if name in PEERS and name not in offered:
            say(f"The server lacks {name}, which is left out")
        else:
            session().run(f"CREATE EXTENSION IF NOT EXISTS {name} SCHEMA public")


def run_section(name: str, pages: Pages, shrink: int) -> bool:
    """A section that fails leaves its part of the pages as it was, and stops no other."""
    say(f"Section {name}")
    start = time.monotonic()
    report = Report()
    try:
        SECTIONS[name].run(report, shrink)
    except (psycopg.Error, CalledProcessError, OSError) as problem:
        say(f"Section {name} failed: {problem}")
        return False
    pages.publish(name, report, list(SECTIONS))
    for target in report.targets:
        if target.verdict == MISSED:
            progress(f"MISSED {target.goal}; measured {target.measured}")
    progress(f"{name} took {time.monotonic() - start:.0f} s")
    return True


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench", usage="see scripts/bench --help")
    parser.add_argument("--list-workloads", action="store_true")
    parser.add_argument("--output", type=Path, default=DOCS)
    parser.add_argument("--shrink", type=int, default=1)
    parser.add_argument("--small-buffers", action="store_true")
    parser.add_argument("sections", nargs="*")
    options = parser.parse_args()
    for name in options.sections:
        if name not in SECTIONS:
            parser.error(f'there is no section "{name}"; choose from {" ".join(SECTIONS)}')
    names = [name for name in SECTIONS if name in (options.sections or SECTIONS)]

    if options.list_workloads:
        print(*{stream.table: 0 for name in names for stream in SECTIONS[name].workloads})
        return 0

    names = [name for name in names if SECTIONS[name].small_buffers == options.small_buffers]
    if not names:
        return 0

    pages = Pages(options.output)
    pages.start_from(Pages(DOCS))
    prepare_server()
    warning = f" **A quick run, on 1/{options.shrink} of the rows.**" if options.shrink > 1 else ""
    pages.replace("machine", machine.describe() + warning)
    succeeded = [run_section(name, pages, options.shrink) for name in names]
    say(f"Wrote {' and '.join(map(str, pages.paths))}")
    return 0 if all(succeeded) else 1


if __name__ == "__main__":
    sys.exit(main())
