"""From passes of sea surface height to a grid of free-air anomalies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.estimation.robust import SD_PER_MAD
from gravadjust.fields.altimetry.conversion import anomalies_from_geoid, profile_anomalies
from gravadjust.fields.altimetry.passes import LevelledPasses, Pass, despiked, level_passes
from gravadjust.fields.altimetry.settings import AltimetrySettings
from gravadjust.fields.altimetry.tscherning_rapp import TscherningRapp
from gravadjust.fields.grid import Grid, Region, extent, grid_axes
from gravadjust.fields.gridding import collocation_grid
from gravadjust.fields.harmonics import HarmonicModel, synthesize
from gravadjust.fields.interpolation import ScatteredField
from gravadjust.geodesy.sphere import along_track_km, arc_km, unit_vectors
from gravadjust.progress import Progress, silent

MAX_NODES = 10_000_000
_LEAST_POINTS = 5
#: The amplitude is fitted to height differences over this distance, where signal outweighs noise.
_FIT_LAG_KM = 40.0
#: Passes this far outside the region still bear on it.
_MARGIN_DEG = 4.0


@dataclass(frozen=True)
class AltimetricField:
    """Free-air anomalies on GRS80 with the reference restored, and how they were reached."""

    grid: Grid
    levelled: LevelledPasses
    heights: int
    rejected: int
    degree: int
    noise_m: float
    amplitude_mgal2: float


def altimetric_field(
    passes: Sequence[Pass],
    model: HarmonicModel,
    settings: AltimetrySettings | None = None,
    progress: Progress = silent,
) -> AltimetricField:
    """Make a grid of free-air anomalies from sea surface heights.

    The steps are those of Haagmans et al. (1988): remove the model's geoid, drop spikes, fit a bias
    and a tilt to each pass, convert the heights, and restore the model's anomalies. The conversion
    is collocation, dg = C_gN (C_NN + D)^-1 N with the covariances of Tscherning and Rapp (1974), or
    the filter F[dg] = gamma (|k| - 2 / R) F[N] along each pass.

    The sea surface stands in for the geoid. Eddies and currents, which crossovers do not take out,
    come through as a few mGal, and more under a western boundary current.

    Parameters
    ----------
    passes
        Heights above the ellipsoid; sea level anomalies will not do.
    model
        The reference that is removed and restored.
    settings
        The method and the grid.
    progress
        Called with the stage, the amount done and the total.

    Returns
    -------
    The grid in mGal on GRS80, with the levelled passes and the fitted noise and amplitude.
    """
    settings = settings or AltimetrySettings()
    degree = min(settings.max_degree or model.max_degree, model.max_degree)
    passes = [_near(one, settings.bbox) for one in passes]
    passes = [one for one in passes if len(one.height_m) >= _LEAST_POINTS]
    if not passes:
        raise ValueError(f"no pass has {_LEAST_POINTS} heights in or near the region")
    longitude, latitude, heights = _columns(passes)
    axes = grid_axes(settings.bbox or extent(longitude, latitude), (settings.spacing_deg,) * 2)
    if len(axes[0]) * len(axes[1]) > MAX_NODES:
        raise ValueError(f"over {MAX_NODES:,} nodes: widen the spacing or narrow the region")

    progress("Levelling the passes", 0, 1)
    residual = heights - synthesize(model, longitude, latitude, max_degree=degree).geoid_m
    usual = TscherningRapp(degree + 1)
    # Dynamic topography and the choice of ellipsoid make up to 3 m; the rest is the model's cut.
    if (off := np.median(np.abs(residual))) > 3 + 3 * np.sqrt(usual.geoid(np.zeros(1))[0]):
        raise ValueError(
            f"the heights lie {off:.0f} m from the model's geoid: they must be sea surface heights "
            "above the ellipsoid, in metres, and not sea level anomalies"
        )
    unit = TscherningRapp(degree + 1, 1.0, settings.bjerhammar_depth_km)
    parts = np.split(residual, np.cumsum([len(one.height_m) for one in passes])[:-1])
    # The global amplitude is generous for the sea, so seamounts are not taken for spikes.
    passes = [
        despiked(replace(one, height_m=part), usual)
        for one, part in zip(passes, parts, strict=True)
    ]
    passes = [one for one in passes if len(one.height_m) >= _LEAST_POINTS]
    if not passes:
        raise ValueError("the heights are too rough to be a sea surface")
    levelled = level_passes(passes, max_gap_km=settings.max_gap_km)
    noise = settings.noise_m or _noise_m(levelled)
    amplitude = settings.amplitude_mgal2 or _amplitude(levelled.passes, unit)

    if settings.method == "collocation":
        grid = anomalies_from_geoid(
            *_columns(levelled.passes),
            axes,
            replace(unit, amplitude_mgal2=amplitude),
            noise_m=noise,
            max_distance_km=settings.max_distance_km,
            progress=progress,
        )
    else:
        grid = _gridded_profiles(levelled.passes, axes, settings, progress)
    if not np.isfinite(grid.values).any():
        raise ValueError("no node of the region is near a pass")
    restored = synthesize(model, axes[0], axes[1][:, None], max_degree=degree).anomaly_mgal
    used = sum(len(one.height_m) for one in passes)
    grid = replace(grid, values=grid.values + restored)
    return AltimetricField(grid, levelled, used, len(heights) - used, degree, noise, amplitude)


def _near(one: Pass, region: Region | None) -> Pass:
    """The finite heights of a pass that lie in the region or its margin."""
    keep = np.isfinite(one.longitude + one.latitude + one.height_m)
    if region is not None:
        west, south, east, north = region
        margin = _MARGIN_DEG / np.cos(np.radians(min(max(abs(south), abs(north)), 88)))
        width = east - west + 360 * (east < west) + 2 * margin
        keep &= (one.longitude - west + margin) % 360 <= width
        keep &= (one.latitude >= south - _MARGIN_DEG) & (one.latitude <= north + _MARGIN_DEG)
    return one.only(keep)


def _columns(passes: Sequence[Pass]) -> tuple[Floats, Floats, Floats]:
    longitude, latitude, height = np.hstack([[p.longitude, p.latitude, p.height_m] for p in passes])
    return longitude, latitude, height


def _noise_m(levelled: LevelledPasses) -> float:
    """The scatter at crossovers, which holds the ocean's changes, or that along the passes."""
    # A fourth difference of white noise has 1 + 16 + 36 + 16 + 1 = 70 times its variance.
    rough = np.concatenate([np.diff(one.height_m, 4) for one in levelled.passes]) / np.sqrt(70)
    crossed = levelled.after_m / np.sqrt(2)
    return max(
        0.005, *(SD_PER_MAD * float(np.median(np.abs(x))) for x in (rough, crossed) if len(x))
    )


