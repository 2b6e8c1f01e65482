"""`xgscm check`."""

from xgscm.cli import folder, inputs, summaries
from xgscm.cli.console import Console
from xgscm.cli.next_line import fit_line
from xgscm.cli.parser import Request
from xgscm.export import geopackage, pictures
from xgscm.options import FitOptions, pick

_PICTURE, _VECTORS = "check.png", "samples.gpkg"
_FILES = {_PICTURE: "a picture", _VECTORS: "each outline, with its status and figures"}


def run(request: Request, console: Console) -> None:
    """Say what was read and which shape suits it, also where a fit would be refused."""
    with folder.results(request, console, _FILES) as partial:
        given = inputs.read(request, console)
        console.rows("Read", summaries.of_input(given.paths, given.data, given.options))
        check = given.data.gscm.check(given.variable, **pick(given.options, FitOptions))
        for title, (*rows, (name, verdict)) in check.sections():
            console.rows(title, [*rows, (name, console.reword(verdict))])
        when = "Run" if check.ready else "Mend what the verdict names, then run"
        console.say(f"Recommended: --shape {check.recommended}. {when}:")
        console.say(f"  {fit_line(request.words, check.recommended, check.leave_out)}")
        pictures.save(check.plot(), partial / _PICTURE)
        layers = {"samples": check.samples}
        geopackage.write_layers(layers, partial / _VECTORS, "The outlines as read")
