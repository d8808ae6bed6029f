"""From a file of load alone, as a user would."""

import json

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.data.open_meteo.server import hours, temperature
from zoo.cli import main
from zoo.data.open_meteo.joining import CREDIT, NO_WEATHER

TIMES = pd.date_range("2024-01-01", "2024-04-20 23:00", freq="h", tz="UTC", name="time")
HEATED = pd.Series(200 - 4 * temperature(hours(TIMES) + 0.5, 48.14), TIMES, name="load")
SMALL = "model.members=1", "model.steps=30", "model.hidden=8"


@pytest.fixture
def forecast(server, tmp_path, monkeypatch):
    """Runs `zoo forecast` on load that ends a day before `HEATED`, and gives its forecast and metrics."""
    monkeypatch.chdir(tmp_path)
    HEATED[:-24].to_csv("load.csv")

    def run(*settings):
        assert main(["forecast", "load.csv", "data.location=[48.14,11.58]", "hydra.run.dir=run", *settings]) == 0
        (table,) = (tmp_path / "run").glob("forecast*.csv")
        return pd.read_csv(table)["forecast"], json.loads((tmp_path / "run" / "metrics.json").read_text("utf-8"))

    return run


def test_one_command_forecasts_with_tomorrows_weather(forecast):
    def error(*settings):
        values, metrics = forecast("model=vanilla", *settings)
        assert CREDIT in metrics["notes"]
        return np.abs(values - HEATED[-24:].to_numpy()).mean()

    assert error() < error("task.weather=none") / 3


@pytest.mark.parametrize("down", [False, True])
def test_the_default_model_takes_fetched_columns_and_carries_on_without_them(server, forecast, down):
    server.down = {"archive", "forecast", "previous"} if down else set()
    values, metrics = forecast("data.extra=[irradiance]", *SMALL)
    assert values.notna().all()
    assert (NO_WEATHER in metrics["notes"], metrics["weather_used"] == "none") == (down, down)


def test_a_fleets_metadata_gives_the_places(server, tmp_path):
    pd.DataFrame({"north": HEATED, "south": HEATED}).to_csv(path := tmp_path / "load.csv")
    metadata = pd.DataFrame({"series": ["north", "south"], "latitude": [54.0, 48.0], "longitude": 10.0})
    fleet = zoo.read(path, series="columns", metadata=metadata, extra=["humidity"])
    assert {name: set(one.frame["humidity"]) for name, one in fleet.items()} == {"north": {54.0}, "south": {48.0}}
    server.asked.clear()
    with pytest.raises(zoo.ZooError, match="Unknown column 'humidity'"):
        zoo.read(path, series="columns", metadata=metadata[["series"]], extra=["humidity"])
    assert not server.asked


def test_the_files_own_column_is_kept(server, tmp_path):
    HEATED.to_frame().assign(Wind=1.5).to_csv(path := tmp_path / "load.csv")
    data = zoo.read(path, location=(48.14, 11.58), load="load", extra=["wind"])
    assert list(data.frame) == ["load", "Wind", "temperature"]
