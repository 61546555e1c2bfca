"""Fields from points: means, grids, spherical harmonics, continuation and altimetry."""

from typing import TYPE_CHECKING

from gravadjust.exports import on_first_use

if TYPE_CHECKING:
    from gravadjust.fields.altimetry.field import altimetric_field
    from gravadjust.fields.altimetry.passes import Pass
    from gravadjust.fields.altimetry.settings import AltimetrySettings
    from gravadjust.fields.blocks import block_statistics
    from gravadjust.fields.continuation import continue_to_points, upward_continue
    from gravadjust.fields.grid import Grid, grid_axes
    from gravadjust.fields.gridding import collocation_grid
    from gravadjust.fields.harmonics import HarmonicModel, synthesize
    from gravadjust.fields.interpolation import ScatteredField
    from gravadjust.fields.mesh import Mesh
    from gravadjust.fields.minimum_curvature import minimum_curvature_grid

__all__ = [
    "AltimetrySettings",
    "Grid",
    "HarmonicModel",
    "Mesh",
    "Pass",
    "ScatteredField",
    "altimetric_field",
    "block_statistics",
    "collocation_grid",
    "continue_to_points",
    "grid_axes",
    "minimum_curvature_grid",
    "synthesize",
    "upward_continue",
]

__getattr__ = on_first_use(
    __name__,
    AltimetrySettings="altimetry.settings",
    Grid="grid",
    HarmonicModel="harmonics",
    Mesh="mesh",
    Pass="altimetry.passes",
    ScatteredField="interpolation",
    altimetric_field="altimetry.field",
    block_statistics="blocks",
    collocation_grid="gridding",
    continue_to_points="continuation",
    grid_axes="grid",
    minimum_curvature_grid="minimum_curvature",
    synthesize="harmonics",
    upward_continue="continuation",
)
