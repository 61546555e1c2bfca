"""Plots written directly as SVG, for a report that is drawn while its reader waits.

matplotlib needs seconds to lay out and rasterise the maps of a whole bank. Here the browser draws
them. A picture is `WIDTH` units wide, and positions are whole units, about two to a pixel.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints

WIDTH = 2000
#: A position along an axis, and its label.
Tick = tuple[float, str]
_INK, _GRID = "#1c2733", "#e8ecef"
#: Browsers draw many short paths faster than one long one.
_PATH_VERTICES = 2000


def picture(height: int, elements: Iterable[str]) -> str:
    """Make a whole SVG document."""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH // 2}" height="{height // 2}" '
        f'viewBox="0 0 {WIDTH} {height}" font-family="system-ui,sans-serif" font-size="28" '
        f'fill="{_INK}" stroke-linecap="round" stroke-linejoin="round">'
        f'<rect width="100%" height="100%" fill="#fff"/>{"".join(elements)}</svg>'
    )


@dataclass(frozen=True)
class Panel:
    """A rectangle of a picture, and the values at its edges."""

    left: int
    top: int
    width: int
    height: int
    across: tuple[float, float]
    up: tuple[float, float]

    def x(self, values: Floats | Sequence[float]) -> Ints:
        """Place values on the horizontal axis."""
        return _placed(values, self.across, self.left, self.width)

    def y(self, values: Floats | Sequence[float]) -> Ints:
        """Place values on the vertical axis."""
        return _placed(values, self.up, self.top + self.height, -self.height)

    def axes(self, across: Sequence[Tick], up: Sequence[Tick], *, grid: bool = False) -> str:
        """Draw the axes with their ticks. With `grid`, draw a frame and a line at each tick."""
        left, bottom = self.left, self.top + self.height
        xs, ys = self.x([at for at, _ in across]), self.y([at for at, _ in up])
        frame = f"M{left} {self.top}V{bottom}h{self.width}" + (f"V{self.top}z" if grid else "")
        marks = [*(f"M{x} {bottom}v10" for x in xs), *(f"M{left} {y}h-10" for y in ys)]
        ruled = [f"M{x} {bottom}V{self.top}" for x in xs] + [
            f"M{left} {y}h{self.width}" for y in ys
        ]
        return "".join(
            [
                path("".join(ruled), _GRID, 2) if grid else "",
                path(frame + "".join(marks), _INK, 2),
                *(text(x, bottom + 34, label) for x, (_, label) in zip(xs, across, strict=True)),
                *(text(left - 16, y, label, "end") for y, (_, label) in zip(ys, up, strict=True)),
            ]
        )

    def titles(self, *, above: str = "", below: str = "", beside: str = "") -> str:
        """Write the panel's title, and those of its axes."""
        middle = self.left + self.width // 2
        return (
            text(middle, self.top - 26, above)
            + text(middle, self.top + self.height + 78, below)
            + text(self.left - 130, self.top + self.height // 2, beside, upright=True)
        )


def ticks(
    low: float, high: float, most: int, label: Callable[[float], str] = "{:z,.10g}".format
) -> list[Tick]:
    """Choose round values that cut a range into no more than `most` steps."""
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(it * power for it in (1, 2, 5, 10, 20) if it * power >= least)
    values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return [(value, label(value)) for value in values.tolist()]


def text(x: int, y: int, words: str, anchor: str = "middle", *, upright: bool = False) -> str:
    """Write a line of text, centred on `y`. `anchor` is `start`, `middle` or `end`."""
    place = f"translate({x} {y})" + (" rotate(-90)" if upright else "")
    element = f'<text transform="{place}" dy=".35em" text-anchor="{anchor}">{escape(words)}</text>'
    return element if words else ""


def path(outline: str, colour: str, width: float) -> str:
    """Stroke an outline that is given in SVG's commands."""
    return f'<path d="{outline}" fill="none" stroke="{colour}" stroke-width="{width:.3g}"/>'


def box(left: int, top: int, right: int, bottom: int, colour: str) -> str:
    """Fill a rectangle, so that no seam shows between two that touch."""
    outline = f"M{left} {top}H{right}V{bottom}H{left}z"
    return f'<path d="{outline}" fill="{colour}" shape-rendering="crispEdges"/>'


def lines(x: Ints, y: Ints, joined: Bools, colour: str, width: float) -> str:
    """Draw lines. `joined` tells whether a line leads to each vertex from the one before."""
    paths = []
    for start in range(0, len(x) - 1, _PATH_VERTICES):
        own = slice(start, start + _PATH_VERTICES + 1)
        commands = ["l%d %d" if each else "m%d %d" for each in joined[own][1:].tolist()]
        paths.append(path("".join(["m%d %d", *commands]) % _steps(x[own], y[own]), colour, width))
    return "".join(paths)


def dots(x: Ints, y: Ints, colour: str, diameter: float) -> str:
    """Draw dots, each as the round ends of a line of no length."""
    pieces = (slice(start, start + _PATH_VERTICES) for start in range(0, len(x), _PATH_VERTICES))
    return "".join(
        path("m%d %dh0" * len(x[own]) % _steps(x[own], y[own]), colour, diameter) for own in pieces
    )


def triangles(x: Ints, y: Ints, colour: str, size: int) -> str:
    """Draw triangles that point up, or down if `size` is negative."""
    shape = f"m0 {-size}l{size} {2 * size}h{-2 * size}z"
    outline = "".join(f"M{left} {top}{shape}" for left, top in zip(x, y, strict=True))
    return f'<path d="{outline}" fill="{colour}"/>'


def _placed(
    values: Floats | Sequence[float], ends: tuple[float, float], start: int, length: int
) -> Ints:
    share = (np.asarray(values, np.float64) - ends[0]) / (ends[1] - ends[0])
    return np.asarray(np.rint(start + share * length), np.int64)


def _steps(x: Ints, y: Ints) -> tuple[int, ...]:
    """List the move to each vertex from the one before, which takes fewer digits than its place."""
    steps = np.asarray(np.diff(np.column_stack([x, y]), axis=0, prepend=0), np.int64)
    return tuple(steps.ravel().tolist())
