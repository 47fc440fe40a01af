"""A small chart's frame as inline SVG, which needs no library and prints sharply."""

import math
from collections.abc import Iterable, Sequence

from capcli.render.pack.markup import escaped

WIDTH, HEIGHT = 400, 176
LEFT, RIGHT = 38, WIDTH - 4
_TOP, _BOTTOM = 34, HEIGHT - 19
_SCALES = ((1e9, " billion"), (1e6, " million"), (1e3, " thousand"))


def _ticks(low: float, high: float) -> list[float]:
    """Round values from at or below `low` to at or above `high`."""
    high = high if high - low > 0.005 else low + 1
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(power * size for size in (1, 2, 5, 10) if power * size * 5 >= high - low)
    return [at * step for at in range(math.floor(low / step), math.ceil(high / step) + 1)]


class Frame:
    """An axis of money that takes in zero and all of `values`. Shapes are placed by x and by amount."""

    def __init__(self, title: str, currency: str, values: Iterable[float]) -> None:
        values = [0.0, *values]
        ticks, largest = _ticks(min(values), max(values)), max(map(abs, values))
        self.low, self.high = ticks[0], ticks[-1]
        self.scale, unit = next(((size, word) for size, word in _SCALES if largest >= 3 * size), (1.0, ""))
        self.decimals = 0 if largest >= 300 * self.scale else 1 if largest >= 30 * self.scale else 2
        self.title, self.parts = f"{title}, {currency}{unit}", list[str]()
        self.label(0, 10, self.title, "title start")
        for tick in ticks:
            self.line([(LEFT, tick), (RIGHT, tick)], "grid" if tick else "zero")
            self.label(LEFT - 5, self.y(tick) + 3, f"{tick / self.scale:z,.6g}".replace("-", "−"), "end")

    def y(self, value: float) -> float:
        """Where an amount stands, from the top."""
        return _BOTTOM - (value - self.low) / (self.high - self.low) * (_BOTTOM - _TOP)

    def figure(self, value: float, sign: str = "") -> str:
        """An amount in the axis's unit."""
        return f"{value / self.scale:{sign}z,.{self.decimals}f}".replace("-", "−")

    def label(self, x: float, y: float, words: str, kind: str = "") -> None:
        """Text, centred unless its kind has `start` or `end`."""
        self.parts.append(f'<text x="{x:.1f}" y="{y:.1f}" class="{kind}">{escaped(words)}</text>')

    def below(self, x: float, words: str) -> None:
        """A label under the axis."""
        self.label(x, _BOTTOM + 14, words)

    def bar(self, x: float, width: float, start: float, end: float, kind: str) -> None:
        """A bar centred on `x`, from one amount to another."""
        top, height = self.y(max(start, end)), max(abs(self.y(start) - self.y(end)), 0.8)
        self._box(x - width / 2, top, width, height, kind)

    def line(self, points: Iterable[tuple[float, float]], kind: str) -> None:
        """A line, or an area if its kind has a fill."""
        path = " ".join(f"{x:.1f},{self.y(value):.1f}" for x, value in points)
        self.parts.append(f'<polyline points="{path}" class="{kind}"/>')

    def legend(self, entries: Sequence[tuple[str, str]]) -> None:
        """Words by kind of shape, under the title."""
        x = float(LEFT)
        for words, kind in entries:
            self._box(x, 17, 8, 8, kind)
            self.label(x + 12, 24.5, words, "start")
            x += 26 + 5 * len(words)

    def _box(self, x: float, y: float, width: float, height: float, kind: str) -> None:
        self.parts.append(f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" class="{kind}"/>')

    def svg(self) -> str:
        """The element, for the page's styles to colour."""
        head = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escaped(self.title)}">'
        return "\n".join((head, *self.parts, "</svg>"))
