"""Where a command's files go."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import matplotlib

from xgscm.cli.console import Console
from xgscm.cli.parser import Request
from xgscm.export import folder


@contextmanager
def results(request: Request, console: Console, files: Mapping[str, str]) -> Iterator[Path]:
    """Yield a hidden folder to write in; then move its files into place, and list them.

    `files` says what each file that the command may write holds. The place is checked first, so
    that no work is lost to it.
    """
    matplotlib.use("Agg")  # a command opens no window
    named, force = request.flags.get("output"), request.flags.get("force", False)
    target = _unused(request.command) if named is None else Path(named).expanduser()
    folder.check_free(target, files, force)
    with folder.staging(target) as partial:
        yield partial
        target = _unused(request.command) if named is None else target
        written = folder.publish(partial, target, files, force)
    console.rows("Wrote", [(str(target / name), files[name]) for name in written])


def _unused(command: str) -> Path:
    names = (f"xgscm-{command}" + f"-{k}" * (k > 1) for k in itertools.count(1))
    return next(path for path in map(Path, names) if not path.exists() and not path.is_symlink())
