"""Writing a raster as GeoTIFF, with its CRS beside it where that does not fit in."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from rasterio.io import MemoryFile

from xgscm.atomic import write_bytes
from xgscm.export.markup import node, write_xml
from xgscm.export.rasters import Raster


def write_geotiff(raster: Raster, names: Sequence[str], title: str, path: Path) -> None:
    """Write the bands under their names."""
    count, height, width = raster.bands.shape
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            count=count,
            height=height,
            width=width,
            dtype="float32",
            nodata=np.nan,
            crs=raster.crs and raster.crs.to_wkt(),
            transform=raster.transform,
            compress="deflate",
            interleave="band",
            bigtiff="if_safer",
        ) as file:
            file.write(raster.bands)
            file.descriptions = names
            file.update_tags(TIFFTAG_IMAGEDESCRIPTION=title)
        content = memory.read()
    write_bytes(path, content)
    with MemoryFile(content) as memory, memory.open() as file:
        if raster.crs is not None and file.crs is None:  # GeoTIFF has no keys for some CRSs
            notes = node("PAMDataset", node("SRS", raster.crs.to_wkt()))
            write_xml(notes, path.with_name(f"{path.name}.aux.xml"))
