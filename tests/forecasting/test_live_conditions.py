"""Weather forecasts, late load, the incumbent, and the parts of a forecast."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.models.quick import brief, quick, shipped
from tests.tiers import QUICK_MODELS, slow_except
from zoo.data.weather.correction import PAST_DAYS, USUAL_DAYS, corrected, error_by_lead

V2, BAND = "residual_ensemble.global_v2", [0.05, 0.95]


@pytest.fixture(scope="module")
def frame(demo):
    return demo.frame.loc["2022-10-01":"2023-11-30"]


def forecasts_of(frame, bias=0.0, size=1.0):
    errors = np.random.default_rng(0).normal(bias, size, len(frame) // 24 + 1).repeat(24)[: len(frame)]
    return (frame["temperature"] + errors).to_frame().loc["2023-08-01":]


def until(frame, day):
    return frame.assign(load=frame["load"].where(frame.index < day))


@pytest.mark.parametrize(
    "name",
    slow_except(["residual_ensemble", "vanilla", "similar_days", "genetic_mlp", "fuzzy_mlp", V2], *QUICK_MODELS, V2),
)
def test_poisoning_later_observations_changes_nothing(frame, name):
    task = {"name": "hours_ahead"} if name == "similar_days" else {"name": "day_ahead", "issue_time": "10:00"}
    origin = pd.Timestamp("2023-11-29 00:00" if name == "similar_days" else "2023-11-28 10:00", tz=frame.index.tz)
    model, table = shipped(V2) if name == V2 else brief(name, task=task), forecasts_of(frame)

    def first(data):
        data, protocol = zoo.LoadData(data, country="DE", weather_forecast=table), zoo.Task(**task, weather="forecast")
        rows = zoo.backtest(
            model, data, task=protocol, start="2023-11-29", end="2023-11-30" if "issue_time" in task else "2023-11-29"
        ).forecasts
        return rows[rows["origin"] == origin]

    poisoned = frame.assign(temperature=frame["temperature"].where(frame.index < origin, 41.0))
    clean = first(frame)
    assert len(clean) >= 6
    pd.testing.assert_frame_equal(clean, first(poisoned), check_exact=True)


def test_each_origin_takes_the_latest_forecast_that_was_issued_by_then(frame):
    truth = frame[["temperature"]].loc["2023-11-20":]
    midnight = truth.index.normalize()
    timely, stale, late = (
        (truth + error).assign(issued=midnight + pd.Timedelta(hours=hours))
        for error, hours in ((0, -6), (9, -30), (-9, 1))
    )

    def backtest(*tables):
        data = zoo.LoadData(frame, country="DE", weather_forecast=pd.concat(tables))
        return zoo.backtest(quick("vanilla"), data, start="2023-11-20", end="2023-11-20", weather="forecast").forecasts

    observed = zoo.backtest(quick("vanilla"), frame, start="2023-11-20", end="2023-11-20").forecasts
    np.testing.assert_allclose(backtest(timely, stale, late)["forecast"], observed["forecast"])
    assert not np.allclose(backtest(stale, late)["forecast"], observed["forecast"], rtol=0.01)


def test_a_forecasts_bias_by_hour_is_taken_out_and_its_error_is_measured():
    random, bias = np.random.default_rng(0), np.tile(np.linspace(-3, 3, 24), 2)
    observed = random.normal(10, 5, (PAST_DAYS + 1 + USUAL_DAYS, 1)) + np.zeros(48)
    observed[:-1, :24] = observed[1:, 24:]
    forecasts, truth = (
        (observed + bias)[: PAST_DAYS + 1] + random.normal(0, 0.5, (PAST_DAYS + 1, 48)),
        observed[0, 24:].copy(),
    )
    observed[0, 24:] = np.nan
    today, errors = corrected(forecasts, observed, 24)
    assert np.abs(today - truth).mean() < 0.6
    assert np.nanstd(errors) == pytest.approx(0.5, abs=0.1)


def test_errors_that_cancel_within_hours_hardly_widen_the_interval():
    lasting, cancelling = np.full((1, PAST_DAYS, 24), 3.0), np.tile([3.0, -3.0], (1, PAST_DAYS, 12))
    # The days weigh 38.3 in all, beside 4 days of the usual 1.35 °C at noon.
    assert error_by_lead(lasting, 24)[12] == pytest.approx(np.sqrt((38.3 * 9 + 4 * 1.35**2) / 42.3), rel=0.01)
    assert error_by_lead(cancelling, 24)[12] < 0.5


def test_a_forecast_with_no_bias_is_given_none():
    random = np.random.default_rng(0)
    observed = np.full((PAST_DAYS + 1 + USUAL_DAYS, 48), np.nan)
    forecasts = np.full((PAST_DAYS + 1, 48), 10.0)
    observed[1:11, 24:] = 10 + random.normal(0, 2, (10, 24))
    assert np.abs(corrected(forecasts, observed, 24)[0] - 10).max() < 0.1


def test_a_worse_weather_forecast_gives_a_wider_interval(frame):
    def width(**settings):
        data = zoo.LoadData(frame, country="DE", weather_forecast=forecasts_of(frame, **settings))
        rows = zoo.backtest(shipped(V2), data, start="2023-11-27", weather="forecast", quantiles=BAND).forecasts
        return (rows["q95"] - rows["q05"]).mean()

    assert width(size=4.0) > 1.15 * width(size=0.2)
    assert width(bias=4.0, size=0.2) < 1.1 * width(size=0.2)


def test_a_live_interval_allows_for_a_usual_weather_forecast_except_from_the_first_checkpoints(frame):
    for name, is_wider in ((V2, True), ("residual_ensemble.global", False)):
        live = shipped(name).forecast(until(frame, "2023-11-30"), quantiles=BAND)
        past = zoo.backtest(shipped(name), frame, start="2023-11-30", quantiles=BAND).forecasts
        np.testing.assert_allclose(live["forecast"], past["forecast"], rtol=1e-4)
        assert (
            np.ptp(live[["q05", "q95"]], axis=1).mean() > 1.005 * np.ptp(past[["q05", "q95"]], axis=1).mean()
        ) == is_wider
        assert any("usual weather forecast" in note for note in live.attrs["notes"]) == is_wider


def test_a_backtest_on_forecasts_needs_some(frame):
    with pytest.raises(zoo.ZooError, match=r"data\.weather_forecast"):
        zoo.backtest(quick("vanilla"), frame, weather="forecast")


def test_a_delay_backtests_what_a_start_forecasts_across_the_gap(frame):
    past = zoo.backtest(shipped(V2), frame, start="2023-11-30", delay="48h").forecasts
    live = shipped(V2).forecast(until(frame, "2023-11-28"), task=zoo.Task("day_ahead", start="2023-11-30"))
    assert past["origin"].unique().tolist() == [pd.Timestamp("2023-11-28", tz=frame.index.tz)]
    assert live.index.tolist() == past["timestamp"].tolist()
    np.testing.assert_allclose(live["forecast"], past["forecast"], rtol=1e-4)


def test_a_forecast_for_a_day_that_is_past_says_so(frame):
    real = zoo.LoadData(frame[["load"]].copy().set_axis(frame.index), country="DE")
    assert any("already past" in note for note in shipped(V2).forecast(real).attrs["notes"])
    ahead = real.frame.set_axis(real.frame.index + pd.Timedelta(weeks=52 * 60))
    assert not any("already past" in note for note in shipped(V2).forecast(ahead[["load"]]).attrs["notes"])


@pytest.fixture(scope="module")
def with_incumbent(frame):
    """It is nearly right but 5% too high, and is missing on one day."""
    incumbent = frame["load"] * np.random.default_rng(0).normal(1.05, 0.002, len(frame))
    return frame.assign(incumbent=incumbent.mask(frame.index.normalize() == "2023-11-20"))


def test_the_incumbent_is_scored_on_the_same_points(with_incumbent):
    result = zoo.backtest(shipped(V2), with_incumbent, start="2023-11-01")
    theirs, rows = result.metrics["incumbent"], result.forecasts.dropna()
    assert theirs["points"] == theirs["ours"]["points"] == result.metrics["points"] - 24
    assert theirs["mape"] == pytest.approx(5, abs=0.05)
    assert theirs["ours"]["mape"] == pytest.approx(100 * (rows["forecast"] / rows["actual"] - 1).abs().mean())
    assert theirs["beaten"]
    assert theirs["p_value"] < 0.001
    without = zoo.backtest(shipped(V2), with_incumbent.drop(columns="incumbent"), start="2023-11-01")
    assert without.forecasts["forecast"].equals(result.forecasts["forecast"])


@pytest.mark.parametrize("name", [V2, "residual_ensemble.global", "vanilla"])
def test_combining_takes_out_the_incumbents_bias_and_does_without_it_where_it_is_missing(with_incumbent, name):
    model = quick(name) if name == "vanilla" else shipped(name)
    alone, combined = (zoo.backtest(model, with_incumbent, start="2023-11-10", combine=on) for on in (False, True))
    assert combined.metrics["mape"] < 0.6 * alone.metrics["mape"]
    missing = alone.forecasts["incumbent"].isna()
    np.testing.assert_allclose(combined.forecasts["forecast"][missing], alone.forecasts["forecast"][missing], rtol=1e-5)
    assert any("incumbent is missing" in note for note in combined.metrics["notes"])


@pytest.mark.parametrize("name", [V2, "residual_ensemble.global"])
def test_an_incumbent_is_used_for_one_day_ahead_and_no_further(with_incumbent, name):
    origin, task = "2023-11-22", zoo.Task("week_ahead", combine=True)
    data = until(with_incumbent, origin)
    poisoned = data.assign(incumbent=data["incumbent"].where(data.index < "2023-11-23", data["incumbent"] * 1.2))
    pd.testing.assert_frame_equal(
        *(shipped(name).forecast(one, task=task) for one in (data, poisoned)), check_exact=True
    )


def test_the_parts_add_up_and_each_answers_to_its_own_cause(frame):
    def parts(day, colder=0):
        data = until(frame, day)
        data.loc[day, "temperature"] -= colder
        table = shipped(V2).explain(data)
        np.testing.assert_allclose(table["forecast"], table.drop(columns="forecast").sum(axis=1))
        return table.mean() / table["usual_day"].mean()

    usual, cold, holiday = parts("2023-11-21"), parts("2023-11-21", colder=8), parts("2023-10-03")
    assert cold["weather"] > usual["weather"] + 0.02
    assert cold.drop(["weather", "forecast"]).tolist() == pytest.approx(
        usual.drop(["weather", "forecast"]).tolist(), abs=0.003
    )
    assert holiday["calendar"] < -0.03 < 0 < usual["calendar"]


@pytest.mark.parametrize("noise", [0.03, 0.06, 0.15])
def test_a_useless_incumbent_does_little_harm(frame, noise):
    noisy = frame.assign(incumbent=frame["load"] * np.random.default_rng(0).normal(1, noise, len(frame)))
    alone, combined = (zoo.backtest(shipped(V2), noisy, start="2023-11-10", combine=on) for on in (False, True))
    assert combined.metrics["mape"] < 1.25 * alone.metrics["mape"]
