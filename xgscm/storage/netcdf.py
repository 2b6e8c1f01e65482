"""The saved format: one netCDF file for a fit, or for many. See docs/format.md."""

import hashlib
import json
import os
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import h5netcdf
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from xgscm.atomic import write_bytes
from xgscm.contours.labels import storable
from xgscm.errors import GSCMError, Note
from xgscm.inference.ensemble import Posterior
from xgscm.prediction.conditions import Conditions
from xgscm.star.dataset import Star
from xgscm.star.estimate import StarEstimate
from xgscm.star.settings import Settings
from xgscm.storage.in_memory import netcdf_bytes
from xgscm.version import __version__

FORMAT = 1

Label = tuple[Hashable, ...]


class Record(NamedTuple):
    """All that is saved of one fit. A store also keeps its warnings, and a digest of its input."""

    estimate: StarEstimate
    conditions: Conditions
    notes: tuple[Note, ...] = ()
    fingerprint: str = ""


class Collection(NamedTuple):
    """Many fits: for each label a record, or the message of its failure."""

    dims: tuple[Hashable, ...]
    results: Mapping[Label, Record | str]


def write_fit(path: str | os.PathLike[str], record: Record) -> None:
    """Save one fit."""
    groups = _groups_of(record, "")
    groups["/"].attrs |= _header("fit")
    _write(path, groups)


def write_fits(path: str | os.PathLike[str], collection: Collection) -> None:
    """Save many fits."""
    results = list(collection.results.values())
    keys = [pd.Series(key) for key in zip(*collection.results)]
    table = {f"key_{k}": ("group", storable(key)) for k, key in enumerate(keys)}
    table["failure"] = (
        "group",
        np.array([r if isinstance(r, str) else "" for r in results], object),
    )
    zones = [str(key.dt.tz) if hasattr(key.dtype, "tz") else None for key in keys]
    attrs = _header("fits") | {"dims": json.dumps(collection.dims), "zones": json.dumps(zones)}
    groups = {"/": xr.Dataset(attrs=attrs), "/labels": xr.Dataset(table)}
    for k, result in enumerate(results):
        if not isinstance(result, str):
            groups |= _groups_of(result, f"/fit_{k}")
    _write(path, groups)


def read(path: str | os.PathLike[str]) -> Record | Collection:
    """Open what `write_fit` or `write_fits` saved."""
    with _opened(Path(path).expanduser()) as file:
        if file.attrs["xgscm_kind"] == "fit":
            return _read_record(file)
        table, dims = _read_group(file["labels"]), tuple(json.loads(file.attrs["dims"]))
        keys = []
        for k, zone in enumerate(json.loads(file.attrs["zones"])):
            key = pd.Index(table[f"key_{k}"].to_numpy())
            keys.append((key.tz_localize("UTC").tz_convert(zone) if zone else key).tolist())
        failures = table["failure"].to_numpy().tolist()
        results = [failure or _read_record(file[f"fit_{k}"]) for k, failure in enumerate(failures)]
        return Collection(dims, dict(zip(zip(*keys), results)))


def _header(kind: str) -> dict[str, Any]:
    return {"xgscm_format": FORMAT, "xgscm_kind": kind, "xgscm_version": __version__}


def _groups_of(record: Record, root: str) -> dict[str, xr.Dataset]:
    estimate = record.estimate
    attrs = {
        "settings": estimate.settings.to_json(),
        "conditions": json.dumps(asdict(record.conditions)),
        "warnings": json.dumps(record.notes),
        "fingerprint": record.fingerprint,
        "checksum": _checksum(estimate),
    }
    sampler = xr.Dataset(
        {
            "draws": (("chain", "draw", "parameter"), estimate.sampled.draws),
            "r_hat": ("parameter", estimate.sampled.r_hat),
            "ess": ("parameter", estimate.sampled.ess),
        },
        {"parameter": np.array(estimate.names, object)},
    )
    star = estimate.star.to_dataset()
    for variable in star.data_vars.values():
        if variable.ndim > 1:
            variable.encoding["zlib"] = True
    return {root or "/": xr.Dataset(attrs=attrs), f"{root}/star": star, f"{root}/sampler": sampler}


def _checksum(estimate: StarEstimate) -> str:
    star = estimate.star
    digest = hashlib.sha256()
    shapes = shapely.get_coordinates([*star.outlines.polygons, star.site.region])
    for values in (star.center, star.distance, star.cell_size, shapes, estimate.sampled.draws):
        digest.update(np.ascontiguousarray(values, "<f8").tobytes())
    return digest.hexdigest()


def _write(path: str | os.PathLike[str], groups: dict[str, xr.Dataset]) -> None:
    write_bytes(path, netcdf_bytes(groups))


@contextmanager
def _opened(path: Path) -> Iterator[h5netcdf.File]:
    if not path.is_file():
        raise GSCMError(
            f"There is no file {path}. Give the path of a fit that was saved with .save()."
        )
    try:
        with h5netcdf.File(path, "r", decode_vlen_strings=True, phony_dims="access") as file:
            if "xgscm_format" not in file.attrs:
                raise GSCMError(f"{path} is not a saved xgscm fit. Give a file that .save() wrote.")
            if (version := int(file.attrs["xgscm_format"])) > FORMAT:
                raise GSCMError(
                    f"{path} has format version {version}, and this xgscm reads up to {FORMAT}. "
                    "Upgrade xgscm."
                )
            yield file
    except GSCMError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in HDF5, xarray or shapely
        raise GSCMError(
            f"Cannot read {path}: it is truncated, damaged or not a saved xgscm fit "
            f"({type(error).__name__}). Copy it again, or fit and .save() anew."
        ) from error


def _read_group(group: h5netcdf.Group) -> xr.Dataset:
    return xr.open_dataset(xr.backends.H5NetCDFStore(group), decode_timedelta=True).load()


def _read_record(group: h5netcdf.Group) -> Record:
    sampler, attrs = _read_group(group["sampler"]), group.attrs
    estimate = StarEstimate(
        Star.from_dataset(_read_group(group["star"])),
        Settings.from_json(attrs["settings"]),
        tuple(sampler["parameter"].to_numpy().tolist()),
        Posterior(*(sampler[name].to_numpy() for name in Posterior._fields)),
    )
    if _checksum(estimate) != attrs["checksum"]:
        raise ValueError("the checksum does not match")
    notes = tuple(Note(*note) for note in json.loads(attrs["warnings"]))
    return Record(
        estimate, Conditions(**json.loads(attrs["conditions"])), notes, attrs["fingerprint"]
    )
