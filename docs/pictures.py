"""Make the manual's pictures from simulated data: `python docs/pictures.py [NAME...]`.

Every curve and every name of a fault comes from gravbank itself. The picture `workbench` is a
screenshot of the demo, which needs the built page and Chromium.
"""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from gravadjust.arrays import Floats
from gravadjust.fields import Grid, grid_axes, minimum_curvature_grid
from gravadjust.fields.mesh import KM_PER_DEG
from gravadjust.geodesy.standard_reduction import CAP_RADIUS_KM
from gravadjust.marine import Adjustment, adjust_tracks, apply_repairs, settings_for
from gravadjust.marine.result import CorrectedTrack, TrackResult
from gravadjust.marine.simulation import (
    SimulatedCruise,
    satellite_mgal,
    simulate_cruises,
    with_fault,
)
from gravadjust.marine.track import distance_km
from gravadjust.terrain import Topography, terrain_correction
from gravadjust.terrain.topography import rings_between

IMAGES = Path(__file__).parent / "images"
GREY, BLUE, RED, GOLD, INK = "#8b949e", "#0b5cad", "#d1341f", "#e09b12", "#1f2933"
STYLE = {
    "font.size": 11,
    "axes.titlesize": 12,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.4,
    "lines.linewidth": 1.1,
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
}
ANOMALY = "Free-air anomaly, mGal"
ALONG = "Distance along the track, km"

#: Where the cruises sail, and the part of that which the maps show.
SEA, MAPPED = (-30.0, 36.0, -20.0, 40.0), (-29.2, 36.4, -20.8, 39.6)
#: The gross faults of the archive, by the place of the cruise that gets each.
FAULTS = {0: "eotvos", 3: "sign", 6: "clock"}
#: How the picture words the faults that the adjustment names.
FAULT_WORDS = {"eotvos": "no Eötvös correction", "sign": "wrong sign", "clock": "wrong clock"}


@dataclass(frozen=True)
class Cruise:
    """One cruise of the archive, with all that the adjustment made of it."""

    simulated: SimulatedCruise
    result: TrackResult
    served: CorrectedTrack
    along_km: Floats
    submitted_mgal: Floats
    field_mgal: Floats


@cache
def archive() -> tuple[list[Cruise], Adjustment, int]:
    """Adjust a simulated archive. Also give the place of its first cruise with a tare.

    That cruise gets a bad stretch too, so that one profile shows every kind of error.
    """
    simulated = simulate_cruises(36, 1300, box=SEA)
    shown = next(i for i, each in enumerate(simulated) if each.tare and i not in FAULTS)
    for index, fault in (FAULTS | {shown: "stretch"}).items():
        simulated[index] = with_fault(simulated[index], fault)
    tracks = [each.track for each in simulated]
    settings = settings_for("joint", {"repairs": "apply", "cross_validate": False})
    adjustment = adjust_tracks(tracks, settings, field=satellite_mgal)
    cruises = [
        Cruise(
            each,
            result,
            result.corrected(track),
            distance_km(track),
            track.free_air_mgal,
            satellite_mgal(track.longitude, track.latitude),
        )
        for each, track, result in zip(simulated, tracks, adjustment.tracks, strict=True)
    ]
    return cruises, adjustment, shown


