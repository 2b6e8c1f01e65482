"""The outlines of many groups in one GeoSeries."""

from collections.abc import Hashable, Mapping, Sequence

import geopandas as gpd
import pandas as pd

from xgscm.georef.unproject import in_one_crs
from xgscm.storage.netcdf import Label


def stacked_outlines(
    dims: Sequence[Hashable], series: Mapping[Label, gpd.GeoSeries], inner: str | None
) -> gpd.GeoSeries:
    """The index has the group dimensions and then, as `inner`, each series' own."""
    names = [f"group_{dim}" if dim == inner else dim for dim in dims] + ([inner] if inner else [])
    rows = [(*label, key)[: len(names)] for label, own in series.items() for key in own.index]
    index = pd.MultiIndex.from_tuples(rows, names=names)
    joined = pd.concat(in_one_crs(list(series.values())))
    return joined.set_axis(index if len(names) > 1 else index.get_level_values(0))
