"""`xgscm check`."""

import geopandas as gpd
import numpy as np

from xgscm import api
from xgscm.cli import folder, inputs, summaries
from xgscm.cli.console import Console
from xgscm.cli.parser import Request
from xgscm.errors import listing, show
from xgscm.export import geopackage, pictures
from xgscm.georef.area import true_area
from xgscm.georef.crs import area_attrs
from xgscm.options import FitOptions, pick
from xgscm.protocols import Finding
from xgscm.running import groups

_PICTURE, _VECTORS = "check.png", "samples.gpkg"
_FILES = {_PICTURE: "a picture", _VECTORS: "each outline, with its status and differing area"}


def run(request: Request, console: Console) -> None:
    """Say what was read and whether the model suits it, also where a fit would be refused."""
    with folder.results(request, console, _FILES) as partial:
        given = inputs.read(request, console)
        console.rows("Read", summaries.of_input(given.paths, given.data, given.options))
        dims, findings = api.examine(given.data, given.variable, pick(given.options, FitOptions))
        titles = [
            f"{listing(dims)} = {show(groups.short(label))}" if label else "Outlines"
            for label in findings
        ]
        for title, finding in zip(titles, findings.values()):
            *rows, (name, verdict) = summaries.of_finding(finding)
            console.rows(title, [*rows, (name, console.reword(verdict))])
        pictures.save(pictures.of_findings(titles, list(findings.values())), partial / _PICTURE)
        layers = {label: _layer(one) for label, one in findings.items() if one.outlines}
        samples = geopackage.as_layer(layers, dims)
        geopackage.write_layers({"samples": samples}, partial / _VECTORS, "The outlines as read")


def _layer(finding: Finding) -> gpd.GeoDataFrame:
    assert finding.outlines is not None
    polygons, crs = finding.outlines.polygons, finding.outlines.site.crs
    columns = {
        "sample": [show(label) for label in finding.outlines.samples.index],
        "status": np.select([finding.empty, finding.stray], ["empty", "stray"], "ok"),
        "area": true_area(polygons, crs),
        **finding.columns,
        "area_units": area_attrs(crs).get("units", ""),
    }
    return gpd.GeoDataFrame(columns, geometry=polygons, crs=crs)
