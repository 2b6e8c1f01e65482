"""Writing layers of outlines, and their styles, as a GeoPackage."""

import numbers
import sqlite3
from collections.abc import Hashable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from xgscm.atomic import write_bytes
from xgscm.errors import GSCMError
from xgscm.georef.unproject import in_one_crs

Groups = Mapping[tuple[Hashable, ...], gpd.GeoDataFrame]

_VERSION = {"VERSION": "1.2"}  # older GDAL and QGIS warn of a later one


def as_layer(groups: Groups, dims: Sequence[Hashable]) -> gpd.GeoDataFrame:
    """The groups' rows together, with a column for each of their dimensions."""
    frames = in_one_crs(list(groups.values()))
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


def write_layers(
    layers: Mapping[str, gpd.GeoDataFrame],
    path: Path,
    description: str,
    styles: Mapping[str, str] | None = None,
) -> None:
    """Write the layers, whose rows get the `fid` 1, 2 and so on. `styles` are QML, by layer."""
    try:
        # pyogrio adds no layer to a file in memory, and SQLite fails on some network drives.
        with TemporaryDirectory() as folder:
            local = Path(folder, path.name)
            _build(layers, local, description, styles)
            content = local.read_bytes()
            with local.open("ab") as file:  # if this fits, so did GDAL's last small writes
                file.write(bytes(2**16))
    except (OSError, sqlite3.Error, DataSourceError, DataLayerError) as error:
        raise GSCMError(
            f"Cannot build {path.name} in the folder for temporary files: {str(error)[-120:]}. "
            f"See that {gettempdir()} has room, or name another in the variable TMPDIR."
        ) from error
    write_bytes(path, content)


def _build(
    layers: Mapping[str, gpd.GeoDataFrame],
    path: Path,
    description: str,
    styles: Mapping[str, str] | None,
) -> None:
    for name, layer in layers.items():
        pyogrio.write_dataframe(
            layer,
            path,
            name,
            "GPKG",
            geometry_type="MultiPolygon",
            promote_to_multi=True,
            dataset_options=_VERSION,
            layer_options={"DESCRIPTION": description},
        )
    if styles:
        pyogrio.write_dataframe(_style_table(styles), path, "layer_styles", "GPKG")
    # GDAL does not report a write that fails as it closes the file, which is when it indexes.
    expected = {"layer_styles": len(styles)} if styles else {}
    for name, layer in layers.items():
        placed = np.isfinite(shapely.bounds(layer.geometry.to_numpy())[:, 0]).sum()
        expected |= {name: len(layer), f"rtree_{name}_geom_rowid": placed}
    with closing(sqlite3.connect(path)) as file:
        for table, rows in expected.items():
            if file.execute(f'SELECT count(*) FROM "{table}"').fetchone()[0] != rows:
                raise OSError("it is incomplete")


def _style_table(styles: Mapping[str, str]) -> pd.DataFrame:
    """The table in which QGIS looks for a layer's default style."""
    names, texts = pd.Series(list(styles), dtype=object), list(styles.values())
    return pd.DataFrame(
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": names,
            "f_geometry_column": "geom",
            "styleName": names,
            "styleQML": texts,
            "styleSLD": "",
            "useAsDefault": True,
            **dict.fromkeys(("description", "owner", "ui"), ""),
            "update_time": pd.Series(pd.NaT, names.index, "datetime64[ms]"),
        }
    )


def _plain(label: Any) -> Any:
    return label if isinstance(label, numbers.Real | pd.Timestamp) else str(label)
