"""Opening one vector file."""

import io
import warnings
import zipfile
from pathlib import Path, PurePosixPath

import geopandas as gpd

from xgscm.cli.reading.files import opening
from xgscm.cli.reading.text import read_text
from xgscm.errors import GSCMError, listing, show, warn

_JSON = (".json", ".geojson")
_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".gml")


def read_layer(path: Path, name: str | None, how: str) -> gpd.GeoDataFrame:
    """A file's only layer of outlines, or the named one. `how` shows a user how to name it."""
    with opening(path, "vectors"):
        # GDAL reads JSON only as UTF-8.
        source = read_text(path).strip().encode() if path.suffix.lower() in _JSON else b""
    with opening(path, "vectors"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return gpd.read_parquet(path)
        if path.suffix.lower() in _JSON:
            layer = gpd.read_file(io.BytesIO(source), on_invalid="fix")
        else:
            layer = _named_layer(path, name, how)
    for one in caught:
        # GDAL only warns of what it passes over, such as a geometry that it cannot parse.
        if one.category is RuntimeWarning:
            warn("reading", f"In {path}: {one.message}")
    return layer


def _named_layer(path: Path, name: str | None, how: str) -> gpd.GeoDataFrame:
    sources, kinds = {}, {}
    for source in _sources(path):
        for layer, kind in gpd.list_layers(source).dropna().to_numpy():
            sources[layer], kinds[layer] = source, kind
    chosen = _choose(path, kinds, name, how)
    return gpd.read_file(sources[chosen], layer=chosen, on_invalid="fix")


def _sources(path: Path) -> list[str]:
    if path.suffix.lower() == ".zip":  # GDAL looks for shapefiles only at an archive's top
        with zipfile.ZipFile(path) as archive:
            members = [PurePosixPath(member) for member in archive.namelist()]
        inside = [m for m in members if m.suffix.lower() in _IN_ARCHIVES and m.name[0] != "."]
        if len({member.stem for member in inside}) < len(inside):
            raise GSCMError(
                f"{path} holds several layers of one name. Unzip it, and name the files."
            )
        if inside:
            return [f"/vsizip/{path.absolute().as_posix()}/{member}" for member in inside]
    return [str(path.absolute())]


def _choose(path: Path, kinds: dict[str, str], name: str | None, how: str) -> str:
    if not kinds:
        raise GSCMError(f"{path} has no layer with geometries. Give a file of polygons.")
    areas = [k for k, kind in kinds.items() if "Polygon" in kind or kind == "Unknown"] or list(
        kinds
    )
    if name in kinds or (name is None and len(areas) == 1):
        return name or areas[0]
    cause = "several layers" if name is None else f"no layer {show(name)}"
    raise GSCMError(
        f"{path} has {cause}. Name one of {listing(areas, 12)}, as in {how}{show(areas[0])}."
    )
