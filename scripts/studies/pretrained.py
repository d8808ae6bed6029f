"""The second global weights on the load that was set aside, and what to do with how much history.

It needs ZOO_FLEETS, and the studies `fleets` and `residual_ensemble`.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from benchmarks import fleet_cases
from benchmarks.fleet_cases import TESTS
from pretraining.corpus import names_set_aside, part_set_aside
from pretraining.shipped import write_record

import zoo
from studies.fleets import BAND, by_series, fleet_of
from studies.results_store import ResultsStore, stitched, write_table, year
from zoo.data.time import clock
from zoo.pretrained.choice import AFRESH_FROM_DAYS, PRETRAINED_SHARE
from zoo.pretrained.records import GLOBAL, GLOBAL_V2, records

PAGE = "docs/pretrained.md"
WEIGHTS = {"global": GLOBAL, "global_v2": GLOBAL_V2}
GRIDS = {"victoria": 2014, "kerman": 2016}
DAYS = 30, 180, 1095
WAYS = "as they are", "tuned", "afresh", "averaged"
# Load that was set aside, and the first day of a quarter that is in no test period.
VALIDATIONS = {
    "kerman": "2015-01-01",
    "bigdeal_qualifying": "2005-07-01",
    "gefcom2012": "2006-10-01",
    "substations": "2018-01-01",
    "buildings": "2018-04-01",
}
_SHORT_DAYS, _DAYS_APART = 14, 15


def measure(store: ResultsStore) -> None:
    for name, case in TESTS.items():
        store.run(f"{name} global_v2", partial(_no_fit, GLOBAL_V2, name), by_series)
        for label, weights in WEIGHTS.items():
            store.run(f"{name} {label}, two weeks", partial(_from_two_weeks, weights, name), by_series)
            if case.weather:
                blind = partial(_no_fit, weights, name, weather="none", months=[1, 4, 7, 10])
                store.run(f"{name} {label}, no weather", blind, by_series)
    for name, number in GRIDS.items():
        store.backtest(f"{name} global_v2", f"data={name} checkpoint={GLOBAL_V2} {year(number)}")
        store.run(f"{name} default", partial(_default, name, number))
    measure_history(store)


def measure_history(store: ResultsStore) -> None:
    for name, start in VALIDATIONS.items():
        data = zoo.dataset(name) if name in GRIDS else _complete_series(name, start)
        for days in DAYS:
            for way in WAYS if days >= AFRESH_FROM_DAYS else WAYS[:-1]:
                store.run(f"{name} {way}, {days} days", partial(_after, data, start, days, way))


def _set_aside(name: str) -> zoo.Fleet:
    return part_set_aside(fleet_of(TESTS[name]))


def _no_fit(weights: str, name: str, **options: Any) -> zoo.BacktestResult:
    return zoo.backtest(zoo.load(weights), _set_aside(name), quantiles=BAND, **TESTS[name].period, **options)


def _default(name: str, number: int) -> zoo.BacktestResult:
    data = zoo.dataset(name)
    model = zoo.best_model(data.before(pd.Timestamp(number, 1, 1, tz=data.start.tz)))
    return zoo.backtest(model, data, start=f"{number}-01-01", end=f"{number}-12-31", quantiles=BAND)


def _from_two_weeks(weights: str, name: str) -> zoo.BacktestResult:
    fleet, model, results = _set_aside(name), zoo.load(weights), []
    for day in pd.date_range(TESTS[name].start, TESTS[name].end, freq=f"{_DAYS_APART}D"):
        first, last = (f"{day + days * clock.DAY:%Y-%m-%d}" for days in (-_SHORT_DAYS, 0))
        cut = {key: data.with_frame(data.frame.loc[first:last]) for key, data in fleet.items()}
        cut = {key: data for key, data in cut.items() if data.frame["load"].notna().mean() > 0.9}
        results.append(zoo.backtest(model, fleet.with_series(cut), quantiles=BAND, start=last, end=last))
    return stitched(results, fleet_cases.error)


def _complete_series(name: str, start: str) -> zoo.LoadData:
    """The first of those set aside that is complete."""
    first, end = (f"{pd.Timestamp(start) + days * clock.DAY:%Y-%m-%d}" for days in (-max(DAYS), 91))
    fleet = fleet_cases.Case(name, first, start, end).fleet()
    return next(fleet[key] for key in names_set_aside(name) if key in fleet)


def _after(data: zoo.LoadData, start: str, days: int, way: str) -> zoo.BacktestResult:
    first = pd.Timestamp(start, tz=data.start.tz)
    shares = {"afresh": 0.0, "averaged": PRETRAINED_SHARE}
    model = zoo.create("residual_ensemble", pretrained_share=shares[way]) if way in shares else zoo.load(GLOBAL_V2)
    data = data.since(first - days * clock.DAY)
    if way == "tuned":
        model.fit(data.before(first))
    return zoo.backtest(model, data, start=start, end=f"{first + 90 * clock.DAY:%Y-%m-%d}", quantiles=BAND)


def publish(store: ResultsStore) -> None:
    rivals, rows, on_record = ResultsStore("fleets"), [], []
    for name, case in TESTS.items():
        ours, held = store.parts(f"{name} global_v2", "nmae"), store.values(f"{name} global_v2", column="coverage")[0]
        first = rivals.parts(f"{name} global", "nmae")[ours.index].mean()
        trees = rivals.parts(f"{name} mlforecast", "nmae")[ours.index].mean()
        ratios = [
            _ratio(store, name, "two weeks"),
            _ratio(store, name, "no weather") if case.weather else "none",
        ]
        figures = f"{ours.mean():.2f}", f"{first:.2f}", f"{ours.mean() / first:.3f}", f"{trees:.2f}", f"{held:.1f}"
        rows.append([f"{name} {case.start[:4]}, {len(ours)} series", *figures, *ratios])
        on_record.append(
            {
                "on": f"{rows[-1][0]} set aside, with no fit",
                "nmae": round(ours.mean(), 2),
                "coverage_of_90": round(held, 1),
            }
        )
    headings = ["Set aside", "`global_v2`", "`global`", "Ratio", "mlforecast", "In the 90% interval, %"]
    write_table(PAGE, "set-aside", [*headings, "Ratio from two weeks", "Ratio with no weather"], rows)
    write_record(GLOBAL_V2, records()[GLOBAL_V2] | {"errors": on_record})

    fresh, rows = ResultsStore("residual_ensemble"), []
    for name, number in GRIDS.items():
        own = (store.figure(f"{name} {way}") for way in ("global_v2", "default"))
        rows.append([f"{name} {number}", *own, fresh.figure(f"{name} {number}")])
    write_table(PAGE, "grids", ["MAPE", "As they are", "With no model named", "A fresh fit"], rows)
    write_table(PAGE, "history", ["Days of history", *DAYS], history_rows(store))


def history_rows(store: ResultsStore) -> list[list[str]]:
    def shares(way: str, days: int) -> list[float]:
        cases = [[f"{name} {one}, {days} days" for one in (way, WAYS[0])] for name in VALIDATIONS]
        return [np.divide(*(store.values(case, column="nmae")[0] for case in pair)) for pair in cases]

    def summed_up(values: list[float]) -> str:
        return f"{np.median(values):.2f} ({min(values):.2f}–{max(values):.2f})"

    rows = [[way.capitalize(), *(summed_up(shares(way, days)) for days in DAYS)] for way in WAYS[1:-1]]
    return [*rows, ["Afresh, averaged with the weights", "", "", summed_up(shares(WAYS[-1], DAYS[-1]))]]


def _ratio(store: ResultsStore, name: str, condition: str) -> str:
    first, second = (store.values(f"{name} {label}, {condition}", column="nmae")[0] for label in WEIGHTS)
    return f"{second / first:.3f}"