def overview() -> Figure:
    """The archive gridded as submitted and as served, and one of its cruises."""
    cruises, _, shown = archive()
    figure = Figure(figsize=(12, 6.2), dpi=118)
    maps, profile = figure.subfigures(2, 1, height_ratios=[1.08, 1])
    before, after = maps.subplots(1, 2, sharey=True)
    longitude, latitude, served, valid = (
        np.concatenate([getattr(each.served, name) for each in cruises])
        for name in ("longitude", "latitude", "free_air_mgal", "valid")
    )
    submitted = np.concatenate([each.submitted_mgal for each in cruises])
    source = np.repeat(np.arange(len(cruises)), [len(each.along_km) for each in cruises])
    colours = ScalarMappable(Normalize(-30, 45), "RdYlBu_r")
    axes, light = grid_axes(MAPPED, (0.025, 0.02)), LightSource(azdeg=225, altdeg=50)
    for panel, title, values in (
        (before, f"{len(cruises)} simulated cruises, gridded as submitted", submitted),
        (after, "The same cruises, as gravbank serves them", np.where(valid, served, np.nan)),
    ):
        kept = np.isfinite(values)
        grid = minimum_curvature_grid(
            longitude[kept], latitude[kept], values[kept], source[kept], axes, tension=0.25
        )
        shade = light.hillshade(grid.values, vert_exag=0.22)[..., None]
        relief = light.blend_soft_light(colours.to_rgba(grid.values)[..., :3], 0.2 + 0.6 * shade)
        panel.imshow(relief, origin="lower", extent=np.take(MAPPED, [0, 2, 1, 3]))
        panel.set(title=title, aspect=1 / np.cos(np.radians(latitude.mean())), yticks=[37, 38, 39])
        panel.set(xticks=[-28, -26, -24, -22])
        panel.xaxis.set_major_formatter(lambda value, _: f"{-value:g}°W")
        panel.yaxis.set_major_formatter("{x:g}°N")
        panel.spines[:].set_visible(True)
    maps.colorbar(colours, ax=after, label=ANOMALY, shrink=0.8, pad=0.02, aspect=16, extend="both")

    low, high = np.add(MAPPED[:2], 0.3), np.subtract(MAPPED[2:], [0.3, 0.9])
    worst = []
    for each in cruises:
        if each.result.repairs:
            points = np.c_[each.served.longitude, each.served.latitude]
            seen = each.served.valid & ((points > low) & (points < high)).all(axis=1)
            point = points[seen][np.abs(each.served.correction_mgal[seen]).argmax()]
            worst.append((tuple(point), FAULT_WORDS[each.result.diagnoses[0].fault]))
    for east, (point, words) in zip((-27.5, -24.5, -22.0), sorted(worst), strict=True):
        _label(before, words, point, (east, MAPPED[3] - 0.3))

    panel = profile.subplots()
    _profile(panel, cruises[shown])
    panel.set(title="One of them, with its errors found", xlabel=ALONG)
    return figure


def cruise() -> Figure:
    """A cruise before and after, its correction beside the truth, and its crossovers."""
    cruises, adjustment, shown = archive()
    one, figure = cruises[shown], Figure(figsize=(10, 8))
    profile, correction, crossings = figure.subplots(3, sharex=True, height_ratios=[1.7, 1, 1])
    _profile(profile, one)
    profile.set(title="A simulated cruise")

    needed = np.where(one.served.valid, one.simulated.true_mgal - one.submitted_mgal, np.nan)
    correction.plot(
        one.along_km, needed, ".", color=GREY, markersize=2.5, label="Truth less submitted"
    )
    correction.plot(one.along_km, one.served.correction_mgal, color=BLUE, label="Correction")
    correction.set(title="Its correction", ylabel="mGal")
    _legend_above(correction)

    found = adjustment.crossovers
    first, second = (
        found.external & (each == shown) for each in (found.first_track, found.second_track)
    )
    at_km = one.along_km[np.r_[found.first_point[first], found.second_point[second]]]
    for misfit, name, style in (
        (found.difference_mgal, "Before", {"markerfacecolor": "none", "color": GREY}),
        (adjustment.residual_mgal, "After", {"color": BLUE}),
    ):
        own = np.r_[misfit[first], -misfit[second]]
        label = f"{name}: {np.sqrt(np.mean(own**2)):.1f} mGal RMS"
        crossings.plot(at_km, own, "o", markersize=3.5, label=label, **style)
    crossings.set(title="Its crossovers: this cruise less the other", ylabel="mGal", xlabel=ALONG)
    _legend_above(crossings)
    return figure


def repair() -> Figure:
    """A cruise that lacks its Eotvos correction, and the repair that the diagnosis gives."""
    one = next(each for each in archive()[0] if each.result.repairs)
    diagnosis, figure = one.result.diagnoses[0], Figure(figsize=(10, 6.6))
    repaired = apply_repairs(one.simulated.track, diagnosis.repairs).free_air_mgal
    before, change, after = figure.subplots(3, sharex=True, height_ratios=[1.5, 1, 1.5])
    for panel in (before, after):
        panel.plot(one.along_km, one.field_mgal, color=GOLD, linewidth=2, label="Satellite field")
    for panel, values, colour, label in (
        (before, one.submitted_mgal, GREY, "Submitted"),
        (after, repaired, GREY, "Repaired"),
        (after, one.served.free_air_mgal, BLUE, "Repaired and adjusted"),
    ):
        kept = np.where(one.served.valid, values, np.nan)
        panel.plot(one.along_km, kept, color=colour, label=label)
        _legend_above(panel)
    before.set(title="A simulated cruise that jumps at every turn", ylabel="Free-air, mGal")
    after.set(title="The result", ylabel="Free-air, mGal", xlabel=ALONG, ylim=before.get_ylim())
    change.plot(one.along_km, repaired - one.submitted_mgal, color=RED)
    verdict = diagnosis.message.partition(". ")[0]
    change.set(title=f"The diagnosis: “{verdict}.” The repair adds it", ylabel="Added, mGal")
    return figure


