import json

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.models.quick import quick
from zoo.models.seasonal_naive import SeasonalNaive

JUNE = {"start": "2023-06-01", "end": "2023-06-30"}


def naive(**settings):
    return zoo.create("seasonal_naive", **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "task", "start", "end", "options", "mape"),
    [
        ("eunite", "month_peaks", "1999-01-01", "1999-01-31", {}, 2.29),
        ("eunite", "month_peaks", "1999-01-01", "1999-01-31", {"feedback": "actual"}, 3.61),
        ("isone", "day_ahead", "2006-01-01", "2006-12-31", {}, 5.55),
        ("victoria", "day_ahead", "2014-01-01", "2014-12-31", {}, 7.81),
    ],
)
def test_the_baseline_matches_independent_figures(real_data, name, task, start, end, options, mape):
    result = zoo.backtest(naive(task=task), real_data(name), start=start, end=end, **options)
    assert result.metrics["mape"] == result.metrics["baseline"]["mape"] == pytest.approx(mape, abs=0.011)


@pytest.mark.parametrize(("task", "days"), [("hours_ahead", 1), ("day_ahead", 1), ("week_ahead", 7)])
def test_the_naive_forecast_is_a_shift(demo, task, days):
    forecasts = zoo.backtest(naive(task=task), demo, **JUNE).forecasts
    load = demo.frame["load"]
    np.testing.assert_array_equal(forecasts["actual"], load[forecasts["timestamp"]])
    np.testing.assert_array_equal(forecasts["forecast"], load.shift(24 * days)[forecasts["timestamp"]])


def test_gaps_are_skipped_and_zeros_are_counted(demo):
    frame = demo.frame.copy()
    frame.loc["2023-06-10 03:00":"2023-06-10 07:00", "load"] = np.nan
    frame.loc["2023-06-30 03:00":"2023-06-30 04:00", "load"] = 0
    result = zoo.backtest(naive(), frame, **JUNE)
    metrics, scored = result.metrics, result.forecasts.query("actual > 0")
    assert (metrics["points"], metrics["missing_actuals"], metrics["zero_actuals"]) == (715, 5, 2)
    assert metrics["mape"] == pytest.approx(100 * (scored["forecast"] / scored["actual"] - 1).abs().mean())
    assert sum(lead["points"] for lead in metrics["by_lead"].values()) == metrics["baseline"]["points"]
    json.dumps(metrics, allow_nan=False)


@pytest.mark.parametrize(
    ("task", "refit", "ends"),
    [
        ("month_peaks", None, ["2023-04-30", "2023-05-31"]),
        ("month_peaks", "never", ["2023-04-30"]),
        ("day_ahead", None, ["2023-04-30"]),
        ("day_ahead", "month", ["2023-04-30", "2023-05-31"]),
    ],
)
def test_each_fit_ends_where_its_origins_begin(demo, monkeypatch, task, refit, ends):
    seen = []
    monkeypatch.setattr(SeasonalNaive, "learn", lambda self, timeline: seen.append((self.seed, timeline)) or ())
    zoo.backtest(naive(task=task, seed=7), demo, start="2023-05-01", end="2023-06-30", refit=refit)
    assert [f"{timeline.days[-1]:%F}" for seed, timeline in seen if seed == 7] == ends


def test_a_model_fitted_on_the_test_period_is_fitted_again_and_left_alone(demo):
    model = quick("cascade").fit(demo)
    before = model.forecast(demo)
    result = zoo.backtest(model, demo, refit="never", **JUNE)
    assert result.metrics["mape"] == zoo.backtest(quick("cascade"), demo, **JUNE).metrics["mape"]
    pd.testing.assert_frame_equal(model.forecast(demo), before)


def test_a_checkpoint_is_used_as_it_is_and_overlap_is_declared(demo, tmp_path):
    quick("cascade").fit(demo.frame.loc[:"2023-06-15"]).save(tmp_path / "model.ckpt")
    model = zoo.load(tmp_path / "model.ckpt")
    seen, unseen = (zoo.backtest(model, demo, start=start).metrics for start in ("2023-06-01", "2023-07-01"))
    assert (seen["fits"], seen["seen_in_training"], unseen["seen_in_training"]) == (0, True, False)
    assert any("overlaps the test period" in note for note in seen["notes"])
    with pytest.raises(zoo.ZooError, match="trained for task=month_peaks"):
        zoo.backtest(model, demo, task="day_ahead")


def test_actual_feedback_is_declared_and_is_one_step_ahead(demo):
    metrics = zoo.backtest(quick("cascade"), demo, feedback="actual", **JUNE).metrics
    assert list(metrics["by_lead"]) == ["1"]
    assert any("one step ahead" in note for note in metrics["notes"])


def test_observed_weather_is_declared_and_can_be_left_out(demo):
    model = quick("swarm_mlp", temperature=True)
    observed, without = (zoo.backtest(model, demo, weather=weather, **JUNE).metrics for weather in ("observed", "none"))
    assert (observed["weather_used"], without["weather_used"]) == ("hourly", "none")
    assert [any("Observed" in note for note in metrics["notes"]) for metrics in (observed, without)] == [True, False]
    blind = zoo.backtest(model, demo.frame.drop(columns="temperature"), **JUNE).metrics
    assert blind["mape"] == without["mape"]


def test_rest_days_are_inferred_from_earlier_load_only(demo):
    load = demo.frame["load"].copy()
    load.attrs = {}
    load[(load.index >= "2021-04-01") & (load.index.day_of_week == 2)] = 1
    notes = zoo.backtest(quick("swarm_mlp"), load, start="2021-04-01", end="2021-04-30").metrics["notes"]
    assert "Rest days were inferred from the load: Saturday and Sunday." in notes
    assert any("holidays are unknown" in note for note in notes)
