"""Draw the demo's dashboard as SVG.  Standard input is CSV: a panel's name, a label and a value."""

import csv
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from html import escape

Rows = list[tuple[str, int]]

PANEL_WIDTH, PANEL_HEIGHT, MARGIN = 440, 190, 16
PLOT_TOP, PLOT_HEIGHT = 44, 118
BLUE, GREY = "#0072b2", "#555"


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return (f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{GREY}">'
            f"{escape(words)}</text>")


def bar(x: float, y: float, width: float, height: float) -> str:
    return (f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
            f'fill="{BLUE}"/>')


def over_time(rows: Rows) -> Iterator[str]:
    """Upright bars over one day, with a label every six hours."""
    left, bottom = MARGIN + 46, PLOT_TOP + PLOT_HEIGHT
    step = (PANEL_WIDTH - left - MARGIN) / len(rows)
    highest = max(value for _, value in rows)
    yield text(left - 6, PLOT_TOP + 8, f"{highest:,}", "end")
    yield text(left - 6, bottom, "0", "end")
    for number, (label, value) in enumerate(rows):
        height = PLOT_HEIGHT * value / highest
        yield bar(left + number * step, bottom - height, step - 1, height)
        if number % (len(rows) // 4) == 0:
            yield text(left + number * step, bottom + 16, label[:5])


def ranking(rows: Rows) -> Iterator[str]:
    left, longest = MARGIN + 110, PANEL_WIDTH - 2 * MARGIN - 165
    step = (PLOT_HEIGHT + 16) / len(rows)
    for number, (label, value) in enumerate(rows):
        top, width = PLOT_TOP + number * step, longest * value / rows[0][1]
        yield text(left - 8, top + 12, label, "end")
        yield bar(left, top, width, step - 6)
        yield text(left + width + 6, top + 12, f"{value:,}")


PANELS: dict[str, tuple[str, Callable[[Rows], Iterator[str]]]] = {
    "hits": ("Page views in 20 minutes", over_time),
    "visitors": ("Distinct visitors in an hour", over_time),
    "pages": ("Top pages of the day", ranking),
    "networks": ("Top networks from 19:00 to 20:00", ranking),
}


def main() -> None:
    results: defaultdict[str, Rows] = defaultdict(list)
    for panel, label, value in csv.reader(sys.stdin):
        results[panel].append((label, int(value)))

    print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{2 * PANEL_WIDTH}" '
          f'height="{2 * PANEL_HEIGHT}" font-family="sans-serif" font-size="12">')
    print('<rect width="100%" height="100%" fill="white"/>')
    for number, (panel, (title, draw)) in enumerate(PANELS.items()):
        row, column = divmod(number, 2)
        print(f'<g transform="translate({column * PANEL_WIDTH} {row * PANEL_HEIGHT})">')
        print(f'<text x="{MARGIN}" y="26" font-size="14" font-weight="bold">{title}</text>')
        print(*draw(results[panel]), "</g>", sep="\n")
    print("</svg>")


if __name__ == "__main__":
    main()
