"""The section that is a script of its own, which prints a Markdown table."""

import os
import subprocess
from pathlib import Path

from ..report import Report
from ..server import session

BENCH = Path(__file__).parents[2]


def output_of(script: str, *arguments: str, **variables: str) -> str:
    return subprocess.run([str(BENCH / script), *arguments], check=True, stdout=subprocess.PIPE,
                          env={**os.environ, **variables}, encoding="utf-8").stdout.strip()


def rollup(report: Report, shrink: int) -> None:
    # The script makes checkpoints, which must not be left the other sections' tables to write.
    session().run("CHECKPOINT")
    quick = {"ROWS": str(1_000_000 // shrink), "ROUNDS": "1"} if shrink > 1 else {}
    table = output_of("rollup.sh", **quick)
    report.text(table)

    def ratios(start: str) -> dict[str, float]:
        rows = [line.strip("| ").split(" | ") for line in table.splitlines()]
        return {row[0]: float(row[-1].split()[0]) for row in rows if row[0].startswith(start)}

    report.at_least("Share of their rate that single-row inserts keep", 0.85, ratios("Single-row"))
    report.at_most("Time of a bulk COPY, as a multiple of that without a rollup", 2, ratios("COPY"))
    report.at_least("One site's day, times as fast as GROUP BY", 100, ratios("Top 10"))
    report.at_most("Refresh of a large table, as a multiple of a new one's", 1.25,
                   ratios("Refresh of"))
