"""`xgscm validate`."""

from xgscm.cli import folder, inputs, summaries
from xgscm.cli.console import Console
from xgscm.cli.parser import Request
from xgscm.errors import listing, warn
from xgscm.export import netcdf, pictures, score_table
from xgscm.options import ValidationOptions, pick

_TABLE, _DATASET, _PICTURE = "scores.csv", "validation.nc", "coverage.png"
_RELIABILITY = "reliability.png"
_FILES = {
    _TABLE: "each sample's scores",
    _DATASET: "coverage by level, sample and line",
    _PICTURE: "coverage by line",
    _RELIABILITY: "how often each probability came true",
}


def run(request: Request, console: Console) -> None:
    """Cross-validate, and write the coverage and the scores."""
    with folder.results(request, console, _FILES) as partial:
        given = inputs.read(request, console)
        options = pick(given.options, ValidationOptions)
        result = given.data.gscm.cross_validate(given.variable, **options)
        labels = result.get_index(result["sps"].dims[0])
        if options.get("folds") == "forward" and isinstance(labels[0], str):
            warn(
                "order",
                "The labels are text, so forward folds take them as they come "
                f"({listing(labels, 3)}). If that is not the order in time, label them with dates "
                "such as 2012-09-30.",
            )
        score_table.write_table(result, partial / _TABLE)
        netcdf.write_dataset(result, partial / _DATASET)
        pictures.save(result.gscm.plot(), partial / _PICTURE)
        pictures.save(result.gscm.plot("reliability"), partial / _RELIABILITY)
        console.rows("Cross-validation", summaries.of_scores(result))
