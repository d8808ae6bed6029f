import json
from pathlib import Path

import pandas as pd
import pytest

import zoo
from zoo.data import panel_series
from zoo.data.timeline import Timeline

SMALL = "model=swarm_mlp", "model.members=2", "model.generations=20", "hydra.run.dir=run"
SAVER = "_target_:lightning.pytorch.callbacks.ModelCheckpoint,dirpath:saved"


@pytest.mark.parametrize("callbacks", [f"+trainer.callbacks=[{{{SAVER}}}]", f"+trainer.callbacks.saver={{{SAVER}}}"])
def test_hydra_composes_a_logger_and_callbacks_and_the_report_has_the_curves(zoo_command, callbacks):
    assert zoo_command("train", *SMALL, "logger=csv", callbacks)[::2] == (0, "")
    assert len(pd.read_csv("run/logs/metrics.csv")[["train_loss", "val_loss"]].dropna()) == 40
    assert zoo.load(next(Path("saved").iterdir())).name == "swarm_mlp"
    assert Path("run/report.html").read_text(encoding="utf-8").count("<polyline") == 4


def test_tensorboard_gets_the_losses(zoo_command):
    assert zoo_command("backtest", *SMALL, "logger=tensorboard", "task.start=2023-12-01")[0] == 0
    events = b"".join(path.read_bytes() for path in Path("run/logs").glob("events.*"))
    assert events.count(b"train_loss") == events.count(b"val_loss") == 40


@pytest.mark.parametrize(
    ("setting", "message"), [("=[{_target_:no.Such}]", "Couldn't build no.Such"), ("=3", "should list")]
)
def test_callbacks_that_cannot_be_built(zoo_command, setting, message):
    status, _, errors = zoo_command("train", *SMALL, f"+trainer.callbacks{setting}")
    assert (status, message in errors) == (2, True)


@pytest.mark.slow
def test_an_unused_choice_is_noted_and_its_runs_share_a_row(zoo_command):
    sweep = "backtest", "-m", "model=vanilla", "optimizer=pso,lm", "task.start=2023-12-01", "hydra.sweep.dir=sweep"
    assert "optimizer=pso had no effect" in zoo_command(*sweep)[1]
    assert pd.read_csv("sweep/summary.csv")["rank"].tolist() == [1, 1]
    assert "filter=none had no effect" in zoo_command("train", "model=vanilla", "filter=none")[1]
    zoo_command("forecast", "model=vanilla", "hydra.run.dir=run")
    assert not any("no effect" in note for note in json.loads(Path("run/metrics.json").read_text())["notes"])


@pytest.mark.parametrize(("command", "hashes"), [("forecast", 1), ("train", 1), ("backtest", 4)])
def test_a_run_does_each_step_once(zoo_command, monkeypatch, command, hashes):
    """A backtest also hashes the data up to its last actual, and the training data of each of its two fits."""
    calls = []
    for owner, name in ((zoo.LoadData, "hash"), (panel_series, "search"), (Timeline, "of_covariates")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, _real=real, _name=name, **k: calls.append(_name) or _real(*a, **k))
    period = ["task.start=2023-11-01"] * (command == "backtest")
    assert zoo_command(command, *SMALL, "task.repair=true", *period)[0] == 0
    assert [calls.count(name) for name in ("hash", "search", "of_covariates")] == [hashes, 1, 1]
