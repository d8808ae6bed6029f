"""Tables I to V of Shayeghi and others (2009), and the model's defaults."""

import numpy as np
import pandas as pd

import zoo
from studies.residual_ensemble import CASES
from studies.results_store import ResultsStore, write_table, year
from zoo.data.panel_series import as_panel_series
from zoo.data.schedule import Schedule, backtest_schedule
from zoo.forecasting.blocks import blocks_of
from zoo.forecasting.pipeline import Pipeline
from zoo.forecasting.plan import Plan
from zoo.models.genetic_mlp.day_classes import CLASSES, day_classes, holiday_names

PAGE = "docs/models/genetic_mlp.md"
SEEDS = range(3)
YEARS = {"bakhtar": 2016, "isone": 2008}
VARIANTS = {
    "paper's settings, sgd": "experiment=bakhtar_genetic optimizer=sgd",
    "paper's settings, ga": "experiment=bakhtar_genetic",
    "defaults, sgd": "model=genetic_mlp optimizer=sgd",
    "defaults": "model=genetic_mlp",
}
# The paper's MAPE with back-propagation and with the GA. Its second class is the mean of four sample days.
PAPER = dict(zip(CLASSES, [(0.98, 0.94), (1.61, 1.24), (1.42, 1.27), (1.17, 1.07)], strict=False))
PAPER_PEAKS = 0.36, 0.12  # the means of table IV
CORRELATIONS = {  # with the next day, and with the same day a week later
    "Saturday": (0.9879, 0.9905),
    "Sunday": (0.9937, 0.9937),
    "Monday": (0.9953, 0.9954),
    "Tuesday": (0.9950, 0.9902),
    "Wednesday": (0.9852, 0.9900),
    "Thursday": (0.9793, 0.9893),
    "Friday": (0.9411, 0.9773),
}
# Each special day's date in 2016, its correlations in table II, and its errors with BP and the GA in table V.
SPECIAL_DAYS = {
    "Gorban festival": ("2016-09-12", (0.9581, 0.9895, 0.9670), (2.39, 1.97)),
    "22 Bahman": ("2016-02-11", (0.9959, 0.9843, 0.9938), (1.71, 1.47)),
}
SAMPLE_DAY_MAPE = 1.62  # the most among the paper's sample days


def by_class(result: zoo.BacktestResult, data: zoo.LoadData) -> list[pd.Series]:
    row_day, days = pd.DatetimeIndex(result.forecasts["timestamp"]).normalize().factorize()
    special = pd.Series(days.strftime("%F")[row_day]).map({day: name for name, (day, _, _) in SPECIAL_DAYS.items()})
    return [pd.Series(np.array(CLASSES)[day_classes(data.calendar.describe(days))][row_day]), special]


def peak_error(result: zoo.BacktestResult) -> dict[str, float]:
    """Of the 25th output."""
    model, data = result.model, zoo.dataset(result.metrics["data"])
    schedule = Schedule(backtest_schedule(model.task, data), model.task.resolution)
    batches = blocks_of(Pipeline(model.requires_grad_(False)), Plan(as_panel_series(data), schedule))
    peaks = np.concatenate([model.whole_days(batch.cuts)[np.unique(batch.rows), 0, -1] for batch in batches])
    return {"peak_mape": 100 * (peaks / result.forecasts.groupby("origin")["actual"].max() - 1).abs().mean()}


def extras(result: zoo.BacktestResult) -> dict[str, float]:
    """With the percentage of days that are as good as the paper's sample days."""
    table = result.forecasts
    daily = 100 * (table["forecast"] / table["actual"] - 1).abs().groupby(table["origin"]).mean()
    return peak_error(result) | {"good_days": 100 * (daily <= SAMPLE_DAY_MAPE).mean()}


def measure(store: ResultsStore) -> None:
    for name, number in YEARS.items():
        for variant, overrides in VARIANTS.items():
            store.backtest(f"{name} {variant}", f"{overrides} data={name} {year(number)}", SEEDS, by_class, extras)
    for case, (name, first, last) in CASES.items():  # the leaderboard's
        store.backtest(case, f"data={name} model=genetic_mlp {year(first, last)}")


def publish(store: ResultsStore) -> None:
    for name in YEARS:
        cases = [f"{name} {variant}" for variant in VARIANTS]
        rows = [
            [
                kind,
                " / ".join(f"{mape:.2f}" for mape in PAPER.get(kind, ())),
                *(store.figure(case, kind) for case in cases),
            ]
            for kind in CLASSES
        ]
        rows.append([f"all (naive {store.figure(cases[0], column='baseline_mape')})", "", *map(store.figure, cases)])
        rows.append(
            ["the peak", "{} / {}".format(*PAPER_PEAKS), *(store.figure(case, column="peak_mape") for case in cases)]
        )
        write_table(PAGE, name, ["Days", "Paper, BP / GA", *VARIANTS], rows)

    cases = [f"bakhtar paper's settings, {optimizer}" for optimizer in ("sgd", "ga")]
    rows = [
        [name, *(f"{theirs:.2f} / {store.figure(case, name)}" for theirs, case in zip(paper, cases, strict=True))]
        for name, (_, _, paper) in SPECIAL_DAYS.items()
    ]
    rows.append(
        [
            f"% of all days within {SAMPLE_DAY_MAPE}",
            *(store.figure(case, column="good_days", digits=0) for case in cases),
        ]
    )
    write_table(PAGE, "special days", ["Day", "BP", "GA"], rows)

    history = zoo.dataset("bakhtar").before(pd.Timestamp("2016-01-01"))
    ours, special = zoo.create("genetic_mlp", generations=[1, 1]).fit(history).day_correlations()
    rows = [
        [
            f"With {column}",
            *(f"{paper[place]:.3f} / {ours.loc[day, column]:.3f}" for day, paper in CORRELATIONS.items()),
        ]
        for place, column in enumerate(("D+1", "D+7"))
    ]
    write_table(PAGE, "correlations", ["", *CORRELATIONS], rows)

    calendar, rows = zoo.dataset("bakhtar").calendar, []
    for name, (day, paper, _) in SPECIAL_DAYS.items():
        own = special.loc[holiday_names(calendar.describe(pd.DatetimeIndex([day])))[0][0]]
        rows.append([name, *(f"{theirs:.3f} / {value:.3f}" for theirs, value in zip(paper, own, strict=True))])
    write_table(PAGE, "special correlations", ["Day", "The day before", "The last Friday", "A year before"], rows)
