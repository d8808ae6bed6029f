"""Many series through `fit`, `forecast` and `zoo.backtest`."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.models.quick import brief, quick
from zoo.forecasting.quantiles import LEVELS, chance_over, interpolate

BAND = [0.05, 0.95]
PARENTS = {"old_town": "north", "harbour": "north", "north": "town", "campus": "town"}


@pytest.fixture(scope="module")
def frames():
    fleet = zoo.dataset("demo_fleet")
    return {name: fleet[name].frame.loc["2023-06-01":"2023-11-30"] for name in ("old_town", "harbour", "campus")}


@pytest.fixture(scope="module")
def shared(frames):
    return quick("residual_ensemble").fit(zoo.Fleet(frames, parents=PARENTS))


def test_a_fleet_of_one_is_forecast_as_that_series_is(frames):
    frame = frames["campus"]
    alone, fleet = (brief("residual_ensemble").fit(data).forecast(data) for data in (frame, {"campus": frame}))
    assert fleet.index.names == ["series", "timestamp"]
    pd.testing.assert_frame_equal(fleet.loc["campus"], alone)


@pytest.mark.parametrize("name", ["vanilla", "swarm_mlp"])
def test_other_models_run_series_by_series_and_are_saved_as_one(frames, name, tmp_path):
    frames = {key: frames[key] for key in ("harbour", "campus")}
    brief(name).fit(frames).save(tmp_path / "model.ckpt")
    forecast = zoo.load(tmp_path / "model.ckpt").forecast(frames | {"new": frames["campus"]})
    for key, frame in frames.items():
        pd.testing.assert_frame_equal(forecast.loc[key], brief(name).fit(frame).forecast(frame))
    assert "wasn't trained on new" in forecast.attrs["series"]["new"]["failure"]


def test_a_series_gets_the_same_forecast_with_the_others_or_alone_and_after_saving(shared, frames, tmp_path):
    shared.save(tmp_path / "model.ckpt")
    together = zoo.load(tmp_path / "model.ckpt").forecast(frames, quantiles=BAND)
    for name, frame in frames.items():
        np.testing.assert_allclose(together.loc[name], shared.forecast({name: frame}, quantiles=BAND), rtol=1e-4)


def test_a_new_series_with_a_week_of_load_is_forecast(shared):
    whole = zoo.dataset("demo_fleet")["airport"].frame
    forecast = shared.forecast({"airport": whole.loc["2023-11-21":"2023-11-28"]})["forecast"].to_numpy()
    assert np.abs(forecast / whole.loc["2023-11-29", "load"] - 1).mean() < 0.08


@pytest.mark.parametrize("name", ["residual_ensemble", "vanilla"])
def test_forecasts_add_up_and_a_parent_is_surer_than_its_children_together(frames, name):
    result = zoo.backtest(quick(name), zoo.Fleet(frames, parents=PARENTS), start="2023-11-20", quantiles=BAND)
    table = result.forecasts.pivot(index="timestamp", columns="series")
    for column in ("forecast", "actual"):
        np.testing.assert_allclose(table[column, "town"], table[column][list(frames)].sum(axis=1))
        np.testing.assert_allclose(table[column, "north"], table[column][["old_town", "harbour"]].sum(axis=1))
    widths = (table["q95"] - table["q05"]).mean()
    assert widths["town"] < widths[list(frames)].sum()
    assert result.model.past_errors.keys() == {*frames, "north", "town"}


@pytest.mark.parametrize("name", ["residual_ensemble", "vanilla"])
def test_poisoning_the_future_of_every_series_changes_nothing(frames, name):
    """One series is six hours behind the others, so its midnight comes when theirs has passed."""
    frames = frames | {"west": frames["campus"].drop(columns="holiday").tz_convert("America/New_York")}
    origin, noise = pd.Timestamp("2023-11-27", tz="Europe/Berlin"), np.random.default_rng(0).normal

    def first_days(data):
        rows = zoo.backtest(brief(name), zoo.Fleet(data, parents=PARENTS), start="2023-11-27", quantiles=BAND).forecasts
        return rows[rows["origin"] <= origin].drop(columns="actual").reset_index(drop=True)

    poisoned = {
        key: one.assign(load=one["load"].where(one.index < origin, noise(0, 1e4, len(one))))
        for key, one in frames.items()
    }
    clean = first_days(frames)
    assert len(clean) == 5 * 24
    pd.testing.assert_frame_equal(clean, first_days(poisoned), check_exact=True)


def test_one_bad_series_stops_nothing(shared, frames):
    fleet = zoo.Fleet(frames | {"short": frames["campus"].iloc[-20:], "empty": frames["campus"].assign(load=np.nan)})
    forecast, result = shared.forecast(fleet), zoo.backtest(shared, fleet, start="2023-11-28")
    assert list(forecast.index.unique("series")) == list(result.forecasts["series"].unique()) == list(frames)
    assert "needs 7 days" in forecast.attrs["series"]["short"]["failure"]
    assert any(note.startswith("short: It was left out") for note in forecast.attrs["notes"])
    assert set(result.series.index[:2]) == {"short", "empty"}
    assert result.metrics["failed_series"] == 2
    with pytest.raises(zoo.ZooError, match="No series could be used"):
        shared.forecast({"short": frames["campus"].iloc[-20:]})


def test_a_series_whose_load_is_late_is_forecast_for_the_same_day_and_says_so(shared, frames):
    late = frames | {"harbour": frames["harbour"].iloc[:-50]}
    forecast = shared.forecast(zoo.Fleet(late, parents=PARENTS), task=zoo.Task("day_ahead", weather="none"))
    wide = forecast["forecast"].unstack("series")
    assert (len(wide), wide.isna().sum().sum()) == (24, 0)
    np.testing.assert_allclose(wide["north"], wide["old_town"] + wide["harbour"])
    assert [forecast.attrs["series"][name]["quality"] for name in ("harbour", "campus")] == ["degraded", "good"]


def test_a_fleets_error_is_the_mean_of_its_series(frames):
    result = zoo.backtest(zoo.create("seasonal_naive"), frames | {"large": frames["campus"][["load"]] * 1e4})
    rows = result.forecasts.assign(error=lambda rows: (rows["forecast"] - rows["actual"]).abs()).groupby("series")
    assert result.metrics["nmae"] == pytest.approx(100 * (rows["error"].mean() / rows["actual"].mean()).mean())


def test_the_series_at_risk_come_first(shared, frames):
    usual = shared.forecast(frames, quantiles=[0.9]).loc["campus", "q90"]
    forecast = shared.forecast(zoo.Fleet(frames, limits={"campus": usual.iloc[12], "old_town": 100}))
    assert list(forecast) == ["forecast", "chance_over_limit"]
    assert forecast.loc["campus", "chance_over_limit"].iloc[12] == pytest.approx(0.1, abs=1e-3)
    assert forecast.loc["old_town", "chance_over_limit"].max() == 0
    assert forecast.loc["harbour", "chance_over_limit"].isna().all()
    assert next(iter(forecast.attrs["series"])) == "campus"


@pytest.mark.parametrize("level", [0.001, 0.03, 0.5, 0.8, 0.9999])
def test_the_chance_of_passing_a_quantile_is_what_it_leaves(level):
    grid = np.sort(np.random.default_rng(0).gamma(2, size=(1, len(LEVELS))))
    assert chance_over(grid, interpolate(grid, (level,))[0, 0]) == pytest.approx(1 - level)


def test_a_series_finds_its_own_station(frames):
    times, random = frames["campus"].index, np.random.default_rng(0)
    stations = {
        f"temperature_{name}": 8 + 4 * random.normal(size=len(times) // 24 + 1).repeat(24)[: len(times)]
        for name in "abc"
    }
    fleet = {
        f"feeder {number}": pd.DataFrame(
            {"load": 100 - 2 * stations[f"temperature_{name}"] + random.normal(size=len(times)), **stations}, times
        )
        for number, name in enumerate("cb")
    }
    model = brief("residual_ensemble").fit(fleet)
    assert [model.profiles.get(name).profile["stations"] for name in fleet] == [["c"], ["b"]]


@pytest.mark.slow
def test_pretraining_gives_weights_that_a_fleet_can_start_from(frames, tmp_path):
    quick("residual_ensemble", pretrained=None).fit(frames).save(path := tmp_path / "mine.ckpt")
    result = zoo.backtest(quick("residual_ensemble", pretrained=str(path)), frames, start="2023-11-20")
    assert (result.metrics["checkpoint"], result.metrics["seen_in_training"]) == ("mine.ckpt", True)
    assert result.metrics["nmae"] < result.metrics["baseline"]["nmae"]
