"""Fields from points: means, grids, spherical harmonics, continuation and altimetry."""

from gravadjust.fields.blocks import block_statistics
from gravadjust.fields.grid import Grid, grid_axes
from gravadjust.fields.gridding import collocation_grid
from gravadjust.fields.harmonics import HarmonicModel, synthesize
from gravadjust.fields.interpolation import ScatteredField
from gravadjust.fields.mesh import Mesh
from gravadjust.fields.minimum_curvature import minimum_curvature_grid

__all__ = [
    "Grid",
    "HarmonicModel",
    "Mesh",
    "ScatteredField",
    "block_statistics",
    "collocation_grid",
    "grid_axes",
    "minimum_curvature_grid",
    "synthesize",
]
