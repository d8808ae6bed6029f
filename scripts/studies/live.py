"""Forecasts issued at 10:00 the day before: on real weather forecasts, and beside the operators' own.

It needs ZOO_FLEETS.
"""

from functools import cache, partial
from typing import Any

import pandas as pd
from benchmarks import fleet_cases

import zoo
from studies.fleets import BAND, by_series
from studies.results_store import ResultsStore, write_table
from zoo.data.panel import as_panel
from zoo.pretrained.choice import choose

PAGE = "docs/live-conditions.md"
BIGDEAL = {"start": "2018-03-01", "end": "2018-10-31"}
# Each operator's set and series, the first year of its history, and the test year.
OPERATORS = {
    "Spain": ("spain", "ES", 2015, 2018),
    "ERCO": ("us_2015", "ERCO", 2015, 2019),
    "NYISO": ("new_york", "NYISO", 2013, 2019),
}
WAYS = {"alone": False, "combined": True}


def measure(store: ResultsStore) -> None:
    for weather in ("forecast", "observed"):
        store.run(f"bigdeal {weather}", partial(_bigdeal, weather), by_series)
    for way, combine in WAYS.items():
        for operator in OPERATORS:
            store.run(f"{operator} {way}", partial(_operator, operator, combine), extras=_incumbent)
        store.run(f"us_2015 {way}", partial(_areas, combine), by_series, _incumbent)


def at_ten(data: zoo.LoadData | zoo.Fleet, start: str, end: str, **options: Any) -> zoo.BacktestResult:
    """With the model that the commands take when none is named."""
    task = zoo.Task("day_ahead", issue_time="10:00", **options)
    model, *_ = choose(as_panel(data), zoo.create("residual_ensemble", task=task))
    return zoo.backtest(model.clone(task), data, start=start, end=end, quantiles=BAND)


@cache
def live_set(name: str) -> zoo.Fleet:
    return fleet_cases.whole(name, live=True)


def _bigdeal(weather: str) -> zoo.BacktestResult:
    return at_ten(live_set("bigdeal"), **BIGDEAL, weather=weather)


def _operator(operator: str, combine: bool) -> zoo.BacktestResult:
    name, key, first, test = OPERATORS[operator]
    return at_ten(_years(live_set(name)[key], first, test), f"{test}-01-01", f"{test}-12-31", combine=combine)


def _areas(combine: bool) -> zoo.BacktestResult:
    areas = {key: data for key, data in live_set("us_2015").items() if "incumbent" in data.frame}
    tested = {key: data for key, data in areas.items() if data.frame.loc["2019":"2019", "load"].count() > 4380}
    fleet = zoo.Fleet({key: _years(data, 2017, 2019) for key, data in tested.items()}, name="us_2015")
    return at_ten(fleet, "2019-01-01", "2019-12-31", combine=combine)


def _years(data: zoo.LoadData, first: int, last: int) -> zoo.LoadData:
    return data.with_frame(data.frame.loc[str(first) : str(last)])


def _incumbent(result: zoo.BacktestResult) -> dict[str, Any]:
    theirs = result.metrics["incumbent"]
    figures = {"operator_mape": theirs["mape"], "ours_mape": theirs["ours"]["mape"], "p_value": theirs["p_value"]}
    if "series" not in theirs:
        return figures
    rows = result.series.dropna(subset="beats_incumbent")
    beaten, clear = rows["beats_incumbent"].astype(bool), pd.to_numeric(rows["p_value"]) < 0.05
    return figures | {
        "areas": len(rows),
        "beaten": beaten.sum(),
        "clearly_beaten": (beaten & clear).sum(),
        "clearly_lost": (~beaten & clear).sum(),
    }


def publish(store: ResultsStore) -> None:
    observed, real, held = (
        store.parts(f"bigdeal {weather}", column)
        for weather, column in (("observed", "mape"), ("forecast", "mape"), ("forecast", "coverage"))
    )
    rows = [[name, f"{observed[name]:.2f}", f"{real[name]:.2f}", f"{held[name]:.1f}"] for name in real.index]
    write_table(
        PAGE, "weather", ["Utility", "On observed weather", "On real forecasts", "In their 90% interval, %"], rows
    )

    rows = [
        [
            f"{operator} {test}",
            store.figure(f"{operator} alone", column="operator_mape"),
            *(store.figure(f"{operator} {way}", column="ours_mape") for way in WAYS),
            store.figure(f"{operator} combined", column="coverage", digits=1),
        ]
        for operator, (*_, test) in OPERATORS.items()
    ]
    write_table(PAGE, "operators", ["Grid", "The operator", "Ours alone", "Combined", "In its 90% interval, %"], rows)

    columns = "areas", "beaten", "clearly_beaten", "clearly_lost"
    rows = [
        [way.capitalize(), *(store.figure(f"us_2015 {way}", column=key, digits=0) for key in columns)] for way in WAYS
    ]
    write_table(PAGE, "areas", ["Ours", "Areas", "Better", "Better, p < 0.05", "Worse, p < 0.05"], rows)
