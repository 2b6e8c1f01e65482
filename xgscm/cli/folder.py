"""The folder of results, which appears whole or not at all."""

import itertools
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from xgscm.atomic import PARTIAL_PREFIX
from xgscm.cli.console import Console
from xgscm.cli.parser import Request
from xgscm.errors import GSCMError, listing

_FILE_SUFFIXES = (".nc", ".tif", ".tiff", ".gpkg", ".png", ".csv", ".shp", ".geojson")


@contextmanager
def results(request: Request, console: Console, files: dict[str, str]) -> Iterator[Path]:
    """Yield a hidden folder to write in; then move its files into place, and list them.

    `files` says what each file that the command may write holds. The place is checked first, so
    that no work is lost to it.
    """
    named, force = request.flags.get("output"), request.flags.get("force", False)
    target = _unused(request.command) if named is None else Path(named).expanduser()
    try:
        _refuse_taken(target, list(files), force)
        nearest = next(p for p in (target.absolute(), *target.absolute().parents) if p.exists())
        partial = nearest / f"{PARTIAL_PREFIX}{uuid.uuid4().hex}"
        partial.mkdir()
    except OSError as error:
        raise GSCMError(
            f"Cannot write to {target}: {error.strerror}. Name a writable folder with --output."
        ) from error
    try:
        yield partial
        written = [name for name in files if (partial / name).exists()]
        # Another run may have taken the place meanwhile.
        target = _unused(request.command) if named is None else target
        _refuse_taken(target, list(files), force)
        _move(partial, target, list(files))
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    console.rows("Wrote", [(str(target / name), files[name]) for name in written])


def _unused(command: str) -> Path:
    names = (f"xgscm-{command}" + f"-{k}" * (k > 1) for k in itertools.count(1))
    return next(path for path in map(Path, names) if not path.exists() and not path.is_symlink())


def _refuse_taken(target: Path, names: Sequence[str], force: bool) -> None:
    if not target.is_dir() and (target.exists() or target.suffix.lower() in _FILE_SUFFIXES):
        raise GSCMError(f"--output {target} names a file. Name a folder; it gets several files.")
    taken = [name for name in names if (target / name).exists()]
    if folders := [name for name in taken if (target / name).is_dir()]:
        raise GSCMError(f"{target / folders[0]} is a folder. Choose another --output.")
    if taken and not force:
        raise GSCMError(
            f"{target} already holds {listing(taken)}. Pass --force to replace them, or choose "
            "another --output."
        )


def _move(partial: Path, target: Path, names: Sequence[str]) -> None:
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.rename(target)
        return
    for name in names:
        # An earlier run's map, or GDAL's notes on it, would pass for this run's.
        for stale in (f"{name}.aux.xml", f"{name}-wal", f"{name}-shm"):
            (target / stale).unlink(missing_ok=True)
        if (partial / name).exists():
            (partial / name).replace(target / name)
        else:
            (target / name).unlink(missing_ok=True)
