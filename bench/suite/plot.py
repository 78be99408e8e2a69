"""Line charts on logarithmic axes, as a grid of panels in one SVG file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape

Point = tuple[float, float]
Panel = Mapping[str, Sequence[Point]]  # the points of each series

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
MARKERS = ("m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", "m-3-3h6v6h-6z", "m0-4l4 7h-8z",
           "m0-4l4 4l-4 4l-4-4z")
WIDTH = 900
PANEL_HEIGHT = 200
LEFT, RIGHT, TOP, BOTTOM = 100, 24, 62, 52
GAP_X, GAP_Y = 26, 36


@dataclass(frozen=True)
class Axis:
    """Whole decades, from 10^low to 10^high."""

    low: int
    high: int

    @staticmethod
    def around(values: Sequence[float]) -> "Axis":
        low = math.floor(math.log10(min(values)))
        return Axis(low, max(math.ceil(math.log10(max(values))), low + 1))

    def share(self, value: float) -> float:
        return (math.log10(value) - self.low) / (self.high - self.low)

    def ticks(self) -> list[float]:
        return [10.0**power for power in range(self.low, self.high + 1)]


def _tick_label(value: float) -> str:
    for unit, suffix in (1e6, "M"), (1e3, "k"):
        if value >= unit:
            return f"{value / unit:g}{suffix}"
    return f"{value:.9f}".rstrip("0").rstrip(".")


def _text(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{more}>{escape(text)}</text>'


def _series(index: int, points: Sequence[Point], marked: Sequence[Point]) -> str:
    colour = COLOURS[index % len(COLOURS)]
    line = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    marks = "".join(f"M{x:.1f} {y:.1f}{MARKERS[index % len(MARKERS)]}" for x, y in marked)
    return (f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="1.6"/>'
            f'<path d="{marks}" fill="{colour}"/>')


class Chart:
    """Panels that share their axes.  A value below `floor`, such as 0, is drawn at it."""

    def __init__(self, panels: Mapping[str, Panel], columns: int, floor: float = 0) -> None:
        self.panels = panels
        self.columns = columns
        self.floor = floor
        self.names = list(dict.fromkeys(name for panel in panels.values() for name in panel))
        points = [point for panel in panels.values() for line in panel.values() for point in line]
        self.x = Axis.around([x for x, _ in points])
        self.y = Axis.around([max(y, floor) for _, y in points])
        self.panel_width = (WIDTH - LEFT - RIGHT - GAP_X * (columns - 1)) / columns

    def svg(self, title: str, x_label: str, y_label: str) -> str:
        rows = math.ceil(len(self.panels) / self.columns)
        height = TOP + rows * (PANEL_HEIGHT + GAP_Y) + BOTTOM
        middle = TOP + (height - TOP - BOTTOM + GAP_Y) / 2
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
            f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12" fill="#222">',
            f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>',
            _text(LEFT, 24, title, "start", ' font-size="15" font-weight="bold"'),
            _text((LEFT + WIDTH - RIGHT) / 2, height - 12, x_label),
            _text(-middle, 18, y_label, more=' transform="rotate(-90)"'),
            *self._legend()]
        for index, name in enumerate(self.panels):
            parts += self._panel(index, name)
        return "\n".join([*parts, "</svg>\n"])

    def _legend(self) -> Iterator[str]:
        x = float(LEFT)
        for index, name in enumerate(self.names):
            yield _series(index, [(x, 46), (x + 24, 46)], [(x + 12, 46)])
            yield _text(x + 30, 50, name, "start")
            x += 52 + 6.6 * len(name)

    def _panel(self, index: int, title: str) -> Iterator[str]:
        row, column = divmod(index, self.columns)
        width = self.panel_width
        left = LEFT + column * (width + GAP_X)
        top = TOP + GAP_Y + row * (PANEL_HEIGHT + GAP_Y)
        bottom = top + PANEL_HEIGHT

        def across(value: float) -> float:
            return left + width * self.x.share(value)

        def up(value: float) -> float:
            return bottom - PANEL_HEIGHT * self.y.share(max(value, self.floor))

        yield _text(left + width / 2, top - 8, title, more=' font-weight="bold"')
        grid = ""
        for tick in self.x.ticks():
            grid += f"M{across(tick):.1f} {top}v{PANEL_HEIGHT}"
            if index + self.columns >= len(self.panels):
                yield _text(across(tick), bottom + 18, _tick_label(tick), more=' font-size="11"')
        for tick in self.y.ticks():
            grid += f"M{left:.1f} {up(tick):.1f}h{width:.1f}"
            if column == 0:
                label = ("≤" if math.isclose(tick, self.floor) else "") + _tick_label(tick)
                yield _text(left - 7, up(tick) + 4, label, "end", ' font-size="11"')
        yield f'<path d="{grid}" stroke="#ddd" fill="none"/>'
        for name, line in self.panels[title].items():
            points = [(across(x), up(y)) for x, y in line]
            yield _series(self.names.index(name), points, points)
