"""Probability maps, bands and plausible outlines from repeated outlines of a region.

Importing this registers `.gscm` on xarray's Dataset and DataArray, and on geopandas' GeoSeries
and GeoDataFrame. The names below and those accessors are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from xgscm import accessors  # noqa: F401
from xgscm.errors import GSCMError, GSCMWarning
from xgscm.version import __version__

if TYPE_CHECKING:
    from xgscm import examples
    from xgscm.files.reading import open
    from xgscm.model.check import Check
    from xgscm.model.collection import Fits, load
    from xgscm.model.fit import Fit
    from xgscm.model.gscm import GSCM
    from xgscm.star.inference.prior import Prior

__all__ = [
    "GSCM",
    "Check",
    "Fit",
    "Fits",
    "GSCMError",
    "GSCMWarning",
    "Prior",
    "__version__",
    "examples",
    "load",
    "open",
]

# numba, SciPy, emcee and Dask take seconds to import, so they wait until they are needed.
_HOMES = {
    "GSCM": "model.gscm",
    "Check": "model.check",
    "Fit": "model.fit",
    "Fits": "model.collection",
    "load": "model.collection",
    "open": "files.reading",
    "Prior": "star.inference.prior",
}


def __getattr__(name: str) -> Any:
    if name == "examples":
        return import_module("xgscm.examples")
    if name in _HOMES:
        return getattr(import_module(f"xgscm.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'xgscm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