def _amplitude(passes: Sequence[Pass], unit: TscherningRapp) -> float:
    """The A for which the model's mean square of height differences is that of the passes."""
    seen = expected = 0.0
    for one in passes:
        along = along_track_km(one.longitude, one.latitude)
        ahead = np.minimum(np.searchsorted(along, along + _FIT_LAG_KM), len(along) - 1)
        places = unit_vectors(one.longitude, one.latitude)
        apart = arc_km(places, places[ahead])
        pairs = apart < 2 * _FIT_LAG_KM
        seen += np.sum((one.height_m[ahead] - one.height_m)[pairs] ** 2)
        # E[(N_1 - N_2)^2] = 2 (C(0) - C(d)).
        expected += 2 * np.sum(unit.geoid(np.zeros(1)) - unit.geoid(apart[pairs]))
    if expected == 0:
        raise ValueError(f"the heights of a pass must be under {2 * _FIT_LAG_KM:g} km apart")
    return max(float(seen / expected), 1e-3)


def _gridded_profiles(
    passes: Sequence[Pass],
    axes: tuple[Floats, Floats],
    settings: AltimetrySettings,
    progress: Progress,
) -> Grid:
    options = settings.model_dump(include={"cutoff_km", "order", "max_gap_km"})
    profiles = [
        profile_anomalies(along_track_km(one.longitude, one.latitude), one.height_m, **options)
        for one in passes
    ]
    anomaly = np.concatenate(profiles)
    known = np.isfinite(anomaly)
    if not known.any():
        raise ValueError("no unbroken stretch of a pass is four cut-off wavelengths long")
    longitude, latitude, _ = _columns(passes)
    field = ScatteredField(longitude[known], latitude[known], anomaly[known], cell_km=3.0)
    grid = collocation_grid(
        field, *axes, max_distance_km=settings.max_distance_km, progress=progress
    )
    # The gridding's error would leave out the larger one of taking each profile for a ridge's.
    return replace(grid, sd=None)
