import os
import threading
import time
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client
from local_cluster import Cluster, free_port, wait_for
from simulated import simulate
from small_dsge import TEXTBOOK, model_of

from brmacro.bvar import (
    DriftingVAR,
    InterventionVAR,
    LocalProjection,
    MinnesotaVAR,
    ShortRunVAR,
    VolatilityVAR,
    compare,
)
from brmacro.data import BrmacroError
from brmacro.estimation import dask_workers
from brmacro.estimation.runtime import cluster
from brmacro.estimation.runtime.parallel import parallel_map
from brmacro.sfc import read_model

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::brmacro.data.Notice")]
DATA, DATE = simulate(0, 70, jump=1.0)


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running


def test_every_batch_gives_the_numbers_of_one_worker(two):
    models = {"a": MinnesotaVAR(), "b": DriftingVAR(lags=1), "c": VolatilityVAR(lags=1, warmup=20, thin=1, training=20)}
    dsge, sfc = model_of(TEXTBOOK), read_model("benchmark")

    def outcomes(workers):
        fits = [*compare(DATA, models, draws=40, workers=workers).fits.values()]
        fits += [one.fit(DATA, draws=40, workers=workers) for one in (InterventionVAR(breaks="unknown"), models["c"])]
        yield from (fit.identify().responses(3).draws for fit in fits)
        yield from (fit.forecast(2).draws for fit in fits)
        yield dsge.fit(dsge.solve().simulate(40), draws=30, warmup=30, chains=2, workers=workers).posterior
        yield sfc.stability_map(20_000, periods=200, workers=workers).survivors

    with dask_workers(two.address) as workers:
        for alone, shared in zip(outcomes(1), outcomes(workers), strict=True):
            assert alone.equals(shared)


@pytest.mark.parametrize(
    "model",
    [
        InterventionVAR(lags=1, noise="robust", breaks=DATE),
        InterventionVAR(lags=1, noise="student", breaks="unknown"),
        ShortRunVAR(lags=1, depends={"a": ["b"], "b": ["c"], "c": ["a"]}),
        LocalProjection(lags=1),
    ],
    ids=["robust", "search", "structural", "projection"],
)
def test_chains_and_searches_give_the_numbers_of_one_worker(two, model):
    with dask_workers(two.address) as workers:
        alone, shared = (model.fit(DATA, draws=40, workers=own) for own in (1, workers))
    assert alone.log_evidence == shared.log_evidence
    assert alone.identify().responses(3).draws.equals(shared.identify().responses(3).draws)


@pytest.mark.parametrize("change", [lambda dsge: dsge.with_breaks(21, "shock_sizes"), lambda dsge: dsge.with_var(1)])
def test_a_dsge_with_a_break_or_a_var_gives_the_numbers_of_one_worker(two, change):
    dsge = model_of(TEXTBOOK)
    data = dsge.solve().simulate(40)
    with dask_workers(two.address) as workers:
        alone, shared = (change(dsge).fit(data, draws=30, warmup=30, chains=2, workers=own) for own in (1, workers))
    assert alone.posterior.equals(shared.posterior)


def test_dasks_own_executor_serves_too(two):
    model = InterventionVAR(breaks=DATE)
    with Client(two.address, set_as_default=False) as client:
        shared = model.fit(DATA, draws=40, workers=client.get_executor())
    assert shared.posterior.equals(model.fit(DATA, draws=40, workers=1).posterior)


def test_tasks_run_elsewhere_and_their_errors_come_back(two, monkeypatch):
    def refuse(task):
        raise BrmacroError(f"Not {task}.")

    with dask_workers(two.address) as workers:
        places = parallel_map(lambda _: time.sleep(0.2) or os.getpid(), range(8), workers, None)
        assert set(places) == {worker.pid for worker in two.workers}
        with pytest.raises(BrmacroError, match="Not 7"):
            parallel_map(refuse, [7], workers, None)
        monkeypatch.setattr(cluster, "source_stamp", lambda: "of another commit")
        with pytest.raises(BrmacroError, match="another version"):
            parallel_map(abs, [1], workers, None)


def test_a_command_loses_nothing_with_a_worker(two, command, monkeypatch):
    monkeypatch.setenv("BRMACRO_CACHE", "cache")
    DATA.to_csv("series.csv")
    flags = ["compare", "series.csv", "--break", DATE, "--lags", 1, "--draws", 40, "--horizon", 2]
    flags += ["--evaluate", "2004-06", "--no-sensitivity", "--noise", "normal"]
    assert command(*flags, "--workers", 1, "--out", "alone")[0] == 0

    def kill_one_at_work():
        wait_for(lambda: len(list(Path("cache").rglob("*.npz"))) > 6)  # the four fits and a few windows
        two.workers[0].kill()

    (killer := threading.Thread(target=kill_one_at_work)).start()
    status, _, err = command(*flags, "--scheduler", two.address, "--out", "shared")
    killer.join()
    assert status == 0 and two.workers[0].poll() is not None, err
    assert len(pd.read_csv("shared/evaluation_forecasts.csv")) > 100
    for path in Path("alone").glob("*.csv"):
        assert path.read_bytes() == Path("shared", path.name).read_bytes()


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "", "nonsense://127.0.0.1"])
def test_an_unreachable_scheduler_is_an_error(command, monkeypatch, address):
    monkeypatch.setattr(cluster, "SECONDS_TO_ANSWER", 0.5)
    status, _, err = command("sfc", "map", "benchmark", "--scheduler", address.format(port=free_port()))
    assert status == 2 and "No Dask scheduler answers" in err and not Path("results").exists()


def test_a_cluster_with_no_workers_or_that_dies_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 2)
    with Cluster(tmp_path, workers=0) as empty, dask_workers(empty.address) as workers:
        with pytest.raises(BrmacroError, match="has had no workers"):
            parallel_map(abs, [1], workers, None)
        threading.Timer(0.2, empty.scheduler.kill).start()
        with pytest.raises(BrmacroError, match="stopped answering"):
            parallel_map(abs, [1], workers, None)
