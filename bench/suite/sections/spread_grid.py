"""Spread sketches over streams, other values and ways of merging.  bench/spread.c measures."""

import csv
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..report import Report, error

ROOT = Path(__file__).parents[3]
PROGRAM = "build/bench/spread"
ROWS = 1_440_000

Cell = Mapping[str, str]


def measure(rows: int) -> list[Cell]:
    subprocess.run(["make", "-s", "-C", str(ROOT), PROGRAM], check=True)
    output = subprocess.run([str(ROOT / PROGRAM), "-r", str(rows)], check=True,
                            stdout=subprocess.PIPE, encoding="utf-8").stdout
    return list(csv.DictReader(output.splitlines(), delimiter="\t"))


def publish(report: Report, cells: Sequence[Cell]) -> None:
    def column(name: str, divisor: float = 1) -> dict[str, float]:
        return {f"`{cell['stream']}`, {cell['others']}, {cell['merge']}":
                float(cell[name]) / divisor for cell in cells}

    rows: dict[tuple[str, str], list[str]] = {}
    for cell in cells:
        rows.setdefault((f"`{cell['stream']}`", cell["others"]), []).append(
            f"{float(cell['precision']):.2f} / {error(float(cell['are']))}")
    report.table("The top 1,000, as precision / ARE",
                 ["", "", *dict.fromkeys(cell["merge"] for cell in cells)],
                 [[*labels, *scores] for labels, scores in rows.items()], labels=2)

    report.at_least("Precision of the top 1,000", 0.9, column("precision"))
    report.at_least("Share of the top 1,000 within their 99% bounds", 0.99, column("within"))
    report.at_most("`unlisted_max`, as a multiple of the truth", 5, column("unlisted"))
    report.at_most("Stored kB", 100, column("bytes", 1e3))


def run(report: Report, shrink: int) -> None:
    publish(report, measure(ROWS // shrink))
