import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from zoo.cli.leaderboard import as_text

SWEEP = "backtest", "-m", "model=seasonal_naive", "task.start=2023-12-01", "hydra.sweep.dir=sweep"
FLAT = """
import os, signal
import numpy as np
import zoo
from level import LEVEL

class Flat(zoo.Forecaster):
    name, days_needed = "flat", 1

    def predict(self, cuts):
        if self.seed == 13:
            os.kill(os.getpid(), signal.SIGKILL)
        return np.full((len(cuts.origins), cuts.horizon), float(LEVEL))
"""


def summary(folder="sweep"):
    return pd.read_csv(Path(folder, "summary.csv"))


def test_a_sweep_ranks_like_with_like_and_a_failure_is_a_row(zoo_command):
    status, output, _ = zoo_command(*SWEEP, "model.season_days=1,7,0", "task=day_ahead,week_ahead")
    rows = summary()
    assert (status, len(rows), rows["ranking"].nunique()) == (1, 6, 2)
    assert rows["reason"].dropna().str.contains("season_days=0 can't be used").tolist() == [True, True]
    for _, ranking in rows.groupby("ranking"):
        assert ranking.sort_values("rank")["mape"].is_monotonic_increasing
    assert "There are 2 rankings" in output
    assert "Runs that failed" in Path("sweep/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_repeated_sweep_skips_only_the_runs_that_finished(zoo_command):
    zoo_command(*SWEEP, "model.season_days=1,7")
    before = summary().set_index("label")
    Path("sweep", before["folder"].iloc[0], "metrics.json").unlink()
    status, output, _ = zoo_command(*SWEEP, "model.season_days=14,7,1")
    assert (status, output.count("finished earlier")) == (0, 1)
    assert summary().set_index("label")["mape"][before.index].equals(before["mape"])


def test_compare_takes_seeds_together_and_tests_against_the_best(zoo_command):
    zoo_command(*SWEEP, "seed=0,1")
    zoo_command("backtest", "model=vanilla", "task.start=2023-12-01", "hydra.run.dir=one")
    status, output, _ = zoo_command("compare", "sweep", "one", "hydra.run.dir=both")
    rows = summary("both")
    assert (status, rows["model"].tolist(), rows["rank"].tolist()) == (
        0,
        ["vanilla", *["seasonal_naive"] * 2],
        [1, 2, 2],
    )
    assert rows["p_value"].notna().tolist() == [False, True, True]
    assert "Diebold-Mariano" in output


def in_a_process(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), *sys.path[1:]])}
    return subprocess.run(
        [sys.executable, "-m", "zoo", *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.mark.slow
def test_joblib_gives_the_same_errors(zoo_command, tmp_path):
    zoo_command(*SWEEP, "model.season_days=1,7")
    done = in_a_process(
        tmp_path, *SWEEP[:-1], "model.season_days=1,7", "hydra.sweep.dir=shared out", "hydra/launcher=joblib"
    )
    assert done.returncode == 0, done.stderr
    assert summary("shared out")["mape"].equals(summary()["mape"])


@pytest.mark.slow
def test_optuna_never_sees_the_test_period(tmp_path):
    search = (
        "hydra/sweeper=optuna",
        "hydra.sweeper.n_trials=3",
        "hydra.sweeper.n_jobs=1",
        "model.season_days=choice(1,7)",
    )
    done = in_a_process(tmp_path, *SWEEP, *search, "validation_days=30")
    assert done.returncode == 0, done.stderr
    for path in tmp_path.glob("sweep/*/metrics.json"):
        metrics = json.loads(path.read_text())
        assert (metrics["task"]["start"], metrics["task"]["end"]) == ("2023-11-01", "2023-11-30")
        assert metrics["held_out"]["start"] == "2023-12-01"
    assert summary(tmp_path / "sweep")["ranking"].str.contains("validation period").all()


@pytest.mark.parametrize(("cell", "safe"), [("=1+1", "'=1+1"), ("a;@b", "a;'@b"), ("a-b", "a-b"), (-1.5, -1.5)])
def test_text_never_becomes_a_formula(cell, safe):
    assert as_text(cell) == safe


def test_a_sweep_is_ranked_anew_by_another_metric_and_printed_alone(zoo_command):
    zoo_command(*SWEEP, "model.season_days=1,7")
    status, output, _ = zoo_command(*SWEEP, "model.season_days=1,7", "metric=peak_timing")
    assert (status, output.count("finished earlier"), set(summary()["headline"])) == (0, 2, {"peak_timing"})

    status, output, errors = zoo_command("compare", "sweep", "metric=mase", "format=csv")
    table = pd.read_csv(io.StringIO(output), index_col="method")
    assert table["demo"].iloc[:2].tolist() == pytest.approx(sorted(summary()["mase"]))
    assert "simulated" in errors
    status, output, _ = zoo_command("compare", "sweep", "metric=crps")
    assert (status, output.count("Run it with quantiles")) == (2, 2)


@pytest.mark.parametrize("setting", ["metric=smape", "format=docx"])
def test_compare_names_an_unknown_choice(zoo_command, setting):
    zoo_command("backtest", *SWEEP[2:4], "hydra.run.dir=one")
    status, _, errors = zoo_command("compare", "one", setting)
    assert (status, f"Unknown {setting.partition('=')[0]}" in errors) == (2, True)


@pytest.mark.slow
def test_a_sweep_runs_again_when_a_module_that_the_model_imports_has_changed(tmp_path):
    (tmp_path / "mine/model").mkdir(parents=True)
    (tmp_path / "mine/model/flat.yaml").write_text("_target_: flat.Flat\nname: flat\nmin_days: 7\n")
    (tmp_path / "mine/flat.py").write_text(FLAT)
    errors = []
    for level in ("3000", "30000"):
        (tmp_path / "mine/level.py").write_text(f"LEVEL = {level}")
        done = in_a_process(tmp_path, *SWEEP[:2], "--config-dir", "mine", "model=flat", *SWEEP[3:])
        assert done.returncode == 0, done.stderr
        errors.append(summary(tmp_path / "sweep")["bias"][0])
    assert errors[1] - errors[0] == pytest.approx(27000)


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_killed_worker_is_one_failed_row(tmp_path, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    (tmp_path / "mine/model").mkdir(parents=True)
    (tmp_path / "mine/model/flat.yaml").write_text("_target_: flat.Flat\nname: flat\nmin_days: 7\n")
    (tmp_path / "mine/flat.py").write_text(FLAT)
    (tmp_path / "mine/level.py").write_text("LEVEL = 3000")
    settings = ["--config-dir", "mine", "model=flat", "seed=13,0,1", f"hydra/launcher={launcher}"]
    settings += ["hydra.launcher.n_jobs=2"] if launcher == "joblib" else []
    done = in_a_process(tmp_path, *SWEEP[:2], *settings, *SWEEP[3:])
    rows = summary(tmp_path / "sweep")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    assert (rows["status"].tolist(), rows["label"].iloc[-1]) == (["ok", "ok", "failed"], "seed=13")


@pytest.mark.slow
def test_a_search_averages_over_seeds_and_data_sets(zoo_command):
    search = "hydra/sweeper=optuna", "hydra.sweeper.n_trials=4", "hydra.sweeper.n_jobs=2", "validation_days=14"
    status, output, _ = zoo_command(
        *SWEEP, *search, "model.season_days=choice(1,3,7)", "seed=0,1", "data=demo,demo_fleet"
    )
    rows = summary()
    assert status == 0
    assert set(rows.groupby("label").size()) == {4}
    errors = rows["mape"].where(rows["headline"] == "mape", rows["nmae"]).groupby(rows["label"]).prod()
    assert len(errors) > 1
    assert output.split("drop -m and give: ")[1].split() == errors.idxmin().split()[1:]


def test_the_printed_config_and_the_record_have_the_values_that_are_used(zoo_command):
    settings = (
        "model=swarm_mlp",
        "model.members=1",
        "model.generations=2",
        "optimizer.social=1.5",
        "task.start=2023-12-01",
    )
    printed = yaml.safe_load(zoo_command("backtest", *settings, "--cfg", "job")[1])
    assert (printed["task"]["weather"], printed["task"]["refit"]) == ("observed", "month")
    assert (printed["optimizer"]["population"], printed["optimizer"]["social"]) == (30, 1.5)

    zoo_command("backtest", *settings, "hydra.run.dir=run")
    recorded = yaml.safe_load(Path("run/.hydra/config.yaml").read_text())
    assert recorded["optimizer"] == printed["optimizer"] | {"bounds": [-0.3, 0.3]}
    assert recorded["task"] == printed["task"] | {"end": "2023-12-31"}


def test_a_model_takes_the_place_of_an_experiments_weights(zoo_command):
    printed = yaml.safe_load(zoo_command("backtest", "experiment=fev_gfc12", "model=vanilla", "--cfg", "job")[1])
    assert (printed["checkpoint"], printed["model"]["name"], printed["task"]["feedback"]) == (None, "vanilla", "own")


def test_a_setting_from_the_environment_stays_out_of_the_configs(zoo_command, monkeypatch):
    monkeypatch.setenv("HIDDEN", "PT")
    settings = "backtest", "model=seasonal_naive", "task.start=2023-12-30", "data.country=${oc.env:HIDDEN}"
    assert zoo_command(*settings, "hydra.run.dir=run")[0] == 0
    for text in (zoo_command(*settings, "--cfg", "job")[1], Path("run/.hydra/config.yaml").read_text()):
        config = yaml.safe_load(text)
        assert (config["data"]["country"], config["task"]["feedback"]) == ("${oc.env:HIDDEN}", "own")
