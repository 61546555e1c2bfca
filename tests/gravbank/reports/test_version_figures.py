"""The report's figures, read back from their SVG as a reader would read them off the axes."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from gravbank.reports import svg
from gravbank.reports.version_figures import TrackMap, Tracks, field_plot, histograms

GRADE_A, GRADE_E, DARKEST = "#0072b2", "#d55e00", "#440154"


def labels(picture):
    """The place of each text."""
    return [
        (each.text, *map(int, re.findall(r"-?\d+", each.get("transform"))[:2]))
        for each in ElementTree.fromstring(picture).findall(".//{*}text")
    ]


def strokes(picture, colour):
    """The unbroken lines and the dots of one colour, as lists of places."""
    found = []
    for each in ElementTree.fromstring(picture).findall(".//{*}path"):
        if each.get("stroke") == colour and each.get("d").startswith("m"):
            x = y = 0
            for command, east, south in re.findall(r"([ml])(-?\d+) (-?\d+)", each.get("d")):
                x, y = x + int(east), y + int(south)
                found += [[]] * (command == "m")
                found[-1] = [*found[-1], (x, y)]
    return found


def test_tracks_and_crossovers_lie_where_the_axes_say_across_the_date_line():
    longitude, latitude = np.array([(170, 10), (-170, 20), (175, 20), (175, 10.0)]).T
    maps = TrackMap(Tracks(np.array([1, 1, 0, 0]), longitude, latitude, np.arange(4) % 2 == 1))
    picture = maps.by_grade(["A", "E", None])
    x, y = ({text: place[axis] for text, *place in labels(picture)} for axis in (0, 1))
    assert strokes(picture, GRADE_E) == [[(x["170°"], y["10°"]), (x["-170°"], y["20°"])]]
    assert strokes(picture, GRADE_A) == [[(x["175°"], y["20°"]), (x["175°"], y["10°"])]]
    assert "none" not in x

    picture = maps.with_crossovers(np.array([-175.0, 170]), latitude[:2], np.array([-9.0, 1]))
    assert strokes(picture, DARKEST) == [[(x["-175°"], y["10°"])]]


def test_a_track_is_cut_at_the_edge_of_a_world_map():
    longitude = np.array([0.0, 60, 120, 179, -179, -120, -60, -1])
    tracks = Tracks(np.zeros(8, int), longitude, np.zeros(8), np.arange(8) > 0)
    assert [*map(len, strokes(TrackMap(tracks).by_grade(["A"]), GRADE_A))] == [4, 4]


def test_a_line_too_long_for_one_path_loses_no_step():
    x = np.arange(4500)
    drawn = strokes(svg.picture(10, [svg.lines(x, x % 7, x > 0, GRADE_A, 1)]), GRADE_A)
    assert [step for line in drawn for step in line[1:]] == [(it, it % 7) for it in x[1:]]


def test_a_histogram_keeps_outliers_in_its_last_bar_and_may_be_empty():
    values = np.array([0.0] * 200 + [2.0] * 100 + [500.0])
    picture = histograms({"Before": values, "Cross-validated": np.full(3, np.nan)})
    y = {text: y for text, _, y in labels(picture)}
    bars = re.findall(r'"M\d+ (\d+)H\d+V(\d+)', picture)
    counts = [100 * (int(bottom) - int(top)) / (y["100"] - y["200"]) for top, bottom in bars]
    assert counts == pytest.approx([0] * 25 + [200] + [0] * 24 + [101] + [0] * 51, abs=0.6)


def test_sources_are_named_as_text_in_order_of_their_level():
    names, zeros = ["<b>&", "low"], np.zeros(2)
    found = labels(field_plot(names, np.array([3.0, -1]), zeros, zeros, zeros))
    assert [text for text, *_ in found if text in names] == ["low", "<b>&"]
