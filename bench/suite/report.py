"""What a section found, and its place in docs/benchmarks.md and docs/internals/targets.md."""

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
        """A table for developers, which the run prints.  The pages have only its targets."""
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


class Pages:
    """The Markdown files of results.  A generated block lies between "<!-- begin NAME -->" and
    its end, in one of them."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.paths = [directory / name for name in ("benchmarks.md", "internals/targets.md")]

    def start_from(self, other: "Pages") -> None:
        """Copy the prose of the pages that are missing here, with their blocks emptied."""
        for path, source in zip(self.paths, other.paths):
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(re.sub(r"(<!-- begin \w+ -->\n).*?(<!-- end )",
                                       r"\1\nNot measured.\n\n\2", source.read_text("utf-8"),
                                       flags=re.DOTALL), "utf-8")

    def _split(self, name: str) -> tuple[Path, str, str, str]:
        for path in self.paths:
            parts = re.fullmatch(rf"(.*<!-- begin {name} -->\n)(.*)(<!-- end {name} -->.*)",
                                 path.read_text("utf-8"), re.DOTALL)
            if parts is not None:
                return path, parts[1], parts[2], parts[3]
        raise ValueError(f"no page in {self.directory} has markers for {name}")

    def replace(self, name: str, text: str) -> None:
        path, before, _, after = self._split(name)
        path.write_text(f"{before}\n{text}\n\n{after}", "utf-8")

    def publish(self, section: str, report: Report, order: Sequence[str]) -> None:
        """Rewrite the section's block, if it has one, its plots, and its rows among the targets."""
        images = self.directory / "img"
        images.mkdir(exist_ok=True)
        for name, svg in report.images.items():
            (images / f"{name}.svg").write_text(svg, "utf-8")
        if report.blocks:
            self.replace(section, "\n\n".join(report.blocks))

        old = [line[2:-2].split(" | ") for line in self._split("targets")[2].splitlines()]
        rows: list[Sequence[str]] = []
        for name in order:
            if name == section:
                rows += [(name, t.goal, t.measured, t.verdict) for t in report.targets]
            else:
                rows += [row for row in old if row[0] == name]
        self.replace("targets", markdown_table(("Section", "Target", "Worst", "Result"), rows, 4))
