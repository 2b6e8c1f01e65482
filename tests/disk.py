"""A stand-in for a full disk, which C libraries meet as Python does."""

from contextlib import contextmanager

import pytest


@contextmanager
def full_disk(room):
    """No file of this process may grow past `room` bytes. Python ignores the signal."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
