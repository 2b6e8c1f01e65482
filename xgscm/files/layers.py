"""Opening one vector file."""

import io
import json
import warnings
import zipfile
from pathlib import Path, PurePosixPath

import geopandas as gpd

from xgscm.errors import GSCMError, listing, show, warn
from xgscm.files.discovery import opening
from xgscm.files.text import read_text

_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".gml")


def read_layer(path: Path, name: str | None, how: str) -> gpd.GeoDataFrame:
    """A file's only layer of outlines, or the named one. `how` shows a user how to name it."""
    with opening(path, "vectors"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        if path.suffix.lower() == ".parquet":
            layer = gpd.read_parquet(path)
        elif path.suffix.lower() in (".json", ".geojson"):
            layer = _from_json(path)
        else:
            layer = _named_layer(path, name, how)
    for one in caught:
        # GDAL only warns of what it passes over, such as a geometry that it cannot parse.
        if one.category is RuntimeWarning:
            warn("reading", f"In {path}: {one.message}")
    return layer


def _from_json(path: Path) -> gpd.GeoDataFrame:
    """GDAL reads JSON only as UTF-8, and passes over features that it does not understand."""
    text = read_text(path).strip()
    try:
        document = json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        document, fault = None, error  # GDAL forgives some slips, and reads a feature on each line
    try:
        layer = gpd.read_file(io.BytesIO(text.encode()), on_invalid="fix")
    except RuntimeError:
        cause = f"JSON (line {fault.lineno}: {fault.msg})" if document is None else "GeoJSON"
        raise GSCMError(f"{path} is not valid {cause}. Mend it, or export it again.") from None
    features = document.get("features", []) if isinstance(document, dict) else []
    drawn = sum(isinstance(one, dict) and bool(one.get("geometry")) for one in features)
    if (lost := drawn - (~layer.geometry.isna()).sum()) > 0:
        raise GSCMError(
            f"{lost} of the {len(features)} features in {path} are not valid GeoJSON. Each needs "
            '"type": "Feature", spelled just so, and a geometry whose coordinates are numbers.'
        )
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
    # pyogrio would cut a plain path at these signs, as it does an address.
    return [
        f"/vsisubfile/0,{path.absolute()}"
        if set("!;") & set(str(path.absolute()))
        else str(path.absolute())
    ]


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