def terrain() -> Figure:
    """Stations across simulated mountains, the zones around one, and what each distance adds."""
    axis = np.linspace(-1.7, 1.7, 1701)
    axis_km, rng = axis * KM_PER_DEG, np.random.default_rng(3)
    wavenumber = np.hypot(np.fft.fftfreq(len(axis))[:, None], np.fft.rfftfreq(len(axis)))
    spectrum = np.fft.rfft2(rng.normal(size=(len(axis),) * 2)) / np.hypot(wavenumber, 0.012) ** 2.4
    rough = np.fft.irfft2(spectrum, (len(axis),) * 2)
    massif = np.exp(-((axis_km / 22) ** 2) - (axis_km[:, None] / 60) ** 2)
    heights = 350 + 1700 * massif + (40 + 400 * massif) * rough / rough.std()
    model = Grid(axis, axis, heights)
    topography = Topography([model])

    east = np.linspace(-0.18, 0.18, 181)
    height_m = topography.height_m(east, 0 * east)
    top = int(height_m.argmax())
    figure = Figure(figsize=(11, 4.7))
    panels = figure.subplot_mosaic("az\nbz", width_ratios=[1.3, 1])
    ground, added, zones = panels["a"], panels["b"], panels["z"]
    east_km = east * KM_PER_DEG
    ground.fill_between(east_km, height_m, color="#d9cbb3")
    ground.plot(east_km, height_m, color="#6b5637")
    ground.plot(east_km[top], height_m[top], "^", color=RED, markersize=8)
    ground.set(title="A line of stations over simulated mountains", ylabel="Height, m")
    ground.set_ylim(bottom=0)
    ground.tick_params(labelbottom=False)

    inner_km = 10 * model.cell_m(0)[1] / 1000
    for radius_km, colour in ((CAP_RADIUS_KM, "#bcd6ee"), (20, "#6ba6d9"), (inner_km, BLUE)):
        found = terrain_correction(topography, east, 0.0, height_m, radius_km=radius_km)
        label = f"within {radius_km:.1f}".removesuffix(".0") + " km"
        added.fill_between(east_km, found.correction_mgal, color=colour, label=label)
    added.set(title="Their terrain corrections", ylabel="mGal")
    added.set(xlabel="Distance east, km", ylim=(0, 1.3 * added.get_ylim()[1]))
    added.legend(ncols=3, loc="upper center", reverse=True, borderaxespad=0)

    reach_km = 6.5
    columns, rows = np.abs(axis_km - east_km[top]) < reach_km + 1, np.abs(axis_km) < reach_km + 1
    window = axis_km[columns] - east_km[top], axis_km[rows], heights[np.ix_(rows, columns)]
    filled = zones.contourf(
        *window, 10, cmap=LinearSegmentedColormap.from_list("", ["#fbf8f1", "#a88b5c"])
    )
    figure.colorbar(filled, ax=zones, label="Height, m", shrink=0.9, pad=0.02)
    for ring in rings_between(1000 * inner_km, 1000 * CAP_RADIUS_KM):
        distance_m, _, direction = ring.cells
        cells_km = direction[:2] / np.hypot(*direction[:2]) * distance_m / 1000
        zones.plot(*cells_km, ".", color=INK, markersize=2.5)
        zones.add_patch(Circle((0, 0), ring.outer_m / 1000, fill=False, color=INK, linewidth=0.8))
    prisms = zones.add_patch(Circle((0, 0), inner_km, fill=False, color=BLUE))
    edges_km = (np.arange(-10, 10) + 0.5) * inner_km / 10
    for draw in (zones.hlines, zones.vlines):
        draw(edges_km, -inner_km, inner_km, color=BLUE, linewidth=0.4).set_clip_path(prisms)
    zones.plot(0, 0, "^", color=RED, markersize=8)
    _label(zones, "prisms", (-0.7, 0.7), (-4.9, 5.7))
    _label(zones, "rings of cells", (3.2, 3.2), (4.1, 5.7))
    zones.set(title="The inner zones of one station", xlabel="East, km", ylabel="North, km")
    zones.set(aspect=1, xlim=(-reach_km, reach_km), ylim=(-reach_km, reach_km))
    return figure


