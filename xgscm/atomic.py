"""Writing a file whole or not at all.

Writers build their files in memory and hand over the bytes. On a full disk HDF5 can crash the
interpreter, and GDAL can leave a truncated file without a word.
"""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from xgscm.errors import GSCMError

PARTIAL_PREFIX = ".xgscm-partial-"


def partial_name(suffix: str = "") -> str:
    """A hidden name, which no other run has, for something that is being written."""
    return f"{PARTIAL_PREFIX}{uuid.uuid4().hex}{suffix}"


def write_bytes(path: str | os.PathLike[str], content: bytes | memoryview) -> None:
    """Replace `path` once all of the content is on the disk."""
    target = Path(path).expanduser()
    partial = target.parent / partial_name(target.suffix)
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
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
