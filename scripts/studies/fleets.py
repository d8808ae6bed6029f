"""One shared model on five real fleets from ZOO_FLEETS, beside the first global weights, mlforecast and OpenSTEF."""

from dataclasses import replace
from functools import cache, partial

import pandas as pd
from benchmarks import fleet_cases
from benchmarks.fleet_cases import TESTS, Case
from benchmarks.fleet_peers import Peers

import zoo
from studies.results_store import ROOT, ResultsStore, write_table
from zoo.pretrained.records import GLOBAL

PAGE = "docs/fleets.md"
BAND = [0.05, 0.95]
PEERS = Peers(ROOT / "outputs" / "peers" / "environment", ROOT / "outputs" / "peers" / "forecasts")
_NEW_YORK = Case("new_york", "2016-01-01", "2019-01-01", "2019-12-31")


def by_series(forecasts: pd.DataFrame) -> pd.Series:
    return forecasts["series"]


@cache
def fleet_of(case: Case, each_station: bool = False) -> zoo.Fleet:
    return case.fleet(each_station=each_station)


def _measure_rivals(store: ResultsStore) -> None:
    for name, case in TESTS.items():
        store.run(f"{name} global", partial(_backtest, zoo.load(GLOBAL), case), by_series)
    for peer in ("mlforecast", "openstef"):
        for name, case in TESTS.items():
            store.run(f"{name} {peer}", partial(_peer, peer, case), by_series)


def measure(store: ResultsStore) -> None:
    for name, case in TESTS.items():
        store.run(f"{name} shared", partial(_backtest, zoo.create("residual_ensemble"), case, True), by_series)
    if not store.has("new_york reconciled", 0):
        fleet = fleet_of(_NEW_YORK)
        reconciled = _backtest(zoo.create("residual_ensemble"), _NEW_YORK)
        alone = zoo.backtest(reconciled.model, zoo.Fleet(dict(fleet)), quantiles=BAND, **_NEW_YORK.period)
        store.run("new_york alone", lambda: alone, by_series)
        store.run("new_york reconciled", lambda: reconciled, by_series)
    _measure_rivals(store)


def _backtest(model: zoo.Forecaster, case: Case, each_station: bool = False) -> zoo.BacktestResult:
    """A shared model finds each series' stations for itself. The others get their mean."""
    return zoo.backtest(model, fleet_of(case, each_station), quantiles=BAND, **case.period)


def _peer(peer: str, case: Case) -> zoo.BacktestResult:
    """Its forecasts, on the points of our own backtest."""
    fleet, theirs = fleet_of(case), getattr(PEERS, peer)(case, fleet_of(case))
    some = fleet.with_series({name: fleet[name] for name in theirs["series"].unique()})
    result = zoo.backtest(zoo.create("seasonal_naive"), some, **case.period)
    parts = [
        rows.assign(
            timestamp=rows["timestamp"].dt.tz_convert(zone).dt.tz_localize(None)
            if (zone := some[name].start.tz)
            else rows["timestamp"]
        )
        for name, rows in result.forecasts.groupby("series")
    ]
    table = pd.concat(parts)[["series", "timestamp", "actual"]].merge(theirs, "left", ["series", "timestamp"])
    facts = {"model": peer, "data_hash": fleet.hash(), "nmae": fleet_cases.error(table), "baseline": {"mape": None}}
    return replace(result, forecasts=table, metrics=result.metrics | facts)


def publish(store: ResultsStore) -> None:
    rows = []
    for name, case in TESTS.items():
        ours, first, trees, openstef = (
            store.parts(f"{name} {model}", "nmae") for model in ("shared", "global", "mlforecast", "openstef")
        )
        held = store.parts(f"{name} shared", "coverage")
        rows.append(
            [
                f"{name} {case.start[:4]}",
                *(f"{errors.mean():.2f}" for errors in (ours, first, trees)),
                f"{ours.mean() / first.mean():.3f}",
                f"{ours[openstef.index].mean():.2f} / {openstef.mean():.2f}",
                store.figure(f"{name} shared", column="coverage", digits=1),
                f"{(held >= 80).sum()} of {len(held)}",
            ]
        )
    headings = ["Fleet", "Shared model", "`global`", "mlforecast", "Shared over `global`", "Ours / OpenSTEF"]
    write_table(PAGE, "fleets", [*headings, "In the 90% interval, %", "Series with 80% or more"], rows)

    rows = []
    for level, marks in (
        ("The 11 zones", lambda names: names != "NYISO"),
        ("Their total", lambda names: names == "NYISO"),
    ):
        figures = [
            store.parts(f"new_york {way}", key) for key in ("nmae", "coverage") for way in ("alone", "reconciled")
        ]
        rows.append(
            [level, *(f"{one[marks(one.index)].mean():.{3 if place < 2 else 1}f}" for place, one in enumerate(figures))]
        )
    write_table(PAGE, "hierarchy", ["", "NMAE", "Reconciled", "In the 90% interval, %", "Reconciled"], rows)
