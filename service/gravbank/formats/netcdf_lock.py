"""The netCDF and HDF5 libraries are not thread-safe: hold this lock around every use of them."""

from threading import RLock

NETCDF_LOCK = RLock()
