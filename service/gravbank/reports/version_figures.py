"""The maps and plots of an adjustment's report, as SVG."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.geodesy import wrap_longitude
from gravbank.reports import svg
from gravbank.reports.svg import Panel

#: Okabe and Ito's colours, which stay distinct with every kind of colour blindness.
_GRADES = {"A": "#0072b2", "B": "#56b4e9", "C": "#009e73", "D": "#e69f00", "E": "#d55e00"}
_NO_GRADE = "#8d99a6"
BEFORE, AFTER, FIELD = "#d55e00", "#0072b2", "#52606d"
#: Five colours of viridis, from light to dark, and the number of classes that are mixed from them.
_RAMP = np.array([(253, 231, 37), (94, 201, 98), (33, 145, 140), (59, 82, 139), (68, 1, 84)])
_CLASSES = 32
#: With more sources than this, their names would run together.
_MOST_NAMED = 70
_BINS = 51
_MAP_WIDTH, _MAP_HEIGHT = 1640, 1400


class Tracks(NamedTuple):
    """The vertices of some tracks, one track after another."""

    #: The index of each vertex's source in the report's list of sources.
    source: Ints
    longitude: Floats
    latitude: Floats
    #: Whether a line leads here from the vertex before.
    joined: Bools


class TrackMap:
    """Maps that hold the tracks, centred on longitude 0 or 180, whichever is narrower."""

    def __init__(self, tracks: Tracks) -> None:
        self._source, longitude, latitude, joined = tracks
        self._on_180 = np.ptp(longitude % 360) < np.ptp(longitude) - 30
        longitude = self._about(longitude)
        margin = 0.03 * max(np.ptp(longitude), np.ptp(latitude)) + 0.01
        west, east = longitude.min() - margin, longitude.max() + margin
        south, north = max(latitude.min() - margin, -90), min(latitude.max() + margin, 90)
        stretch = 1 / max(np.cos(np.radians((south + north) / 2)), 0.1)
        shape = stretch * (north - south) / (east - west)
        width = round(min(_MAP_WIDTH, _MAP_HEIGHT / shape))
        left, height = 140 + (_MAP_WIDTH - width) // 2, round(width * shape)
        self._panel = Panel(left, 24, width, height, (west, east), (south, north))
        self._vertices = self._panel.x(longitude), self._panel.y(latitude)
        # A track is cut at the map's edge.
        self._joined = joined & (np.abs(np.diff(longitude, prepend=longitude[0])) <= 180)

    def by_grade(self, grades: Sequence[str | None]) -> str:
        """Colour the tracks by the grade of each source, the worst on top."""
        names, of_source = np.unique([grade or "none" for grade in grades], return_inverse=True)
        grade, (x, y) = of_source[self._source], self._vertices
        right = self._panel.left + self._panel.width
        drawn, key = [], [svg.text(right + 40, 44, "Grade", "start")]
        for row, index in enumerate(np.unique(grade)):
            own, colour = grade == index, _GRADES.get(names[index], _NO_GRADE)
            drawn.append(svg.lines(x[own], y[own], self._joined[own], colour, 2.4))
            key.append(svg.path(f"M{right + 40} {90 + 44 * row}h50", colour, 5))
            key.append(svg.text(right + 106, 90 + 44 * row, names[index], "start"))
        return self._picture([*drawn, *key])

    def with_crossovers(self, longitude: Floats, latitude: Floats, difference_mgal: Floats) -> str:
        """Colour the crossovers by the size of their difference, the largest on top."""
        panel, size = self._panel, np.abs(difference_mgal)
        top = max(float(np.percentile(size, 98)), 0.1)
        class_of = np.minimum(size / top * _CLASSES, _CLASSES - 1).astype(np.int64)
        x, y = panel.x(self._about(longitude)), panel.y(latitude)
        crowding = min(1, (5000 / len(size)) ** 0.5)
        bar = Panel(panel.left + panel.width + 30, 60, 30, 360, (0, 1), (0, top))
        edges, right = bar.y(np.linspace(0, top, _CLASSES + 1)), bar.left + bar.width
        drawn = [svg.lines(*self._vertices, self._joined, "#c3cad1", 1.5)]
        for index in range(_CLASSES):
            share, own = index / (_CLASSES - 1), class_of == index
            diameter = 3 * np.sqrt((4 + 22 * share) * crowding)
            drawn.append(svg.dots(x[own], y[own], _mixed(share), diameter))
            drawn.append(svg.box(bar.left, edges[index + 1], right, edges[index], _mixed(share)))
        drawn.append(svg.triangles(bar.x([0.5]), edges[-1:] - 15, _mixed(1), 15))
        for value, label in svg.ticks(0, top, 6):
            drawn.append(svg.text(right + 12, bar.y([value])[0], label, "start"))
        drawn.append(svg.text(right + 124, 230, "Size of the difference (mGal)", upright=True))
        return self._picture(drawn)

    def _picture(self, elements: Sequence[str]) -> str:
        panel = self._panel
        meridians = svg.ticks(
            *panel.across, panel.width // 180 + 1, lambda it: f"{float(wrap_longitude(it)):zg}°"
        )
        parallels = svg.ticks(*panel.up, panel.height // 80 + 1, "{:zg}°".format)
        axes = panel.axes(meridians, parallels, grid=True)
        return svg.picture(max(panel.height + 84, 450), [axes, *elements])

    def _about(self, longitude: Floats) -> Floats:
        return longitude % 360 if self._on_180 else longitude


def histograms(differences_mgal: Mapping[str, Floats]) -> str:
    """Draw a panel for each set of differences, on common axes."""
    known = {name: each[np.isfinite(each)] for name, each in differences_mgal.items()}
    reach = max(float(np.percentile(np.abs(np.concatenate([*known.values()])), 99)), 0.1)
    ends, drawn = (-reach, reach), []
    counts = {name: np.histogram(each.clip(*ends), _BINS, ends)[0] for name, each in known.items()}
    most, pitch = 1.05 * max(each.max() for each in counts.values()), 1840 // len(known)
    whole = [tick for tick in svg.ticks(0, most, 6) if tick[0] % 1 == 0]
    for index, (name, own) in enumerate(counts.items()):
        panel = Panel(
            160 + index * pitch, 60, pitch - 40, 480, (-1.1 * reach, 1.1 * reach), (0, most)
        )
        edges, bottom = panel.x(np.linspace(*ends, _BINS + 1)), panel.top + panel.height
        for left, right, top in zip(edges, edges[1:], panel.y(own), strict=False):
            drawn.append(svg.box(left, top, right, bottom, AFTER))
        up = [(value, "") for value, _ in whole] if index else whole
        drawn.append(panel.axes(svg.ticks(*panel.across, 6), up))
        beside = "" if index else "Crossovers"
        drawn.append(panel.titles(above=name, below="Difference (mGal)", beside=beside))
    return svg.picture(650, drawn)


def field_plot(
    names: Sequence[str],
    level_before: Floats,
    level: Floats,
    scatter_before: Floats,
    scatter: Floats,
) -> str:
    """Plot each source's level and scatter against the field, in order of its first level."""
    order, across = np.argsort(level_before), (-0.5 - len(names) / 50, 1.02 * len(names) - 0.5)
    diameter, drawn = 3 + min(15, 180 / len(names) ** 0.5), []
    named = len(names) <= _MOST_NAMED
    for top, title, curves in (
        (60, "Level (mGal)", (level_before, level)),
        (600, "Scatter (mGal)", (scatter_before, scatter)),
    ):
        # A few gross faults must not flatten all the other sources.
        reach = max(2.5 * float(np.percentile(np.abs(curves[0]), 80)), 1.0)
        both = np.array(curves)[:, order].clip(-reach, reach)
        low, high = min(both.min(), 0), max(both.max(), 0)
        margin = 0.05 * (high - low) or 1
        panel = Panel(160, top, 1820, 470, across, (low - margin, high + margin))
        x, y = panel.x(np.arange(len(names), dtype=np.float64)), panel.y(both)
        is_after = np.arange(2 * len(names)) % 2 == 1
        drawn.append(svg.lines(x.repeat(2), y.T.ravel(), is_after, "#d5dbe1", 3))
        drawn.append(svg.path(f"M{panel.left} {panel.y([0])[0]}h{panel.width}", FIELD, 2))
        for colour, values, own in zip((BEFORE, AFTER), both, y, strict=True):
            inside = np.abs(values) < reach
            drawn.append(svg.dots(x[inside], own[inside], colour, diameter))
            for sign in (1, -1):
                beyond, size = sign * values >= reach, sign * round(diameter / 2 + 2)
                drawn.append(svg.triangles(x[beyond], own[beyond], colour, size))
        places = [] if named else svg.ticks(0, len(names), 8)
        drawn += [panel.axes(places, svg.ticks(*panel.up, 7)), panel.titles(beside=title)]
    for left, label, colour in (200, "Before", BEFORE), (380, "After", AFTER):
        drawn += [svg.path(f"M{left} 26h0", colour, 15), svg.text(left + 22, 26, label, "start")]
    if not named:
        drawn.append(panel.titles(below="Sources, in order of their level before"))
        return svg.picture(1180, drawn)
    labels = (
        svg.text(at, 1084, names[it], "end", upright=True) for at, it in zip(x, order, strict=True)
    )
    drawn.append(f'<g font-size="21">{"".join(labels)}</g>')
    return svg.picture(1100 + 14 * max(map(len, names)), drawn)


def _mixed(share: float) -> str:
    """Give the colour at this share of the way along the ramp."""
    stops = np.linspace(0, 1, len(_RAMP))
    return "#" + "".join(f"{round(np.interp(share, stops, channel)):02x}" for channel in _RAMP.T)
