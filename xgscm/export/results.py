"""Everything that is written of a fit: its map, median, bands, draws and picture."""

from collections.abc import Hashable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from xgscm.cli.flags import WRITTEN_DRAWS
from xgscm.errors import collect_notes, warn
from xgscm.export import geopackage, pictures, rasters
from xgscm.model.collection import Fits
from xgscm.model.fit import Fit
from xgscm.options import MapOptions, pick
from xgscm.plot import models
from xgscm.running import groups
from xgscm.verification.coverage import DEFAULT_LEVELS

FIT, GEOTIFF, NETCDF = "fit.nc", "probability.tif", "probability.nc"
VECTORS, PICTURE = "outlines.gpkg", "map.png"
FILES = {
    GEOTIFF: "the chance of being inside",
    NETCDF: "the chance of being inside",
    VECTORS: "layers median, bands and draws",
    PICTURE: "a picture",
}
FILES_WITH_FIT = {FIT: "the fit, for xgscm predict", **FILES}


def write(
    model: Fit | Fits, options: Mapping[str, Any], folder: Path, *, netcdf: bool = False
) -> None:
    """Write the files. The map is netCDF on an uneven grid, and with `netcdf` on any."""
    chance = model.probability(**pick(options, MapOptions)).compute()
    if not rasters.write_geotiff(chance, folder / GEOTIFF) or netcdf:
        rasters.write_netcdf(chance, folder / NETCDF)
    dims = chance.dims[:-2]
    if isinstance(model, Fits):
        layers, notes = {}, {}
        for label, fit in model.items():
            with collect_notes() as notes[label]:
                layers[_as_tuple(label, len(dims))] = _layers(fit, options)
        # Warnings that each group's forecast repeats were given when it was made.
        groups.report(
            {k: [n for n in own if n.kind == "simultaneous"] for k, own in notes.items()}, "group"
        )
    else:
        layers = {(): _layers(model, options)}
    names = next(iter(layers.values()))
    by_name = {name: {label: own[name] for label, own in layers.items()} for name in names}
    geopackage.write_layers(by_name, dims, folder / VECTORS)
    pictures.save(_picture(model), folder / PICTURE)


def _as_tuple(label: Any, dims: int) -> tuple[Hashable, ...]:
    return label if dims > 1 else (label,)


def _layers(fit: Fit, options: Mapping[str, Any]) -> dict[str, Any]:
    bands = fit.credible_region(
        options.get("levels", DEFAULT_LEVELS), simultaneous=options.get("simultaneous", False)
    )
    draws = fit.sample(options.get("write_draws", WRITTEN_DRAWS), seed=options.get("seed", 0))
    return {
        "median": fit.median().to_frame(),
        # The widest comes first, so that a GIS draws the narrower ones over it.
        "bands": bands.sort_index(ascending=False).reset_index(),
        "draws": draws.rename_axis("draw").reset_index(),
    }


def _picture(model: Fit | Fits) -> Any:
    if isinstance(model, Fit):
        return model.plot()
    if len(model) > pictures.MOST_PANELS:
        warn("panels", f"The picture shows the first {pictures.MOST_PANELS} of {len(model)} fits.")
    fits, dims = model._forecasts, model._collection.dims  # noqa: SLF001
    return models.of_models(dict(islice(fits.items(), pictures.MOST_PANELS)), dims, "map", None)
