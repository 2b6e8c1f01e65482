"""`xgscm demo`."""

from xgscm import examples
from xgscm.cli import folder
from xgscm.cli.console import Console
from xgscm.cli.parser import Request
from xgscm.export import results


def run(request: Request, console: Console) -> None:
    """Fit September sea ice, simulated or NSIDC's, and write all that `fit` does."""
    with folder.results(request, console, results.FILES_WITH_FIT) as partial:
        if request.flags.get("real"):
            console.say("Fitting September ice from NSIDC's Sea Ice Index, downloaded once.")
            fit = examples.september_ice().gscm.fit(sample="year", shape="star", seed=0)
            options = {"resolution": 25_000}
        else:
            console.say("Fitting simulated September ice; --real uses NSIDC's observations.")
            fit, options = examples.simulated_ice().gscm.fit("sic", above=0.15, seed=0), {}
        fit.export(partial, netcdf=True, **options)
        console.say(format(fit, "plain"))
