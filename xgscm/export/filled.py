"""Everything that is written of filled gaps: the maps, the areas and their picture."""

from pathlib import Path

import xarray as xr

from xgscm.errors import show
from xgscm.export import geotiff, gis, netcdf, pictures, rasters, score_table
from xgscm.export.markup import write_xml
from xgscm.export.qgis import styles
from xgscm.plot import areas

_TABLE, _PICTURE, _DATASET = "areas.csv", "areas.png", "filled.nc"
_MOST_BANDS = 65_535  # of a GeoTIFF
FILES = {
    _TABLE: "each sample's area, and its range",
    _PICTURE: "a picture of them",
    gis.GEOTIFF: "the chance of being inside, with a band for each sample",
    gis.STYLE: "its colors",
    _DATASET: "the maps and the areas together",
}


def write(filled: xr.Dataset, folder: Path) -> None:
    """Write the files. Uneven cells get no GeoTIFF."""
    chance, columns = filled["probability"], filled[["area", "area_low", "area_high", "area_seen"]]
    table = columns.drop_vars([k for k, v in columns.coords.items() if not v.ndim]).to_dataframe()
    if units := filled["area"].attrs.get("units"):
        table["area_units"] = units
    score_table.write_csv(table, folder / _TABLE)
    pictures.save(areas.of_filled(filled, pictures.axes((7.5, 4))), folder / _PICTURE)
    netcdf.write_map(filled, folder / _DATASET)
    if len(table) <= _MOST_BANDS and (raster := rasters.as_raster(chance)) is not None:
        names = [show(label) for label in table.index]
        geotiff.write_geotiff(raster, names, "filled gaps", folder / gis.GEOTIFF)
        write_xml(styles.qml(styles.probability(1)), folder / gis.STYLE)
