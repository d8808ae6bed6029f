"""Fleets in the terminal: their files, their exit status, and shards."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zoo

V2 = "checkpoint=residual_ensemble.global_v2"
HOSTILE = "=1+1</script><b>"


@pytest.fixture
def feeders(zoo_command):
    fleet = zoo.dataset("demo_fleet")
    wide = pd.DataFrame({name: fleet[name].frame["load"] for name in ("old_town", "harbour", "campus")}).loc[
        "2023-10-01":
    ]
    wide.assign(**{HOSTILE: wide["campus"] * 2, "new": wide["campus"].iloc[-20:]}).to_csv("feeders.csv")
    Path("series.csv").write_text("series,parent,limit\nold_town,north,\nharbour,north,3\n")
    return "feeders.csv", "data.series=columns", "data.metadata=series.csv", "data.country=DE"


def test_a_forecast_writes_the_rest_when_one_series_fails(zoo_command, feeders):
    status, printed, _ = zoo_command("forecast", *feeders, V2, "hydra.run.dir=run")
    forecasts, series = pd.read_csv("run/forecasts.csv"), pd.read_csv("run/series.csv", index_col="series")
    assert status == 1
    assert list(forecasts) == ["series", "origin", "timestamp", "forecast", "q05", "q95", "chance_over_limit"]
    assert forecasts["series"].unique().tolist() == ["old_town", "harbour", "campus", f"'{HOSTILE}", "north"]
    assert series.index[:2].tolist() == ["harbour", "new"]
    assert "needs 7 days" in series.loc["new", "failure"]
    assert "1 failed" in printed
    assert "<b>" not in Path("run/report.html").read_text(encoding="utf-8")


def test_one_checkpoint_serves_the_fleet(zoo_command, feeders):
    assert zoo_command("train", *feeders, "model.shared_steps=10", "hydra.run.dir=trained")[0] == 0
    zoo_command("forecast", *feeders, "checkpoint=trained/model.ckpt", "hydra.run.dir=run")
    table = pd.read_csv("run/forecasts.csv").pivot(index="timestamp", columns="series", values="forecast")
    np.testing.assert_allclose(table["north"], table["old_town"] + table["harbour"])


@pytest.mark.parametrize(
    ("arguments", "message"), [(["shards=many"], "whole number"), (["shards=2", "-m"], "can't go with -m")]
)
def test_shards_that_make_no_sense_are_refused(zoo_command, arguments, message):
    status, _, error = zoo_command("forecast", "data=demo_fleet", *arguments)
    assert (status, message in error) == (2, True)


@pytest.mark.slow
def test_every_command_makes_the_same_choice(zoo_command):
    zoo.dataset("demo").frame.loc["2023-11-01":].to_csv("short.csv")
    for command in ("forecast", "backtest", "train"):
        assert "residual_ensemble.global_v2 was used as it is" in " ".join(zoo_command(command, "short.csv")[1].split())


def test_a_month_ahead_writes_its_totals_and_paths(zoo_command):
    status, printed, _ = zoo_command("forecast", V2, "task=month_ahead", "paths=true", "hydra.run.dir=run")
    totals, paths = pd.read_csv("run/totals.csv"), pd.read_csv("run/paths.csv", index_col="timestamp")
    assert (status, "likeliest at" in printed) == (0, True)
    assert totals.loc[1, "forecast"] == pytest.approx(paths.sum().median())
