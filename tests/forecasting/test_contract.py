"""What a model from outside gets from the framework, and what it is held to."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
import torch

import zoo
from tests.models.quick import brief, stored_feeders
from zoo.forecasting import registry
from zoo.pretrained import loading
from zoo.pretrained.records import GLOBAL_V2

BAND = [0.1, 0.9]


class Foundation(zoo.Forecaster):
    """Stands in for a pretrained model from elsewhere: each hour's quantiles over the last week."""

    name = "foundation"
    batches: ClassVar = []

    def capabilities(self, task):
        return zoo.Capabilities(trains="never", gives="quantiles", days_needed=7)

    def predict_windows(self, windows):
        self.batches.append(windows)
        week = windows.recent(7 * windows.per_day).reshape(len(windows), 7, -1)
        by_hour = np.quantile(week, [0.1, 0.5, 0.9], axis=1).transpose(1, 2, 0)
        quantiles = by_hour[:, windows.ahead % windows.per_day]
        return zoo.Prediction(quantiles[..., 1], quantiles, levels=(0.1, 0.5, 0.9))


@pytest.fixture
def make(tmp_path, monkeypatch):
    """Registers a class for one test, and creates it."""
    monkeypatch.setattr(registry, "OUTSIDE", {})
    Foundation.batches.clear()
    (tmp_path / "model.yaml").write_text("min_days: 7\n")

    def create(cls=Foundation, **options):
        zoo.register(cls, tmp_path / "model.yaml")
        return zoo.create(cls.name, **options)

    return create


@pytest.fixture(scope="module")
def loads():
    hours = pd.date_range("2024-01-01", periods=24 * 40, freq="h")
    shape = 100 + 20 * np.sin(np.arange(len(hours)) * np.pi / 12)
    noise = np.random.default_rng(0).normal(1, 0.02, (len(hours), 12))
    return pd.DataFrame(shape[:, None] * noise, hours, [f"meter {number}" for number in range(12)])


def test_a_pretrained_model_forecasts_a_fleet_in_one_call_with_no_fit(make, loads):
    forecast = make().forecast(zoo.Fleet(loads, series="columns"), quantiles=BAND)
    assert [batch.series for batch in Foundation.batches] == [list(loads)]
    last_midnights = loads["meter 3"].iloc[-7 * 24 :: 24]
    expected = last_midnights.quantile([0.5, 0.1, 0.9])
    np.testing.assert_allclose(forecast.loc["meter 3"].iloc[0], expected)


def test_it_is_called_once_in_a_backtest_and_never_fitted(make, loads):
    result = zoo.backtest(make(), zoo.Fleet(loads, series="columns"), start="2024-02-01", end="2024-02-05", refit="day")
    assert result.metrics["fits"] == 0
    Foundation.batches.clear()
    zoo.backtest(make(), zoo.Fleet(loads, series="columns"), start="2024-02-01", end="2024-02-05")
    assert [len(batch) for batch in Foundation.batches] == [12 * 5]


def test_it_saves_and_serves_a_new_series(make, loads, tmp_path):
    model = make().fit(zoo.Fleet(loads.iloc[:, :3], series="columns"))
    model.save(tmp_path / "model.ckpt")
    assert zoo.load(tmp_path / "model.ckpt").forecast(loads["meter 9"]).equals(make().forecast(loads["meter 9"]))


def test_a_model_that_mixes_rows_never_gets_two_origins(make, loads):
    class Mixing(Foundation):
        def capabilities(self, task):
            return zoo.Capabilities(trains="never", gives="quantiles", days_needed=7, mixes_rows=True)

    fleet = zoo.Fleet(loads, series="columns")
    mixed = zoo.backtest(make(Mixing), fleet, start="2024-02-01", end="2024-02-05")
    assert [(len(batch), len(set(batch.origins))) for batch in Foundation.batches] == [(12, 1)] * 5
    assert mixed.forecasts.equals(zoo.backtest(make(), fleet, start="2024-02-01", end="2024-02-05").forecasts)


def test_one_series_bad_data_is_isolated(make, loads):
    class Choosy(Foundation):
        def predict_windows(self, windows):
            if "meter 1" in windows.series:
                raise zoo.ZooError("Its load is no good.")
            return super().predict_windows(windows)

    records = make(Choosy).forecast(zoo.Fleet(loads, series="columns")).attrs["series"]
    assert {name: record["failure"] for name, record in records.items() if record["failure"]} == {
        "meter 1": "Its load is no good."
    }


