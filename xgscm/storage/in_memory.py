"""netCDF files as bytes, so that HDF5 never meets a disk that is full."""

from collections.abc import Mapping
from io import BytesIO

import h5netcdf
import xarray as xr


def netcdf_bytes(groups: Mapping[str, xr.Dataset]) -> memoryview:
    """A netCDF-4 file with a Dataset in each group; a parent comes before its children."""
    buffer = BytesIO()
    # h5py locks around every call, so this works in threads; the netCDF-C library does not.
    with h5netcdf.File(buffer, "w") as file:
        for name, data in groups.items():
            group = file if name == "/" else file.create_group(name)
            data.dump_to_store(xr.backends.H5NetCDFStore(group, mode="w"))
    return buffer.getbuffer()
