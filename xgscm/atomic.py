"""Writing a file whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from xgscm.errors import GSCMError

PARTIAL_PREFIX = ".xgscm-partial-"


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if all goes well."""
    target = Path(path).expanduser()
    partial = target.parent / f"{PARTIAL_PREFIX}{uuid.uuid4().hex}{target.suffix}"
    try:
        partial.touch()  # gives the system's plain reason where a writer's would be obscure
        partial.unlink()
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise GSCMError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Choose a file in a folder that exists, is writable and has room."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()
