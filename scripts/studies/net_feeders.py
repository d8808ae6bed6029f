"""Feeders with wind and sun, from ZOO_FLEETS: a day ahead with that weather as covariates, and the next minutes."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import zoo
from studies.results_store import Extras, ResultsStore, write_table
from zoo.pretrained.records import GLOBAL_V2

PAGE = "docs/what-you-know.md"
_LEFT_OUT = "WLS"
_TEST_DAYS = 28
_HIGHEST_IRRADIANCE = 600  # the files' own scale isn't known
_MINUTES = 15, 30, 60, 120, 240


def measure(store: ResultsStore) -> None:
    for name, frame in _frames().items():
        end = frame.index[frame["load"].notna()][-1].date() - pd.Timedelta(days=2)
        backtest = partial(zoo.backtest, zoo.load(GLOBAL_V2), start=end - pd.Timedelta(days=_TEST_DAYS - 1), end=end)
        plain = zoo.LoadData(frame.drop(columns=["wind", "irradiance"]), country="NL", name=name)
        _run(store, f"{name} without", partial(backtest, plain))
        _run(store, f"{name} with", partial(backtest, zoo.LoadData(frame, country="NL", name=name)))
        next_hours = partial(backtest, plain, task="hours_ahead", step="15min", horizon="4h")
        _run(store, f"{name} next hours", next_hours, partial(_against_the_last_reading, plain))


def _run(
    store: ResultsStore, case: str, backtest: Callable[[], zoo.BacktestResult], extras: Extras | None = None
) -> None:
    """The weights were trained on these feeders, so only ratios are published, and the page says so."""
    if not store.has(case, 0):
        result = backtest()
        own = {"mae": result.metrics["mae"], **(extras(result) if extras else {})}
        store.add(case, "python scripts/reproduce.py net_feeders", result, None, extras=own)


def _frames() -> dict[str, pd.DataFrame]:
    folder = Path(os.environ["ZOO_FLEETS"]) / "net_feeders"
    load, temperature, weather = (
        pd.read_parquet(folder / f"{name}.parquet").set_index("timestamp")
        for name in ("load", "temperature", "weather")
    )
    frames = {}
    for name in load.columns.drop(_LEFT_OUT):
        radiation = weather[f"{name}_radiation"]
        columns = {
            "load": load[name],
            "wind": weather[f"{name}_windspeed_100m"],
            "irradiance": radiation * _HIGHEST_IRRADIANCE / radiation.max(),
        }
        frame = pd.DataFrame(columns | ({"temperature": temperature[name]} if name in temperature else {}))
        frames[name] = frame.loc[: load[name].last_valid_index()]
    return frames


def _against_the_last_reading(data: zoo.LoadData, result: zoo.BacktestResult) -> dict[str, float]:
    rows = result.forecasts.assign(last=data.frame["load"].shift()[result.forecasts["origin"]].to_numpy()).dropna()
    errors = rows[["forecast", "last"]].sub(rows["actual"], axis=0).abs()
    by_lead = errors.groupby((rows["timestamp"] - rows["origin"] + data.step) // pd.Timedelta(minutes=1)).mean()
    return {f"ratio_{minutes}": ratio for minutes, ratio in (by_lead["forecast"] / by_lead["last"]).items()}


def publish(store: ResultsStore) -> None:
    names = [case.removesuffix(" with") for case in store.rows["case"] if case.endswith(" with")]

    def figures(case: str, column: str) -> np.ndarray:
        return np.array([store.values(f"{name} {case}", column=column)[0] for name in names])

    def row(label: str, ratios: np.ndarray) -> list[str]:
        return [label, *(f"{ratio:.2f}" for ratio in (ratios.mean(), ratios.min(), ratios.max()))]

    rows = [
        row("A day ahead, against the same without wind and sun", figures("with", "mae") / figures("without", "mae"))
    ]
    for minutes in _MINUTES:
        rows.append(
            row(f"{minutes} minutes ahead, against the last reading", figures("next hours", f"ratio_{minutes}"))
        )
    write_table(PAGE, "net-feeders", ["Ratio of the MAE", f"Mean of {len(names)} feeders", "Best", "Worst"], rows)
