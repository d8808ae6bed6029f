"""A month of hours, the month's peak, and the error by lead. It needs ZOO_FLEETS."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from benchmarks import fleet_cases

import zoo
from studies.fleets import BAND
from studies.results_store import ROOT, ResultsStore, stitched, write_table
from zoo.data.time import clock
from zoo.evaluation.scores import errors
from zoo.pretrained.records import GLOBAL_V2

PAGE = "docs/horizons.md"
PERCENTILES = (np.arange(1, 100) / 100).tolist()
MONTHS = {"isone": 2013, "bigdeal_qualifying": 2006}
# The years that the pretrained weights haven't seen, with two years of load and weather before them.
PEAKS = {
    "isone": [2006, 2008, 2010, 2011, 2013],
    "tokyo": [2019, 2024],
    "victoria": [2014],
    "kerman": [2014, 2015, 2016],
    "new_york/NYISO": [2019],
    "spain": [2017, 2018],
    "bigdeal_qualifying": [2004, 2005, 2006],
    **{f"bigdeal/LDC{number}": [2017, 2018] for number in (1, 2, 3)},
}
_BY_LEAD = "isone", 2013


@cache
def series(name: str) -> zoo.LoadData:
    if name in ("isone", "tokyo", "victoria", "kerman"):
        return zoo.dataset(name)
    fleet = fleet_cases.whole(name.partition("/")[0])
    return fleet[name.partition("/")[2] or next(iter(fleet))]


def measure(store: ResultsStore) -> None:
    for name, year in MONTHS.items():
        store.run(f"{name} {year}", partial(_months, name, year), _lead_days, partial(against_last_year, series(name)))
    for name, years in PEAKS.items():
        store.run(f"{name} peaks", partial(_peaks, name, years), extras=peaks_passed)
    for span in ("24h", "48h"):
        store.run(f"first day of {span}", partial(_first_day, span), _lead_days)
    store.run("by lead", _by_lead, _lead_days)


def _months(name: str, year: int) -> zoo.BacktestResult:
    model = zoo.create("residual_ensemble", task="month_ahead")
    return zoo.backtest(model, series(name), start=f"{year}-01-01", end=f"{year}-12-31", quantiles=PERCENTILES)


def _peaks(name: str, years: list[int]) -> zoo.BacktestResult:
    data, model, results = series(name), zoo.load(GLOBAL_V2), []
    for year in years:
        end = min(f"{year}-12-31", f"{data.last:%Y-%m-%d}")
        results.append(zoo.backtest(model, data, task="month_ahead", start=f"{year}-01-01", end=end, quantiles=BAND))
    whole = stitched(results, lambda table: errors(table)["nmae"])
    return replace(whole, totals=pd.concat([one.totals for one in results]))


def _first_day(span: str) -> zoo.BacktestResult:
    name, year = _BY_LEAD
    model = zoo.load(GLOBAL_V2).clone(zoo.Task("day_ahead", horizon=None if span == "24h" else span))
    return zoo.backtest(model, series(name), start=f"{year}-01-01", end=f"{year}-12-31", quantiles=BAND)


def _by_lead() -> zoo.BacktestResult:
    """A live forecast every fifth day, with the true weather for the first week and scenarios after it."""
    (name, year), model, tables = _BY_LEAD, zoo.load(GLOBAL_V2), []
    data, task = series(name), zoo.Task("day_ahead", horizon="31d")
    for origin in pd.date_range(f"{year}-01-01", f"{year}-11-30", freq="5D", tz=data.start.tz):
        forecast = model.forecast(data.as_known_at(origin, origin + 7 * clock.DAY), task=task, quantiles=BAND)
        tables.append(forecast.assign(origin=origin, actual=data.frame["load"]).reset_index())
    first = zoo.backtest(model, data, task=task, start=f"{year}-01-01", end=f"{year}-01-01")
    return stitched([replace(first, forecasts=pd.concat(tables))], lambda table: errors(table)["nmae"])


def _lead_days(table: pd.DataFrame) -> pd.Series:
    return (
        clock.wall(pd.DatetimeIndex(table["timestamp"])) - clock.wall(pd.DatetimeIndex(table["origin"]))
    ).days.to_series() + 1


def against_last_year(data: zoo.LoadData, result: zoo.BacktestResult) -> dict[str, Any]:
    """Over levels that are symmetric about a half, the pinball loss of one number is half its absolute error."""
    table, load = result.forecasts, data.frame["load"].groupby(clock.wall(data.frame.index)).mean()
    earlier = load.reindex(clock.wall(pd.DatetimeIndex(table["timestamp"])) - pd.DateOffset(years=1)).to_numpy()
    table = table.assign(actual=table["actual"].where(np.isfinite(earlier)))
    theirs = (table["actual"] - earlier).abs().mean() / 2
    held = errors(table[["actual", "forecast", "q05", "q95"]])["coverage"]
    return {"pinball_ratio": errors(table)["pinball"] / theirs, "coverage_of_90": held}


def peaks_passed(result: zoo.BacktestResult) -> dict[str, Any]:
    peaks = result.totals.query("period == 'whole' and quantity == 'peak'").dropna(subset="actual")
    over, under = (peaks["actual"] > peaks["q90"]).sum(), (peaks["actual"] < peaks["q10"]).sum()
    return {"months": len(peaks), "over_q90": over, "under_q10": under}


def publish(store: ResultsStore) -> None:
    columns = ("mape", 2), ("pinball_ratio", 3), ("coverage_of_90", 1)
    rows = [
        [case, *(store.figure(case, column=key, digits=digits) for key, digits in columns)]
        for case in (f"{name} {year}" for name, year in MONTHS.items())
    ]
    write_table(PAGE, "months", ["Data", "MAPE", "Pinball loss over last year's", "In the 90% interval, %"], rows)

    months, over, under = (
        sum(store.values(f"{name} peaks", column=key)[0] for name in PEAKS)
        for key in ("months", "over_q90", "under_q10")
    )
    headings = ["Grids", "Months", "Peaks over their 90th percentile, %", "Under their 10th, %"]
    write_table(
        PAGE, "peaks", headings, [[len(PEAKS), f"{months:.0f}", *(f"{100 * n / months:.1f}" for n in (over, under))]]
    )

    figures = [
        store.figure(f"first day of {span}", part, digits=3)
        for span, part in (("24h", "1"), ("48h", "1"), ("48h", "2"))
    ]
    write_table(PAGE, "two-days", ["`day_ahead`", "First day of `48h`", "Second day"], [figures])
    _draw(store.parts("by lead", "mape"), store.parts("by lead", "coverage"))


def _draw(mape: pd.Series, coverage: pd.Series) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 2.9), layout="constrained")
    panels = (mape, "MAPE %", (0, None)), (coverage, "in the 90% interval, %", (50, 100))
    for axes, (values, label, limits) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.plot(values.index.astype(int), values.to_numpy(), "o-", color="#0b62a4", markersize=3)
        axes.axvspan(0.5, 7.5, color="#eef1f4", zorder=0)
        axes.text(4, 0.04, "weather known", transform=axes.get_xaxis_transform(), ha="center", size=8, color="#555")
        axes.set(xlabel="days ahead", ylabel=label, ylim=limits, xlim=(0.5, 31.5))
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(ROOT / "docs" / "images" / "by-lead.png", dpi=100)
