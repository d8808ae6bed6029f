"""Shards give the files and the numbers of one run."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import zoo
from tests.models.quick import demo_frame
from zoo.forecasting import fitting
from zoo.training import checkpoint_file

V2 = "checkpoint=residual_ensemble.global_v2"
NAIVE = "model=seasonal_naive", "quantiles=[0.05,0.95]", "task.repair=true"
SHARED = "model=residual_ensemble", "model.shared_steps=3"
LAST_WEEKS = "task.start=2023-12-20"
FEEDERS = "feeders.csv", "data.series=columns", "data.metadata=tree.csv"
_OF_ONE_RUN = "fit_seconds", "forecast_seconds", "shards", "fingerprint", "issued_at", "checkpoint_hash"


def write_feeders(late=0):
    load = demo_frame()["load"].loc["2023-09-01":]
    wide = pd.DataFrame({name: load.shift(lag).bfill() / (lag + 1) for lag, name in enumerate(["w", "=b", "z", "a"])})
    wide.iloc[[-400, -90], [0, 3]] *= 5
    wide.iloc[len(wide) - late :, 0] = np.nan
    wide.assign(young=load.iloc[-20:], newer=load.iloc[-30:]).to_csv("feeders.csv")
    Path("tree.csv").write_text("series,parent,limit\nz,north,\na,north,900\n")


def outputs(folder):
    return sorted(path.name for path in Path(folder).iterdir() if path.is_file() and path.suffix != ".yaml")


def assert_alike(whole, parts):
    if isinstance(whole, dict):
        assert list(whole) == list(parts)
        whole, parts = list(whole.values()), list(parts.values())
    if isinstance(whole, list | tuple):
        for one, other in zip(whole, parts, strict=True):
            assert_alike(one, other)
    elif isinstance(whole, torch.Tensor):
        torch.testing.assert_close(parts, whole, rtol=1e-3, atol=1e-2, equal_nan=True)
    else:
        assert parts == (pytest.approx(whole, rel=1e-4, abs=1e-3) if isinstance(whole, float) else whole)


def assert_same_folders():
    assert outputs("parts") == outputs("whole")
    for path in Path("whole").glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(f"parts/{path.name}"), rtol=1e-4, atol=1e-2)
    metrics = [json.loads(Path(folder, "metrics.json").read_text()) for folder in ("whole", "parts")]
    assert_alike(*({key: own[key] for key in sorted(own) if key not in _OF_ONE_RUN} for own in metrics))
    if Path("whole/model.ckpt").exists():
        assert_alike(*(checkpoint_file.read(Path(folder, "model.ckpt")) for folder in ("whole", "parts")))


def slow(*arguments, id):
    return pytest.param(arguments, marks=pytest.mark.slow, id=id)


@pytest.mark.parametrize(
    "arguments",
    [
        pytest.param(("forecast", *NAIVE), id="naive"),
        slow("backtest", *NAIVE, LAST_WEEKS, id="naive-backtest"),
        slow("forecast", V2, "task.horizon=9d", "paths=true", id="paths"),
        slow("backtest", V2, LAST_WEEKS, id="pretrained-backtest"),
        slow("forecast", "model=vanilla", "model.min_days=30", id="per-series"),
        slow("backtest", "model=vanilla", "model.min_days=30", LAST_WEEKS, "task.refit=week", id="per-series-refits"),
        slow("forecast", *SHARED, id="across-series"),
        slow("backtest", *SHARED, LAST_WEEKS, "task.refit=week", id="across-series-refits"),
    ],
)
def test_shards_give_the_folder_of_one_run(zoo_command, arguments):
    """Of the five shards, some have one series, and some only a series that fails."""
    write_feeders()
    assert zoo_command(*arguments, *FEEDERS, "hydra.run.dir=whole")[0] == 1
    status, printed, _ = zoo_command(*arguments, *FEEDERS, "shards=5", "hydra.run.dir=parts")
    assert (status, "Nothing was merged" in printed) == (1, False), printed
    assert_same_folders()


@pytest.mark.slow
def test_a_shared_model_is_fitted_once(zoo_command, monkeypatch):
    write_feeders()
    fitted = []
    fit = fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda *given: fitted.append(len(given[1])) or fit(*given))
    for _ in range(2):
        zoo_command("forecast", *FEEDERS, *SHARED, "shards=3", "hydra.run.dir=parts")
    assert fitted == [7]
    assert zoo.load("parts/model.ckpt").name == "residual_ensemble"


@pytest.mark.slow
def test_a_repeat_skips_the_finished_shards_unless_any_series_has_changed(zoo_command):
    write_feeders(late=24)
    sharded = "forecast", *FEEDERS, *NAIVE, "hydra.run.dir=parts"
    zoo_command(*sharded, "shards=3")
    Path("parts/shard-1/part.json").unlink()
    assert zoo_command(*sharded, "shards=3")[1].count("finished earlier") == 2

    write_feeders()
    assert "finished earlier" not in zoo_command(*sharded, "shards=3")[1]
    zoo_command(*sharded, "shards=2")
    zoo_command("forecast", *FEEDERS, *NAIVE, "hydra.run.dir=whole")
    assert_same_folders()
    assert not Path("parts/shard-2").exists()

    zoo_command(*sharded)
    assert sorted(path.name for path in Path("parts").iterdir()) == sorted(
        path.name for path in Path("whole").iterdir()
    )


def test_shards_that_fail_leave_no_earlier_result(zoo_command):
    write_feeders()
    sharded = "forecast", *FEEDERS, "model=seasonal_naive", "shards=2", "hydra.run.dir=parts"
    zoo_command(*sharded)
    assert "metrics.json" in outputs("parts")
    Path("feeders.csv").write_text("")
    assert zoo_command(*sharded)[0] == 1
    assert not {"metrics.json", "forecasts.csv", "series.csv", "report.html"} & {*outputs("parts")}
