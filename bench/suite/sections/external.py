"""Sections that are scripts of their own, which start their own servers and print Markdown."""

import subprocess
from pathlib import Path

from ..report import Report

BENCH = Path(__file__).parents[2]


def output_of(script: str, *arguments: str) -> str:
    return subprocess.run([str(BENCH / script), *arguments], check=True, stdout=subprocess.PIPE,
                          encoding="utf-8").stdout.strip()


def rollup(report: Report, shrink: int) -> None:
    report.text(output_of("rollup.sh"))


def wire(report: Report, shrink: int) -> None:
    report.text(output_of("wire.sh", *(["words"] if shrink > 1 else [])))
