"""`xgscm predict`."""

from pathlib import Path

from xgscm.cli import arguments, folder
from xgscm.cli.console import Console
from xgscm.cli.parser import Request
from xgscm.export import results
from xgscm.model.collection import Fits, load
from xgscm.options import ExportOptions, pick


def run(request: Request, console: Console) -> None:
    """Write what a saved fit predicts."""
    with folder.results(request, console, results.FILES) as partial:
        path = Path(request.files[0]).expanduser()
        model = load(path / results.FIT if path.is_dir() else path)
        if isinstance(model, Fits):
            console.keep_verbatim(map(str, [*model, *model.failures]))
        options = arguments.resolve(request.flags)
        if "at" in options:
            model = model.at(**options["at"])
        model.export(partial, save_fit=False, **pick(options, ExportOptions))
        console.say(console.reword(format(model, "plain")))
