"""Fields from satpy and pyresample, which may keep their place only in the attribute `area`."""

from typing import Any

import numpy as np
import xarray as xr

from xgscm.errors import GSCMError


def with_area_coordinates(field: xr.DataArray) -> xr.DataArray:
    """A field without coordinates along y and x, with those of its area or swath."""
    area: Any = field.attrs.get("area")
    if not hasattr(area, "get_lonlats") or not {"y", "x"} <= set(field.dims):
        return field
    if tuple(area.shape) != (field.sizes["y"], field.sizes["x"]):
        raise GSCMError(
            "The field has no coordinates, and its attribute area is of another shape, as after "
            "slicing. Crop the satpy Scene instead, or slice the area likewise."
        )
    if hasattr(area, "projection_x_coords"):
        return field.assign_coords(x=area.projection_x_coords, y=area.projection_y_coords)
    lon, lat = (np.asarray(angles) for angles in area.get_lonlats())
    return field.assign_coords(longitude=(("y", "x"), lon), latitude=(("y", "x"), lat))
