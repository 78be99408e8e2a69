"""What a section found, and its place in docs/benchmarks.md."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

MISSED = "**missed**"


def figure(value: float, digits: int = 3) -> str:
    """So many significant digits, or the whole number, and never an exponent."""
    if value == 0:
        return "0"
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{value:,.{max(digits - 1 - exponent, 0)}f}"


def error(value: float) -> str:
    return "0" if value < 1e-12 else "<0.000001" if value < 1e-6 else figure(value, 2)


def whole(value: float) -> str:
    return f"{value:,.0f}"


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int) -> str:
    """The first `labels` columns are set to the left, and the others to the right."""
    rule = "|" + "---|" * labels + "--:|" * (len(header) - labels)
    return "\n".join([_line(header), rule, *map(_line, rows)])


@dataclass(frozen=True)
class Target:
    goal: str
    measured: str
    verdict: str


@dataclass
class Report:
    blocks: list[str] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    images: dict[str, str] = field(default_factory=dict)

    def text(self, paragraph: str) -> None:
        self.blocks.append(paragraph)

    def table(self, caption: str, header: Sequence[str], rows: Iterable[Sequence[str]],
              labels: int = 1) -> None:
        self.blocks += [f"{caption}:", markdown_table(header, rows, labels)]

    def detail(self, caption: str, header: Sequence[str], rows: Iterable[Sequence[str]],
               labels: int = 1) -> None:
        """A table for developers, which the run prints.  The page has only the targets from it."""
        print(f"{caption}:\n{markdown_table(header, rows, labels)}")

    def image(self, name: str, description: str, svg: str) -> None:
        self.images[name] = svg
        self.blocks.append(f"![{description}](img/{name}.svg)")

    def at_most(self, goal: str, limit: float, cases: Mapping[str, float]) -> None:
        self._judge(f"{goal}: at most {limit:,g}", limit, cases, 1)

    def at_least(self, goal: str, limit: float, cases: Mapping[str, float]) -> None:
        self._judge(f"{goal}: at least {limit:,g}", limit, cases, -1)

    def _judge(self, goal: str, limit: float, cases: Mapping[str, float], sign: int) -> None:
        """Record the worst case, and every other that misses.  A missing peer leaves none."""
        if not cases:
            self.targets.append(Target(goal, "", "not measured"))
            return
        worst_first = sorted(cases, key=lambda name: -sign * cases[name])
        misses = [name for name in worst_first if sign * cases[name] > sign * limit]
        shown = [_case(name, cases[name]) for name in misses[:3] or worst_first[:1]]
        if len(misses) > len(shown):
            shown.append(f"{len(misses) - len(shown)} more")
        self.targets.append(Target(goal, "; ".join(shown), MISSED if misses else "met"))


def _case(name: str, value: float) -> str:
    text = "∞" if value == float("inf") else "0" if abs(value) < 1e-12 else figure(value)
    return f"{text} ({name})" if name else text


class Page:
    """A Markdown file with generated blocks between "<!-- begin NAME -->" and its end."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def _split(self, name: str) -> tuple[str, str, str]:
        parts = re.fullmatch(rf"(.*<!-- begin {name} -->\n)(.*)(<!-- end {name} -->.*)",
                             self.path.read_text("utf-8"), re.DOTALL)
        if parts is None:
            raise ValueError(f"{self.path} has no markers for {name}")
        return parts[1], parts[2], parts[3]

    def replace(self, name: str, text: str) -> None:
        before, _, after = self._split(name)
        self.path.write_text(f"{before}\n{text}\n\n{after}", "utf-8")

    def publish(self, section: str, report: Report, order: Sequence[str]) -> None:
        """Rewrite the section's block, its plots, and its rows in the table of targets."""
        images = self.path.parent / "img"
        images.mkdir(exist_ok=True)
        for name, svg in report.images.items():
            (images / f"{name}.svg").write_text(svg, "utf-8")
        self.replace(section, "\n\n".join(report.blocks))

        old = [line[2:-2].split(" | ") for line in self._split("targets")[1].splitlines()]
        rows: list[Sequence[str]] = []
        for name in order:
            link = f"[{name}](#{name})"
            if name == section:
                rows += [(link, t.goal, t.measured, t.verdict) for t in report.targets]
            else:
                rows += [row for row in old if row[0] == link]
        self.replace("targets", markdown_table(("Section", "Target", "Worst", "Result"), rows, 4))
