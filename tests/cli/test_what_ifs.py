"""Events and what-ifs from the terminal."""

import numpy as np
import pandas as pd
import pytest

from zoo.pretrained.records import GLOBAL_V2


@pytest.fixture
def arguments(demo, tmp_path):
    frame = demo.frame.loc["2023-09-01":, ["load", "temperature"]]
    frame.assign(load=frame["load"][:-24]).to_csv(tmp_path / "load.csv")
    return "forecast", "load.csv", "data.country=DE", f"checkpoint={GLOBAL_V2}"


def test_a_scenario_is_the_forecast_from_a_file_with_that_weather(zoo_command, arguments, tmp_path):
    (tmp_path / "events.csv").write_text("Start;End;Kind;Value;Reason\n2023-12-31 08:00;;add;12,5;<b>New kiln</b>\n")
    arguments = (*arguments, "data.events=events.csv")
    zoo_command(*arguments, "scenarios={cold:{temperature:-4}}", "hydra.run.dir=asked")
    table = pd.read_csv("load.csv")
    table.loc[len(table) - 24 :, "temperature"] -= 4
    table.to_csv("load.csv", index=False)
    zoo_command(*arguments, "hydra.run.dir=edited")

    scenarios, edited = pd.read_csv("asked/scenarios.csv"), pd.read_csv("edited/forecasts.csv")
    assert set(scenarios["scenario"]) == {"cold"}
    np.testing.assert_allclose(scenarios[["forecast", "q95"]], edited[["forecast", "q95"]], rtol=1e-6)
    assert scenarios["forecast"].mean() > pd.read_csv("asked/forecasts.csv")["forecast"].mean()
    assert (edited["forecast"] - edited["before_events"]).round(6).tolist() == [0] * 8 + [12.5] * 16
    page = (tmp_path / "asked/report.html").read_text()
    assert "New kiln" in page
    assert "<b>New" not in page


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [("{hot:{temprature:3}}", "temperature"), ("{hot:3}", "Write scenarios like"), ("{hot:{temperature:x}}", "number")],
)
def test_a_wrong_scenario_is_refused(zoo_command, arguments, scenarios, message):
    status, _, errors = zoo_command(*arguments, f"scenarios={scenarios}")
    assert status
    assert message in errors
