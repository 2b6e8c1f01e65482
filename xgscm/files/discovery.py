"""Finding the files that names, folders and patterns stand for, and telling their kinds."""

import glob
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from pathlib import Path

from xgscm.errors import GSCMError


class Kind(Enum):
    """Kinds of file, by the suffixes that a folder is searched for."""

    NETCDF = ".nc .nc3 .nc4 .cdf .netcdf .h5 .hdf5"
    ZARR = ".zarr"
    RASTER = ".tif .tiff .gtiff .vrt .img .asc .jp2"
    IMAGE = ".png .jpg .jpeg .bmp .gif .webp .pbm .pgm .ppm"
    TABLE = ".csv .tsv"
    VECTOR = ".shp .zip .gpkg .geojson .json .geojsonl .fgb .kml .kmz .gml .gdb .parquet .sqlite"

    @property
    def is_field(self) -> bool:
        """Whether it holds values on a grid."""
        return self not in (Kind.TABLE, Kind.VECTOR)


_SUFFIXES = {suffix: kind for kind in Kind for suffix in kind.value.split()}
_SIDECARS = re.compile(r"\.(shx|dbf|prj|cpg|qix|sb[nx]|qm[dl]|xml|ovr|wld|[tpj][fg]w|csvt)", re.I)
_SIGNATURES = {b"CDF": Kind.NETCDF, b"\x89HDF": Kind.NETCDF, b"II*": Kind.RASTER}


def expand(names: Sequence[str]) -> list[Path]:
    """The files, each once. Windows' shells leave patterns to the program."""
    found: dict[Path, Path] = {}
    for name in names:
        path = Path(name).expanduser()
        matches = _matches(path) if name else []
        if not matches:
            what = "No file matches" if set("*?") & set(name) else "There is no file"
            raise GSCMError(f"{what} {name}. Check the name and the current folder.")
        for match in matches:
            for file in _in_folder(match) if _is_plain_folder(match) else [match]:
                found.setdefault(file.resolve(), file)
    paths = list(found.values())
    paths = [path for path in paths if not _SIDECARS.fullmatch(path.suffix)] or paths
    for path in paths:
        if kind_of(path).is_field != kind_of(paths[0]).is_field:
            raise GSCMError(
                f"{paths[0]} and {path} are of different kinds: a grid and vectors. Name files of "
                "one kind; a region goes after --within."
            )
    return paths


def kind_of(path: Path) -> Kind:
    """A file's kind by its suffix, else by its first bytes. What is left may be vectors."""
    if _is_zarr(path):
        return Kind.ZARR
    if (suffix := path.suffix.lower()) in _SUFFIXES:
        return _SUFFIXES[suffix]
    if suffix in (".txt", ".wkt"):
        return Kind.TABLE
    with opening(path, "a file"), path.open("rb") as file:
        start = file.read(4)
    return next((kind for key, kind in _SIGNATURES.items() if start.startswith(key)), Kind.VECTOR)


@contextmanager
def opening(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a reader raises into an error that names the file."""
    try:
        yield
    except (GSCMError, MemoryError):
        raise
    except Exception as error:
        reason = getattr(error, "strerror", None) or re.split(r"\n|; |\. ", str(error))[0]
        raise GSCMError(
            f"Cannot read {path} as {kind} ({reason[:160].rstrip('. ')}). Check that the file is "
            "whole, and of the format that its name says."
        ) from error


def _matches(path: Path) -> list[Path]:
    return [path] if path.exists() else _in_order(glob.glob(str(path)))  # noqa: PTH207


def _is_zarr(path: Path) -> bool:
    return path.is_dir() and any((path / name).exists() for name in ("zarr.json", ".zgroup"))


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in (".gdb", ".zarr") and not _is_zarr(path)


def _in_folder(folder: Path) -> list[Path]:
    known = [
        str(path)
        for path in folder.iterdir()
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")
    ]
    if not known:
        raise GSCMError(
            f"The folder {folder} holds no grids, images, vectors or tables, and folders in it are "
            "not searched. Name the files, or the folder that holds them."
        )
    return _in_order(known)


def _in_order(names: Sequence[str]) -> list[Path]:
    """Sorted so that 2 comes before 10."""
    return [
        Path(n) for n in sorted(names, key=lambda n: re.sub(r"\d+", lambda m: m[0].zfill(20), n))
    ]