@pytest.mark.parametrize("error", [IndexError, zoo.ZooError])
def test_a_bug_in_the_batched_pass_surfaces(make, loads, error):
    class Buggy(Foundation):
        def predict_windows(self, windows):
            if len(windows) > 1:
                raise error("only in a batch")
            return super().predict_windows(windows)

    with pytest.raises(error, match="only in a batch"):
        make(Buggy).forecast(zoo.Fleet(loads, series="columns"))


def test_quantiles_at_unnamed_levels_are_refused(make, loads):
    class Nineteen(zoo.Forecaster):
        name = "nineteen"
        days_needed = 1
        learns_quantiles = True

        def predict_levels(self, cuts):
            forecast = cuts.recent(cuts.horizon)
            return forecast, forecast[..., None] + np.arange(19)

    fleet = zoo.Fleet(loads.iloc[:, :2], series="columns")
    with pytest.raises(zoo.ZooError, match=r"should have the shape \(1, 24, 11\)"):
        make(Nineteen).fit(fleet).forecast(fleet, quantiles=BAND)


class Mean(zoo.Forecaster):
    name = "mean"

    def capabilities(self, task):
        return zoo.Capabilities(trains="across_series", days_needed=1)

    def learn_panel(self, panel):
        means = np.array([np.nanmean(timeline.load) for timeline in panel.timelines()])
        self.learned = {"means": means, "mean": means.mean(), "noise": torch.rand(1)}
        return ()

    def predict_windows(self, windows):
        return zoo.Prediction(np.full((len(windows), windows.horizon), self.learned["mean"]))


def test_numpy_values_survive_a_checkpoint_and_objects_are_refused(make, loads, tmp_path):
    model = make(Mean).fit(loads["meter 0"])
    model.save(tmp_path / "model.ckpt")
    learned = zoo.load(tmp_path / "model.ckpt").learned
    assert learned["mean"] == model.learned["mean"]
    np.testing.assert_array_equal(learned["means"], model.learned["means"], strict=True)

    model.learned["index"] = loads.index
    with pytest.raises(zoo.ZooError, match=r"\['index'\] holds a DatetimeIndex"):
        model.save(tmp_path / "model.ckpt")


def test_a_fit_is_seeded_and_leaves_the_callers_random_state(make, loads):
    before = torch.get_rng_state()
    draws = [make(Mean, seed=seed).fit(loads["meter 0"]).learned["noise"].item() for seed in (0, 0, 1)]
    assert draws[0] == draws[1] != draws[2]
    assert torch.equal(torch.get_rng_state(), before)


def test_the_framework_knows_what_a_fleet_model_has_seen(make, loads, tmp_path):
    fleet = zoo.Fleet(loads, series="columns")
    make(Mean).fit(fleet).save(tmp_path / "model.ckpt")
    assert zoo.backtest(zoo.load(tmp_path / "model.ckpt"), fleet).metrics["seen_in_training"]
    assert not zoo.backtest(make(Mean), fleet, refit="week").metrics["seen_in_training"]


@pytest.mark.slow
def test_averaging_with_weights_that_know_the_grid_counts_as_seen(real_data):
    data = real_data("isone")
    recent = data.with_frame(data.frame.loc["2009-01-01":"2009-06-30"])
    for share in (0, 0.5):
        result = zoo.backtest(brief("residual_ensemble", pretrained_share=share), recent, start="2009-06-20")
        assert result.metrics["seen_in_training"] == bool(share)


def test_pretrained_weights_that_are_not_used_are_named():
    north = stored_feeders()["north"]
    with pytest.raises(zoo.ZooError, match="no checkpoint at missing"):
        brief("residual_ensemble", pretrained="missing.ckpt").fit(north)
    model = brief("residual_ensemble", pretrained="residual_ensemble.global").fit(north)
    assert any(
        "model.pretrained=residual_ensemble.global had no" in note for note in model.forecast(north).attrs["notes"]
    )


def test_a_fit_checks_the_hash_of_the_weights_that_it_starts_from(monkeypatch):
    loading._load_once.cache_clear()
    monkeypatch.setattr(loading, "records", lambda: {GLOBAL_V2: {"sha256": "another"}})
    with pytest.raises(zoo.ZooError, match="isn't the file that was shipped"):
        brief("residual_ensemble", pretrained_share=0.5).fit(stored_feeders()["north"])


def test_vanilla_gives_a_month_of_paths_that_follow_its_quantiles(demo):
    model = zoo.create("vanilla", task="month_ahead", quantiles=[0.05, 0.5, 0.95]).fit(demo)
    paths = model.sample_paths(demo)
    forecast = model.forecast(demo)
    assert paths.shape == (744, 500)
    np.testing.assert_allclose(paths.quantile([0.05, 0.5, 0.95], axis=1).T, forecast[["q05", "q50", "q95"]], rtol=1e-3)
