import numba

from tests.disk import full_disk
from xgscm.compiled import compiled


def double(x):
    return 2 * x


def test_kernels_are_cached_if_the_disk_has_room_and_run_either_way(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    with full_disk(room=2000):
        assert compiled(double)(2) == 4
    first, second = compiled(double), compiled(double)
    assert first(2) == second(2) == 4
    assert not first.stats.cache_hits and second.stats.cache_hits