def workbench() -> bytes:
    """The page of one cruise in the demo, as a curator sees it."""
    from playwright.sync_api import sync_playwright

    with _demo() as sign_in, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-proxy-server"],
        )
        page = browser.new_page(viewport={"width": 1360, "height": 1020})
        page.set_default_timeout(120_000)
        page.goto(sign_in)
        page.get_by_role("button", name="Sign out").wait_for()
        page.goto(sign_in.partition("#")[0] + "#/sources/sim003")
        page.get_by_label("Scale to unflagged").check()
        page.locator(".map[aria-busy=false]").wait_for()
        page.wait_for_function("() => !document.querySelector('.waiting, [aria-busy=true]')")
        return page.screenshot()


@contextmanager
def _demo() -> Iterator[str]:
    """Serve the demo from a bank of its own, and give the link that signs its curator in."""
    command = [sys.executable, "-m", "gravbank", "demo", "--port", "0", "--no-worker"]
    with (
        tempfile.TemporaryDirectory() as home,
        subprocess.Popen(
            command, env=os.environ | {"GRAVBANK_HOME": home}, stdout=subprocess.PIPE, text=True
        ) as server,
    ):
        try:
            links = (re.search(r"http\S+#token=\S+", line) for line in server.stdout or ())
            if not (link := next(filter(None, links), None)):
                raise SystemExit("The demo did not start.")
            yield link[0]
        finally:
            server.send_signal(signal.SIGINT)
            server.communicate()


def _profile(panel: Axes, one: Cruise) -> None:
    """Draw a cruise as submitted and as served, and name its tares and its bad stretch."""
    along_km, served, submitted = one.along_km, one.served, one.submitted_mgal
    corrected = np.where(served.valid, served.free_air_mgal, np.nan)
    panel.plot(along_km, submitted, color=GREY, linewidth=0.9, label="Submitted")
    panel.plot(along_km, one.field_mgal, color=GOLD, linewidth=1.6, label="Satellite field")
    panel.plot(along_km, corrected, color=BLUE, linewidth=0.9, label="Served")
    band = corrected - 2 * served.sd_mgal, corrected + 2 * served.sd_mgal
    panel.fill_between(along_km, *band, color="#a9cdf0", linewidth=0, label="±2 sd")
    low, high = np.nanpercentile(np.r_[submitted, corrected], [0.2, 99.8]) + np.array([-8, 14])
    flagged = ~served.valid
    # A spike beyond the axis is marked at its edge.
    marks = along_km[flagged], submitted[flagged].clip(low, high)
    panel.plot(*marks, ".", color=RED, markersize=5, label="Flagged", clip_on=False)
    panel.set(ylabel=ANOMALY, ylim=(low, high))
    _legend_above(panel)
    for tare in one.result.tares:
        at = along_km[tare.point], submitted[tare.point]
        words = f"tare of {tare.step_mgal:+.0f} mGal".replace("-", "\N{MINUS SIGN}")
        _label(panel, words, at, (at[0] - 150, low + 12))
    stretch = np.flatnonzero(served.flag == "field")
    at = along_km[stretch[-12]], submitted[stretch[-12]]
    _label(panel, "bad stretch", at, (at[0] + 140, high - 13))


def _legend_above(panel: Axes) -> None:
    panel.legend(ncols=5, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _label(panel: Axes, text: str, at: Floats | tuple, place: Floats | tuple) -> None:
    panel.annotate(
        text,
        at,
        place,
        color=INK,
        ha="center",
        va="center",
        bbox={"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": INK},
        arrowprops={"arrowstyle": "-|>", "color": INK, "linewidth": 1.2},
    )


PICTURES: dict[str, Callable[[], Figure | bytes]] = {
    each.__name__: each for each in (overview, cruise, repair, terrain, workbench)
}


def main(names: list[str]) -> None:
    """Write the named pictures, or all of them, as PNG files of 256 colours."""
    if unknown := set(names) - PICTURES.keys():
        raise SystemExit(f"No picture is named {min(unknown)}; choose from {', '.join(PICTURES)}.")
    matplotlib.rcParams.update(STYLE)
    for name in names or PICTURES:
        picture, png = PICTURES[name](), io.BytesIO()
        if isinstance(picture, Figure):
            picture.savefig(png)
        else:
            png.write(picture)
        path = IMAGES / f"{name}.png"
        small = Image.open(png).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        small.save(path, optimize=True)
        print(f"{path}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main(sys.argv[1:])
