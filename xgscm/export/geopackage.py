"""Writing layers of outlines, for one fit or many, as a GeoPackage."""

import numbers
import shutil
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pandas as pd

from xgscm.georef.crs import same

Groups = Mapping[tuple[Hashable, ...], gpd.GeoDataFrame]


def write_layers(layers: Mapping[str, Groups], dims: Sequence[Hashable], path: Path) -> None:
    """Write each layer's groups together, with a column for each of their dimensions."""
    # SQLite fails on some network drives, and pyogrio cuts a path at "!".
    with TemporaryDirectory() as folder:
        local = Path(folder, path.name)
        for name, groups in layers.items():
            _joined(groups, dims).to_file(
                local,
                layer=name,
                driver="GPKG",
                geometry_type="MultiPolygon",
                promote_to_multi=True,
                dataset_options={"VERSION": "1.2"},  # older GDAL and QGIS warn of a later one
            )
        shutil.copyfile(local, path)


def _joined(groups: Groups, dims: Sequence[Hashable]) -> gpd.GeoDataFrame:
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
    return layer[[*columns, *frames[0].columns]]


def _plain(label: Any) -> Any:
    return label if isinstance(label, numbers.Real | pd.Timestamp) else str(label)
