import os

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, WorkerPlugin
from threadpoolctl import threadpool_info

from xgscm.running import parallel

pytestmark = pytest.mark.filterwarnings("ignore:1 of 4 groups failed")


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as connected:
        yield connected


def test_a_cluster_gives_the_numbers_of_a_laptop(client, archive, recipe, fits, capsys):
    chunked = archive.chunk(time=3, x=25)
    xr.testing.assert_identical(
        chunked.gscm.fit(**recipe, progress=True).probability(), fits.probability()
    )
    assert "4/4" in capsys.readouterr().err
    xr.testing.assert_identical(chunked.gscm.probability(**recipe).compute(), fits.probability())
    alone = chunked.sel(model="b")[::2].gscm.fit(**recipe | {"by": None})
    xr.testing.assert_identical(alone.posterior, fits["b", 1].posterior)


def test_folds_run_on_a_cluster(client, archive, recipe):
    result = archive[0].gscm.cross_validate(**recipe | {"by": None}, folds=2)
    assert np.isfinite(result.sps).all() and result.sizes["time"] == 10


def test_a_killed_worker_changes_nothing(client, archive, recipe, fits, tmp_path):
    class DieAfterAFit(WorkerPlugin):
        def transition(self, key, start, finish, **details):
            if (
                str(key).startswith("fit-")
                and finish == "memory"
                and not (tmp_path / "died").exists()
            ):
                (tmp_path / "died").touch()
                os._exit(1)

    client.register_plugin(DieAfterAFit(), name="die")
    survived = archive.chunk(time=3).gscm.fit(**recipe, store=tmp_path / "store")
    client.unregister_worker_plugin("die")
    assert (tmp_path / "died").exists()
    xr.testing.assert_identical(survived.probability(), fits.probability())


def test_tasks_keep_blas_to_one_thread_and_give_the_others_back():
    before = threadpool_info()
    inside = parallel.task(threadpool_info, name="look").compute(scheduler="threads")
    assert {pool["num_threads"] for pool in inside if pool["user_api"] == "blas"} == {1}
    assert threadpool_info() == before
