"""`xgscm check`."""

from collections.abc import Hashable
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr

from xgscm.cli import folder, inputs, summaries
from xgscm.cli.console import Console
from xgscm.cli.parser import Request
from xgscm.contours.fields import open_field
from xgscm.contours.opened import OpenedInput
from xgscm.contours.vectors import open_layer
from xgscm.errors import GSCMError, listing, show, warn
from xgscm.export import geopackage, pictures
from xgscm.georef.area import true_area
from xgscm.options import FitOptions, pick
from xgscm.running import groups, parallel
from xgscm.star.build import check_ray_options
from xgscm.star.suitability import Finding, examine

_PICTURE, _VECTORS = "check.png", "samples.gpkg"
_FILES = {_PICTURE: "a picture", _VECTORS: "each outline, with its status and differing area"}


def run(request: Request, console: Console) -> None:
    """Say what was read and whether the model suits it, also where a fit would be refused."""
    with folder.results(request, console, _FILES) as partial:
        given = inputs.read(request, console)
        console.rows("Read", summaries.of_input(given.paths, given.data, given.options))
        options = pick(given.options, FitOptions)
        check_ray_options(options)
        if isinstance(given.data, xr.Dataset):
            source = open_field(given.data, given.variable, options)
        else:
            source = open_layer(given.data, options)
        findings = _findings(source, options)
        titles = [
            f"{listing(source.dims)} = {show(groups.short(label))}" if label else "Outlines"
            for label in findings
        ]
        for title, finding in zip(titles, findings.values()):
            *rows, (name, verdict) = summaries.of_finding(finding)
            console.rows(title, [*rows, (name, console.reword(verdict))])
        pictures.save(pictures.of_findings(titles, list(findings.values())), partial / _PICTURE)
        layers = {label: _layer(one) for label, one in findings.items() if one.outlines}
        geopackage.write_layers({"samples": layers}, source.dims, partial / _VECTORS)


def _findings(source: OpenedInput, options: dict[str, Any]) -> dict[tuple[Hashable, ...], Finding]:
    tasks = [
        parallel.task(
            examine, pieces, source.groups[label].samples, source.reading, options, name="check"
        )
        for label, pieces in groups.delayed_pieces(source).items()
    ]
    findings = dict(zip(source.groups, parallel.compute(tasks, "groups", options.get("progress"))))
    if source.dims:
        groups.report({groups.short(label): one.notes for label, one in findings.items()}, "group")
    else:
        for note in findings[()].notes:
            warn(*note)
    if not any(one.outlines for one in findings.values()):
        raise GSCMError(next(iter(findings.values())).obstacle)
    return findings


def _layer(finding: Finding) -> gpd.GeoDataFrame:
    assert finding.outlines is not None
    polygons, crs = finding.outlines.polygons, finding.outlines.site.crs
    kept, percent = ~finding.stray & ~finding.empty, np.full(len(polygons), np.nan)
    if finding.star is not None:
        percent[kept] = 100 * finding.star.differing_area / shapely.area(polygons[kept])
    columns = {
        "sample": [show(label) for label in finding.outlines.samples.index],
        "status": np.select([finding.empty, finding.stray], ["empty", "stray"], "ok"),
        "area": true_area(polygons, crs),
        "differing_percent": percent,
    }
    return gpd.GeoDataFrame(columns, geometry=polygons, crs=crs)
