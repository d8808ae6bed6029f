"""A folder that is used again holds one run's results, and keeps the user's own files."""

from pathlib import Path

import pandas as pd
import pytest

import zoo
from tests.models.quick import demo_frame
from zoo.errors import ZooError
from zoo.evaluation import run_folder
from zoo.models.seasonal_naive import SeasonalNaive

NAIVE = "model=seasonal_naive", "hydra.run.dir=out"


@pytest.fixture(autouse=True)
def exports(zoo_command):
    load = demo_frame()["load"].loc["2023-10-01":]
    load.to_csv("load.csv")
    pd.DataFrame({"east": load, "west": load / 2}).to_csv("fleet.csv")


def files():
    return {path.name for path in Path("out").iterdir() if not path.name.startswith(".")}


def test_no_output_of_an_earlier_run_stays(zoo_command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(SeasonalNaive, "attachments", lambda _: {"rules.txt": "none"})
        zoo_command("forecast", "fleet.csv", "data.series=columns", "task.repair=true", "paths=true", *NAIVE)
    assert files() >= {"series.csv", "totals.csv", "paths.csv", "repairs.csv", "rules.txt"}
    zoo_command("train", "load.csv", *NAIVE)
    assert files() == {"model.ckpt", "report.html"}


@pytest.mark.parametrize(
    "mistake",
    [("forecast", "absent.csv"), ("backtest", "load.csv", "task.sart=1"), ("train", "load.csv", "--fast")],
    ids=["reading", "setting", "flag"],
)
def test_a_failed_run_leaves_only_the_checkpoint(zoo_command, mistake):
    assert zoo_command("forecast", "load.csv", *NAIVE)[0] == 0
    assert zoo_command(*mistake, *NAIVE)[0] == 2
    assert files() == {"model.ckpt"}
    assert zoo.load("out/model.ckpt").name == "seasonal_naive"


def test_a_run_that_fails_while_writing_leaves_no_forecasts(zoo_command, monkeypatch):
    def full_disk(*_):
        raise ZooError("The disk is full.")

    monkeypatch.setattr(run_folder, "write_text", full_disk)
    assert zoo_command("forecast", "load.csv", *NAIVE)[0] == 2
    assert files() == {"model.ckpt"}


def test_the_users_files_stay_whatever_their_names(zoo_command):
    zoo_command("train", "load.csv", *NAIVE)
    own = {"series.csv": "series,limit\neast,3\n", "paths.csv": "a,b\n", "error.txt": "x", "unfinished-1.ckpt": "x"}
    own["totals.csv"] = Path("load.csv").read_text()
    for name, text in own.items():
        Path("out", name).write_text(text)
    assert zoo_command("forecast", "out/totals.csv", "checkpoint=out/model.ckpt", "hydra.run.dir=out")[0] == 0

    status, _, error = zoo_command(
        "forecast", "fleet.csv", "data.series=columns", "data.metadata=out/series.csv", *NAIVE
    )
    assert (status, "one of this run's inputs" in error) == (2, True)
    assert {name: Path("out", name).read_text() for name in own} == own
    assert files() == {*own, "model.ckpt"}


@pytest.mark.parametrize(("command", "place"), [("train", "out/model.ckpt"), ("forecast", "out/.earlier/model.ckpt")])
def test_a_checkpoint_that_is_not_replaced_is_never_lost(zoo_command, command, place):
    zoo_command(command, "load.csv", *NAIVE)
    zoo.load("out/model.ckpt").save("other.ckpt")
    assert zoo_command("forecast", "load.csv", "checkpoint=other.ckpt", "hydra.run.dir=out")[0] == 0
    assert list(Path("out").rglob("model.ckpt")) == [Path(place)]
