"""A model written as the released architecture page describes keeps working."""

from pathlib import Path

import numpy as np
import pytest

import zoo
from tests.models.quick import stored_fleet, stored_input
from tests.released.weighted_days import WeightedDays
from zoo.cli import main

CONFIG = Path(__file__).with_name("weighted_days.yaml")
BAND = [0.05, 0.95]
OFFSETS = np.arange(-50, 51, 10)  # one for each released level, from 0.005 to 0.995


class WithEveryOption(WeightedDays):
    """It defines each optional member that the page names."""

    tasks = ("day_ahead", "hours_ahead")
    uses_weather = True
    learns_quantiles = True

    @property
    def days_used(self):
        return 14

    def serves(self, task):
        return task.name in self.tasks

    def summary(self):
        return ["It weighs the last days."]

    def attachments(self):
        return {"days.txt": str(self.settings.days)}

    def predict_levels(self, cuts):
        assert np.isfinite(cuts.weather.temperature[cuts.targets]).all()
        forecast = self.predict(cuts)
        return forecast, forecast[..., None] + OFFSETS


@pytest.mark.parametrize("make_history", [stored_input, stored_fleet])
def test_the_example_has_intervals_fleets_and_checkpoints(make_history, tmp_path):
    zoo.register(WeightedDays, CONFIG)
    history = make_history()
    model = zoo.create("weighted_days", days=3, quantiles=BAND).fit(history)
    model.save(tmp_path / "model.ckpt")

    forecast = model.forecast(history)
    assert list(forecast) == ["forecast", "q05", "q95"]
    assert (forecast["q05"] < forecast["q95"]).all()
    assert zoo.load(tmp_path / "model.ckpt").forecast(history).equals(forecast)


def test_the_optional_members_take_effect(tmp_path, capsys):
    zoo.register(WithEveryOption, CONFIG)
    assert main(["train", "model=weighted_days", f"hydra.run.dir={tmp_path}"]) == 0
    assert "It weighs the last days." in capsys.readouterr().out
    assert (tmp_path / "days.txt").read_text() == "7"

    forecast = zoo.load(tmp_path / "model.ckpt").forecast(stored_input(), task="hours_ahead", quantiles=BAND)
    assert len(forecast) == 6
    np.testing.assert_allclose(forecast["q95"] - forecast["q05"], 60, rtol=1e-3)
