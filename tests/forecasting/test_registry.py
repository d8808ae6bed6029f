"""Models from outside the package, made from the architecture page's example."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import zoo
from tests.test_docs import ROOT, blocks

CONFIG, CODE = (blocks(ROOT / "docs" / "architecture.md", language)[0] for language in ("yaml", "python"))
SWEEP = "backtest -m model=weighted_days,vanilla task.start=2023-12-01 hydra.sweep.dir=sweep"


def lay_out(folder, config=CONFIG):
    folder.mkdir(parents=True)
    (folder / "weighted_days.py").write_text(CODE)
    (folder / "weighted_days.yaml").write_text(config)
    return folder


def run(folder, line, *paths):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [ROOT, *paths])), "COLUMNS": "200"}
    command = [sys.executable, "-m", "zoo", *line.split()]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def swept_checkpoint(folder):
    rows = pd.read_csv(folder / "sweep" / "summary.csv").set_index("model")
    assert sorted(rows["rank"]) == [1, 2]
    return Path("sweep", rows["folder"]["weighted_days"], "model.ckpt")


@pytest.mark.slow
def test_an_installed_model_is_listed_swept_and_reopened_and_a_broken_one_stops_nothing(tmp_path):
    site = lay_out(tmp_path / "site")
    (site / "mine-1.dist-info").mkdir()
    (site / "mine-1.dist-info" / "METADATA").write_text("Name: mine\nVersion: 1\n")
    points = "[loadzoo.models]\nweighted_days = weighted_days:WeightedDays\nlost = nowhere:Lost\n"
    (site / "mine-1.dist-info" / "entry_points.txt").write_text(points)

    listed = run(tmp_path, "list models", site)[1]
    assert "A weighted sum of the same hour" in listed
    assert "lost from nowhere:Lost couldn't be loaded" in listed
    assert run(tmp_path, SWEEP, site)[0] == 0
    path = swept_checkpoint(tmp_path)
    assert "by weighted_days" in run(tmp_path, f"forecast checkpoint={path}", site)[1]
    with pytest.raises(zoo.ZooError, match="install its package"):
        zoo.load(tmp_path / path)


@pytest.mark.slow
def test_a_model_in_a_config_folder_reaches_a_sweeps_workers(tmp_path):
    lay_out(tmp_path / "mine" / "model", CONFIG + "_target_: weighted_days.WeightedDays\n")
    status, output = run(tmp_path, f"{SWEEP} hydra/launcher=joblib --config-dir mine")
    assert status == 0, output
    assert "by weighted_days" in run(tmp_path, f"forecast checkpoint={swept_checkpoint(tmp_path)} -cd mine")[1]


def test_a_registered_model_is_like_ours(demo, tmp_path, monkeypatch, capsys):
    from zoo.cli import main

    monkeypatch.chdir(lay_out(tmp_path / "here"))
    exec(CODE, scope := {})
    zoo.register(scope["WeightedDays"], "weighted_days.yaml")
    model = zoo.create("weighted_days", days=3).fit(demo)
    model.save("model.ckpt")
    assert zoo.load("model.ckpt").forecast(demo).equals(model.forecast(demo))
    assert main(["train", "model=weighted_days", "model.days=3", "optimizer.damping=0.01", "hydra.run.dir=run"]) == 0
    assert zoo.load("run/model.ckpt").hparams["optimizer"] == {"name": "lm", "damping": 0.01}


@pytest.mark.parametrize(
    ("name", "config", "message"),
    [
        ("vanilla", "min_days: 1", "has a model named vanilla already"),
        ("a b", "min_days: 1", "needs a name"),
        ("mine", "name: other", "Make them agree"),
        ("mine", "a: [", "isn't valid YAML"),
        ("mine", None, "Couldn't read the config file"),
    ],
)
def test_a_model_that_cannot_be_registered(name, config, message, tmp_path):
    if config:
        (tmp_path / "model.yaml").write_text(config)
    with pytest.raises(zoo.ZooError, match=message):
        zoo.register(type("Mine", (zoo.Forecaster,), {"name": name}), tmp_path / "model.yaml")
