"""Fields from points: means, grids, spherical harmonics, continuation and altimetry."""
