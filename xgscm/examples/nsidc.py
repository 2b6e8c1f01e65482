"""NSIDC's September sea-ice polygons, downloaded once and cached."""

import logging
import os
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from xgscm import checks
from xgscm.errors import GSCMError, worded

ADDRESS = "https://noaadata.apps.nsidc.org/NOAA/G02135/north/monthly/shapefiles/shp_extent/09_Sep"
_FIRST_YEAR = 1979
_TIMEOUT = 30  # seconds of silence
_PASSING = (408, 429, 500, 502, 503, 504)  # HTTP statuses that may be gone a moment later
_PAUSES = (0.5, 1, 2)  # seconds before each further try, unless the server names its own


def september_ice(years: int | Iterable[int] = range(_FIRST_YEAR, 2019)) -> gpd.GeoDataFrame:
    """The Arctic's September ice extent, from NSIDC's Sea Ice Index v4 (doi:10.7265/a98x-0f50).

    Each year is downloaded once; a busy server is asked up to four times. The environment variable
    ``XGSCM_CACHE`` names another cache folder than the user's, and ``XGSCM_ICE_URL`` another
    address of the folder that holds the files ``extent_N_YYYY09_polygon_v4.0.zip``.

    Parameters
    ----------
    years : int or iterable of int, default 1979 to 2018
        Any from 1979 to the last September that NSIDC has published.

    Returns
    -------
    GeoDataFrame
        The polygons as published, about 100 a year, with the column `year`.

    Examples
    --------
    >>> years = range(2008, 2018)
    >>> september_ice(years).gscm.fit(sample="year", seed=0)  # doctest: +SKIP
    """
    asked = years if isinstance(years, Iterable) and not isinstance(years, str) else [years]
    wanted = sorted({checks.whole(_FIRST_YEAR)("years", year) for year in asked})
    if not wanted:
        raise GSCMError("years= is empty. Give some, as in range(2008, 2018).")
    layers = [_read(_fetch(year)).assign(year=year)[["year", "geometry"]] for year in wanted]
    return pd.concat([layer.to_crs(layers[0].crs) for layer in layers], ignore_index=True)


def _fetch(year: int) -> Path:
    import pooch  # with requests, too slow to import for the other examples

    base = (os.environ.get("XGSCM_ICE_URL") or ADDRESS).rstrip("/")
    url = f"{base}/extent_N_{year}09_polygon_v4.0.zip"
    folder = Path(os.environ.get("XGSCM_CACHE") or pooch.os_cache("xgscm")).expanduser()

    def download(url: str, partial: str, cache: Any) -> None:
        # pooch moves the file into the cache only if this returns.
        _patiently(lambda: pooch.HTTPDownloader(timeout=_TIMEOUT)(url, partial, cache))
        if not _is_whole(Path(partial)):
            raise GSCMError(
                f"{url} sent no whole zipped shapefile: the download was cut, or it is an error "
                "page. Try again later."
            )

    def retrieve() -> Path:
        # pooch's name for the file depends on the address, so a mirror's copy stays apart.
        return Path(pooch.retrieve(url, None, path=folder, downloader=download))

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)  # it would print advice on hashes for each file
    try:
        if not _is_whole(path := retrieve()):
            path.unlink()
            path = retrieve()
    except OSError as error:
        raise GSCMError(_explain(error, year, url, folder)) from error
    finally:
        logger.setLevel(level)
    return path


def _patiently(request: Callable[[], None]) -> None:
    """Make a request, and repeat it while the server is busy."""
    for pause in _PAUSES:
        try:
            return request()
        except OSError as error:
            response = getattr(error, "response", None)
            if response is None or response.status_code not in _PASSING:
                raise
            asked = response.headers.get("Retry-After", "").strip()
            time.sleep(min(float(asked), _TIMEOUT) if asked.isdecimal() else pause)
    return request()


def _explain(error: OSError, year: int, url: str, folder: Path) -> str:
    if not hasattr(error, "response"):  # only the errors of requests have one
        return f"Cannot write to the cache {folder}. Set XGSCM_CACHE to a writable folder."
    status = getattr(error.response, "status_code", None)
    if status == 404:
        cure = worded("Leave it out of years=.", "Try again later.")
        return f"There is no September {year} at {url}. {cure}"
    if status in _PASSING:
        tries = len(_PAUSES) + 1
        return f"Cannot download {url}: the server answered {status} in {tries} tries. Try later."
    cause = f"the server answered {status}" if status else "the connection failed or was cut"
    return f"Cannot download {url}: {cause}. Check the network, and try again."


def _is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            suffixes = {Path(name).suffix.lower() for name in archive.namelist()}
            return {".shp", ".shx", ".prj"} <= suffixes and archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError):
        return False


def _read(path: Path) -> gpd.GeoDataFrame:
    try:
        return gpd.read_file(f"/vsizip/{path.absolute().as_posix()}", columns=[])
    except RuntimeError as error:
        path.unlink()
        raise GSCMError(f"The download {path.name} is no shapefile. Try again later.") from error
