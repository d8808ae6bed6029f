"""Laws that every result obeys, on random combinations of the features. A new feature adds itself to `cases`."""

from dataclasses import dataclass, replace
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import zoo
from tests.forecasting.made_up import feeder, in_unit
from tests.models.quick import shipped
from zoo.pretrained.records import GLOBAL_V2

LEVELS = [0.1, 0.5, 0.9]
DAYS = 85


@dataclass(frozen=True)
class Case:
    model: str
    unit: str
    step: str
    zone: str | None
    end: str
    shape: str
    gaps: bool
    horizon: str
    delay: str | None
    limit: bool
    event: str | None

    @property
    def hours(self):
        return pd.Timedelta(self.step) / pd.Timedelta("1h")

    @property
    def task(self):
        return zoo.Task("day_ahead", horizon=self.horizon, delay=self.delay)

    def data(self, extra_days=0):
        """With `extra_days`, the same load and more."""
        per_kilowatt = {"kW": 1, "MW": 1e-3, "kWh": self.hours}[self.unit]
        end = pd.Timestamp(self.end) + pd.Timedelta(days=20)
        loads = {}
        for seed, name in enumerate("a" if self.shape == "one" else "ab"):
            load = feeder(100 + 50 * seed, DAYS + 20, seed, self.step, end, self.zone) * per_kilowatt
            if self.gaps:
                load.iloc[np.random.default_rng(seed).integers(0, len(load) // 2, 30)] = np.nan
            loads[name] = load[load.index.tz_localize(None) < pd.Timestamp(self.end) + pd.Timedelta(days=extra_days)]
        value = 1.2 if self.event == "scale" else 25 * per_kilowatt
        start = pd.Timestamp(self.end) - pd.Timedelta(days=9, hours=5)
        events = pd.DataFrame([{"start": start, "kind": self.event, "value": value}] if self.event else [])
        if self.event:
            is_after = loads["a"].index.tz_localize(None) >= start
            loads["a"] = loads["a"].mask(is_after, loads["a"] * value if self.event == "scale" else loads["a"] + value)
        if self.shape == "one":
            return in_unit(loads["a"], self.unit).rebuilt(events=events if self.event else None)
        if self.shape == "losses":
            loads["total"] = 1.06 * (loads["a"] + loads["b"])
        return zoo.Fleet(
            {name: in_unit(load, self.unit) for name, load in loads.items()},
            parents={} if self.shape == "flat" else dict.fromkeys("ab", "total"),
            limits={"a": 135 * per_kilowatt} if self.limit else {},
            events=events.assign(series="a") if self.event else None,
        )

    def fitted(self):
        if self.model == GLOBAL_V2:
            return shipped(GLOBAL_V2).for_task(self.task, LEVELS)
        return zoo.create(self.model, task=self.task, quantiles=LEVELS).fit(self.data())


cases = st.builds(
    Case,
    model=st.sampled_from(["seasonal_naive", "vanilla", "ensemble", GLOBAL_V2]),
    unit=st.sampled_from(["kW", "MW", "kWh"]),
    step=st.sampled_from(["15min", "30min", "1h"]),
    zone=st.sampled_from([None, "Europe/Berlin", "America/New_York"]),
    end=st.sampled_from(["2024-03-09", "2024-03-30", "2024-06-12", "2024-10-26"]),
    shape=st.sampled_from(["one", "flat", "summed", "losses"]),
    gaps=st.booleans(),
    horizon=st.sampled_from(["24h", "3d", "9d"]),
    delay=st.sampled_from([None, "48h"]),
    limit=st.booleans(),
    event=st.sampled_from([None, "add", "scale"]),
)


def by_series(table):
    if "series" not in table.index.names:
        return {"a": table}
    return {name: rows.droplevel("series") for name, rows in table.groupby("series")}


def check_quantiles_rise(forecast):
    assert (np.diff(forecast[["q10", "q50", "q90"]]) >= 0).all()


def check_parents_equal_their_parts(case, forecast):
    if case.shape in ("summed", "losses"):
        own = by_series(forecast)
        unmetered = own["total"].get("unmetered", 0)
        np.testing.assert_allclose(own["total"]["forecast"], own["a"]["forecast"] + own["b"]["forecast"] + unmetered)
        assert np.mean(unmetered / own["total"]["forecast"]) == pytest.approx(
            0.0566 * (case.shape == "losses"), abs=0.01
        )


def check_totals_equal_their_paths(case, model, forecast):
    paths = by_series(model.sample_paths(case.data()))
    if case.shape == "summed":
        np.testing.assert_allclose(paths["total"], paths["a"] + paths["b"], rtol=1e-4)
    for total in forecast.attrs.get("totals", ()):
        if total["period"] == "whole":
            name = total.get("series", "a")
            samples = paths[name].max() if total["quantity"] == "peak" else paths[name].sum()
            np.testing.assert_allclose([total["q10"], total["q90"]], samples.quantile([0.1, 0.9]), rtol=1e-4)
            if total["quantity"] == "peak" and case.shape != "one":
                record = forecast.attrs["series"][name]
                assert record["peak"] == total["forecast"]
                if "limit" in record:
                    assert record["chance_over_limit"] == pytest.approx((samples > record["limit"]).mean())


def check_the_unit_changes_nothing(case, forecast):
    other = replace(case, unit="kW")
    in_kilowatts = other.fitted().forecast(other.data())
    # An hour's kWh is its mean kW.
    loads = ["forecast", "q10", "q90"]
    np.testing.assert_allclose(forecast[loads] * (1000 if case.unit == "MW" else 1), in_kilowatts[loads], rtol=2e-3)
    if "chance_over_limit" in forecast:
        np.testing.assert_allclose(forecast["chance_over_limit"], in_kilowatts["chance_over_limit"], atol=0.01)


def check_a_checkpoint_changes_nothing(case, model, forecast):
    with TemporaryDirectory() as folder:
        model.save(f"{folder}/model.ckpt")
        assert zoo.load(f"{folder}/model.ckpt").forecast(case.data()).equals(forecast)


def check_a_backtest_gives_the_same(case, model, forecast):
    own = by_series(forecast)["a"]
    days = own.index.tz_localize(None).normalize()
    result = zoo.backtest(model, case.data(extra_days=20), start=days[0].date(), end=days[-1].date(), refit="never")
    rows = result.forecasts if case.shape == "one" else result.forecasts.query("series == 'a'")
    first = rows[rows["origin"] == rows["origin"].min()].set_index("timestamp")
    assert first.index.equals(own.index)
    np.testing.assert_allclose(first[["forecast", "q90"]], own[["forecast", "q90"]], rtol=2e-3)
    assert (first["actual"] / first["forecast"]).mean() == pytest.approx(1, abs=0.15)


def check_laws(case):
    model = case.fitted()
    forecast = model.forecast(case.data())
    check_quantiles_rise(forecast)
    check_parents_equal_their_parts(case, forecast)
    check_totals_equal_their_paths(case, model, forecast)
    check_a_backtest_gives_the_same(case, model, forecast)
    if case.unit != "kW":
        check_the_unit_changes_nothing(case, forecast)
    if case.model != GLOBAL_V2:
        check_a_checkpoint_changes_nothing(case, model, forecast)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None, phases=[Phase.generate])


@seeded(5)
@given(cases)
def test_the_laws_hold(case):
    check_laws(case)


@pytest.mark.slow
@seeded(40)
@given(cases)
def test_the_laws_hold_in_many_more_cases(case):
    check_laws(case)
