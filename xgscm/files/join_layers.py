"""Joining the layers of several files, in one CRS and without mixing up their samples."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from xgscm.errors import GSCMError, listing, show, warn
from xgscm.files import labels
from xgscm.georef.crs import check_coordinates, parse_crs, same


def join(
    files: Mapping[Path, gpd.GeoDataFrame], sample: Sequence[str], flags: Mapping[str, Any]
) -> tuple[gpd.GeoDataFrame, tuple[str, ...]]:
    """All the rows, and the columns that label their samples: `sample`, else each file's label."""
    table = labels.of_files(list(files))
    keys = tuple(sample) or (table.columns[0],)
    layers = []
    for k, layer in enumerate(_in_one_crs(files, flags.get("crs"))):
        if not sample and "by" not in flags:
            _warn_of_overlap(layer)
        if layer.empty:  # it is still a sample, and must not vanish
            layer = gpd.GeoDataFrame(geometry=[shapely.Polygon()], crs=layer.crs)
        # A file's own columns win, except over the label that stands for the file.
        added = [name for name in table if name not in layer or (name in keys and not sample)]
        layers.append(layer.assign(**{name: table[name].iloc[k] for name in added}))
    joined = pd.concat(layers, keys=range(len(layers)))
    columns = [name for name in (*flags.get("by", ()), *keys) if name in joined]
    if sample and set(keys) <= set(columns):
        origin = pd.Series(joined.index.get_level_values(0), joined.index)
        spread = origin.groupby([joined[name] for name in columns]).nunique()
        if (spread > 1).any():
            raise GSCMError(
                f"Several files have rows with {show(', '.join(columns))} = "
                f"{listing(spread.index[spread > 1])}. Keep them apart with --sample "
                f"file,{show(','.join(keys))}, or merge the files if those rows are one sample."
            )
    return joined.reset_index(drop=True), keys


def _in_one_crs(files: Mapping[Path, gpd.GeoDataFrame], crs: Any) -> list[gpd.GeoDataFrame]:
    placed = {path: layer.crs for path, layer in files.items() if layer.crs is not None}
    target = min(placed.values(), key=lambda one: one.is_geographic, default=None)
    others = [path.name for path, own in placed.items() if not same(own, target)]
    if crs is not None:
        target = parse_crs(crs)
        if others:
            warn(
                "crs",
                f"The files have different CRSs ({listing(others, 3)} and the rest), but --crs "
                "replaces them all.",
            )
    elif placed and (bare := [p for p, layer in files.items() if p not in placed and len(layer)]):
        raise GSCMError(
            f"{bare[0]} has no CRS, but {next(iter(placed))} has. Give it one, or pass --crs if "
            "all the files have the same."
        )
    elif others and target is not None:
        warn(
            "crs",
            f"{len(others)} of {len(files)} files ({listing(others, 3)}) have another CRS, and are "
            f"converted to {show(target.name)}.",
        )
    layers = []
    for path, layer in files.items():
        if crs is None and len(layer) and not same(layer.crs, target):
            check_coordinates(layer.crs, layer.total_bounds, str(path))
            # Long edges bend in another projection.
            step = np.ptp(layer.total_bounds.reshape(2, 2), axis=0).max() / 500
            layer = layer.set_geometry(
                layer.segmentize(step) if step > 0 else layer.geometry
            ).to_crs(target)
        layers.append(layer.set_crs(target, allow_override=True))
    return layers


def _warn_of_overlap(layer: gpd.GeoDataFrame) -> None:
    """The pieces of one outline lie side by side; rows that overlap are likelier to be samples."""
    shapes = layer.geometry.to_numpy()
    largest = shapes[np.argsort(-np.nan_to_num(shapely.area(shapes)))[:2]]
    comparable = len(largest) == 2 and shapely.is_valid(largest).all()
    if comparable and shapely.intersection(*largest).area > largest[0].area / 4:
        warn(
            "overlap",
            "Rows overlap within a file, but each file counts as one sample. If its rows are "
            "samples, name their column, as in --sample file,COLUMN.",
        )
