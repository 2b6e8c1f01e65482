"""Writing layers of outlines, for one fit or many, as a GeoPackage."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from xgscm.georef.crs import same


def write_layer(
    groups: Mapping[tuple[Hashable, ...], gpd.GeoDataFrame],
    dims: Sequence[Hashable],
    path: Path,
    name: str,
) -> None:
    """Add one layer, with a column for each dimension of the groups."""
    frames = list(groups.values())
    if not all(same(frame.crs, frames[0].crs) for frame in frames):
        frames = [frame.gscm.to_lonlat() for frame in frames]  # a layer has only one CRS
    taken = {"fid", "geom", *frames[0].columns}
    columns = [f"group_{dim}" if str(dim).lower() in taken else str(dim) for dim in dims]
    layer = pd.concat(
        [
            frame.assign(**dict(zip(columns, map(_plain, label))))
            for label, frame in zip(groups, frames)
        ],
        ignore_index=True,
    )
    layer[[*columns, *frames[0].columns]].to_file(
        path,
        layer=name,
        driver="GPKG",
        geometry_type="MultiPolygon",
        promote_to_multi=True,
        dataset_options={"VERSION": "1.2"},  # older GDAL and QGIS warn of a later one
    )


def _plain(label: Any) -> Any:
    return label if isinstance(label, numbers.Real | pd.Timestamp) else str(label)
