"""`xgscm fill`."""

import xarray as xr

from xgscm.cli import folder, inputs
from xgscm.cli.console import Console
from xgscm.cli.parser import Request
from xgscm.errors import GSCMError
from xgscm.export import filled
from xgscm.model.fit import Fit
from xgscm.options import FitOptions, pick


def run(request: Request, console: Console) -> None:
    """Fill each sample's gaps, and write the maps and the areas."""
    with folder.results(request, console, filled.FILES) as partial:
        given = inputs.read(request, console)
        if not isinstance(given.data, xr.Dataset):
            raise GSCMError(
                "Polygons have no missing cells to fill. Give rasters, masks or netCDF."
            )
        options = {"shape": "any"} | pick(given.options, FitOptions)
        fit = given.data.gscm.fit(given.variable, **options)
        if not isinstance(fit, Fit):
            raise GSCMError(
                "The field has several series of samples, along another dimension, and one is "
                "filled at a time. Choose it with --select."
            )
        result = fit.fill_gaps(**{k: v for k, v in given.options.items() if k == "level"})
        filled.write(result, partial)
        console.say(console.reword(format(fit, "plain")))
