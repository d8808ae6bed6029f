from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.operation.mornings import DATA, feeders, morning
from zoo.operation.drift import drift_of


def score(zoo_command, source, *settings):
    status, output, errors = zoo_command("score", "later.csv", *DATA, source, "hydra.run.dir=scored", *settings)
    assert status == 0, errors
    return pd.read_csv("scored/scores.csv", index_col="series"), output


def test_the_scores_are_those_worked_by_hand_from_a_store_and_from_folders(zoo_command, database):
    Path("events.csv").write_text("series,start,end,kind,value\nnorth,2024-06-09,2024-06-10,add,8\n")
    settings = f"store={database}", "data.limit=126", "quantiles=[0.1,0.9]"
    morning(zoo_command, 8, *settings)
    morning(zoo_command, 9, *settings, folder="superseded")
    morning(zoo_command, 9, *settings, "data.events=events.csv")
    later = feeders()
    later.loc["2024-06-08":, "north"] += 6
    later.loc["2024-06-08 05:00", "=south"] = 1e7
    later.to_csv("later.csv")

    scores, output = score(zoo_command, f"store={database}")
    # Too low by 6 on the first day, which passed the limit unseen, and too high by 2 on the second.
    expected = {"mae": 4, "bias": -2, "peak_error": 4, "nmae": 400 / 117.5, "baseline_mae": 3, "events_gain": 2}
    expected |= {"coverage": 0, "overloads_caught": 1, "overloads_missed": 1, "false_alerts": 0}
    assert scores.loc["north", list(expected)].to_dict() == pytest.approx(expected, abs=0.01)
    assert scores.loc["'=south", ["points", "mae"]].tolist() == pytest.approx([47, 0], abs=0.01)
    assert "1 faulty readings" in output
    pd.testing.assert_frame_equal(score(zoo_command, "runs=runs")[0], scores)


def test_one_series_is_scored_from_a_file_of_another_name_and_in_another_unit(zoo_command):
    load = feeders()["north"]
    load.rename("load (MW)").to_csv("monday.csv")
    (1000 * load + 3000).rename("load (kW)").to_csv("later.csv")
    zoo_command(
        "forecast", "monday.csv", "data.country=DE", "model=seasonal_naive", "task.start=2024-06-09", "store=s.db"
    )
    zoo_command("score", "later.csv", "data.country=DE", "store=s.db", "hydra.run.dir=scored")
    assert pd.read_csv("scored/scores.csv")["bias"].tolist() == pytest.approx([-3000], abs=2)


@pytest.mark.parametrize(("bias", "reason"), [(0, ""), (0.05, "too high by"), (-0.05, "too low by")])
def test_a_lasting_bias_is_named(bias, reason):
    errors = np.random.default_rng(0).normal(0, 0.02, 40) + bias * (np.arange(40) >= 26)
    sums = {"size": 1.0, "error": errors, "absolute_beside_naive": np.abs(errors), "absolute_naive": 0.08}
    assert drift_of(pd.DataFrame(sums, pd.date_range("2024-01-01", periods=40)))[: len(reason) or 1] == reason


@pytest.mark.parametrize(
    ("settings", "message"),
    [((), "either store="), (("store=absent.db",), "no database at"), (("runs=runs",), "no load yet")],
)
def test_what_cannot_be_scored_is_refused(zoo_command, settings, message):
    morning(zoo_command, 10)
    assert message in zoo_command("score", "load.csv", *DATA, *settings)[2]
    assert not Path("absent.db").exists()


@pytest.mark.parametrize("settings", [(), ("data.events=events.csv",)])
def test_an_outage_that_the_forecast_knew_of_is_scored_and_is_no_fault(zoo_command, settings):
    Path("events.csv").write_text("series,start,end,kind,value\nnorth,2024-06-08 08:00,2024-06-08 16:00,set,0\n")
    morning(zoo_command, 8, "store=s.db", "data.events=events.csv", "data.lower_limit=50")
    later = feeders()
    later.loc["2024-06-08 08:00":"2024-06-08 15:00", "north"] = 0
    later.to_csv("later.csv")
    north = score(zoo_command, "store=s.db", *settings)[0].loc["north"]
    assert north[["points", "overloads_caught", "false_alerts"]].tolist() == [24, 1, 0]
    assert north["events_gain"] == pytest.approx(111.5 / 3, abs=0.01)
