import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from zoo.cli.leaderboard import as_text

SWEEP = "backtest", "-m", "model=seasonal_naive", "task.start=2023-12-01", "hydra.sweep.dir=sweep"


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
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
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
