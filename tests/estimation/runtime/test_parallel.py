import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from simulated import simulate

from brmacro.bvar import OLSVAR, InterventionVAR, MinnesotaVAR, VolatilityVAR, compare, evaluate
from brmacro.data import Notice
from brmacro.estimation import resumable
from brmacro.estimation.runtime.journal import kept_tasks
from brmacro.estimation.runtime.parallel import parallel_map, stop_if_abandoned
from brmacro.estimation.runtime.plain_data import fingerprint, pack, unpack
from brmacro.sfc import read_model

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
DATA, DATE = simulate(0, 60)
calls = []


def times(task, factor):
    calls.append(task)
    if len(calls) == 3:
        raise KeyboardInterrupt
    return task * factor


def test_only_unfinished_damaged_or_changed_tasks_are_done_again(tmp_path):
    def run(factor):
        return parallel_map(partial(times, factor=factor), [1, 2, 3, 4], 1, None, is_resumable=True)

    (tmp_path / "mine.npz").write_text("not ours")
    with pytest.raises(KeyboardInterrupt), resumable(tmp_path):
        run(10)
    with resumable(tmp_path):
        assert run(10) == [10, 20, 30, 40] and calls == [1, 2, 3, 3, 4]
        damaged = kept_tasks(tmp_path)[0]
        damaged.write_bytes(damaged.read_bytes()[:-30])
        assert run(10) == [10, 20, 30, 40] and len(calls) == 6
        assert run(2) == [2, 4, 6, 8] and len(calls) == 10
    assert [path.name for path in tmp_path.iterdir()] == ["mine.npz"]


@pytest.mark.slow
def test_resumed_batches_give_the_same_numbers(tmp_path, caplog):
    models = {
        "ols": OLSVAR(),
        "break": InterventionVAR(lags=1, breaks=DATE),
        "minnesota": MinnesotaVAR(),
        "moving": VolatilityVAR(lags=1, training=20, warmup=20, thin=1),
    }

    def outcomes(workers):
        comparison = compare(DATA, models, draws=40, workers=workers)
        yield comparison.table
        for fit in comparison.fits.values():
            yield from (fit.identify().responses(3).draws, fit.forecast(2).draws, pd.Series(fit.notices))
        yield evaluate(DATA, {"ols": OLSVAR()}, score_from="2004-10", draws=40, workers=workers).forecasts
        yield read_model("benchmark").stability_map(500, periods=200, workers=workers).survivors

    with resumable(tmp_path):
        first = list(outcomes(2))
        assert "Resuming" not in caplog.text
        assert all(one.equals(other) for one, other in zip(first, outcomes(1), strict=True))
    assert [line.split("Resuming: ")[1][:6] for line in caplog.text.splitlines() if "Resuming" in line] == [
        *("4 of 4", "3 of 3", "1 of 1")
    ]


def test_plain_data_comes_back_as_it_was():
    table = DATA.reset_index().assign(name="ação", flag=True)[::2]
    dataset = xr.Dataset({"x": (("a", "b"), np.eye(2, dtype=np.float32))}, {"a": ["u", "v"]}, {"chains": 2})
    frame, groups, rest = unpack(pack((table, dataset, {"k": [None, 1.5, Notice("a", "b"), np.float32(2)], 3: ()})))
    pd.testing.assert_frame_equal(frame, table)
    assert groups.identical(dataset) and groups["x"].dtype == np.float32
    assert rest == {"k": [None, 1.5, Notice("a", "b"), 2], 3: ()}
    with pytest.raises(TypeError):
        pack(OLSVAR())


def test_a_fingerprint_tells_apart_all_that_matters():
    nudged = DATA.copy()
    nudged.iloc[9, 1] = np.nextafter(nudged.iloc[9, 1], 0)
    values = [DATA, nudged, DATA.shift(freq="M"), DATA.rename(columns={"a": "z"}), OLSVAR(), OLSVAR(lags=3)]
    values += [MinnesotaVAR(), np.random.default_rng(0), np.random.default_rng(1), np.zeros((2, 3)), np.zeros((3, 2))]
    assert len(set(map(fingerprint, values))) == len(values)
    assert fingerprint(DATA.copy()) == fingerprint(DATA)


def test_a_failure_stops_the_other_threads():
    def work(task):
        for _ in range(3000 * task):
            stop_if_abandoned()
            steps.append(time.sleep(0.01))
        raise ZeroDivisionError

    steps = []
    with pytest.raises(ZeroDivisionError):
        parallel_map(work, [1, 0, 1], 2, None)
    assert len(steps) < 3000


@pytest.mark.slow
def test_processes_need_no_fork():
    models = {"break": InterventionVAR(breaks=DATE), "ols": OLSVAR()}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        shared = compare(DATA, models, draws=40, workers=pool)
    assert shared.table.equals(compare(DATA, models, draws=40, workers=1).table)
