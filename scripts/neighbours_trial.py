"""Would a fleet's forecasts gain from what the other series did the day before? It needs ZOO_FLEETS.

The pretrained weights forecast half a validation year of the series that were set aside. A regression then corrects
each forecast by the day before's errors, the series' own and then also its neighbours'. It is fitted on the first half
of those days, and the errors on the second half are printed as a share of the uncorrected ones.
"""

import numpy as np
import pandas as pd
from benchmarks.fleet_cases import VALIDATIONS
from pretraining.corpus import part_set_aside

import zoo
from zoo.pretrained.records import GLOBAL_V2

_FLEETS = "europe", "gefcom2012", "substations", "buildings"
_DAYS = 182
_LARGEST = 3.0  # times a series' mean error; larger ones would rule a least-squares fit


def errors_of(name: str) -> np.ndarray:
    """`(days, hours, series)`, each series' over its mean size, and 0 in gaps."""
    case = VALIDATIONS[name]
    fleet, end = part_set_aside(case.fleet()), f"{pd.Timestamp(case.start) + pd.Timedelta(days=_DAYS):%Y-%m-%d}"
    rows = zoo.backtest(zoo.load(GLOBAL_V2), fleet, start=case.start, end=end).forecasts
    origins, times = (pd.to_datetime(rows[key], utc=True) for key in ("origin", "timestamp"))
    # Rounding gives the origins of all time zones the same day.
    days = (origins - origins.min()).dt.round("D")
    rows = rows.assign(day=days, lead=(times - origins) // pd.Timedelta(hours=1), error=rows.eval("actual - forecast"))
    table = rows.query("lead < 24").pivot_table("error", ["day", "lead"], "series", dropna=False)
    return (table / table.abs().mean()).fillna(0).to_numpy().reshape(-1, 24, table.shape[1])


def yesterday(errors: np.ndarray) -> list[np.ndarray]:
    """The error at the same hour, over the whole day, and in its last hours, which counts most for the first leads."""
    before, fading = errors[:-1], np.exp(-np.arange(24) / 6)[:, None]
    parts = before, before.mean(axis=1, keepdims=True), before[:, -3:].mean(axis=1, keepdims=True) * fading
    return [np.broadcast_to(part, before.shape) for part in parts]


def shares(errors: np.ndarray) -> dict[str, float]:
    half, clipped = len(errors) // 2, errors.clip(-_LARGEST, _LARGEST)
    # A neighbour counts by how alike its errors are.
    alike = np.corrcoef(clipped[:half].reshape(-1, errors.shape[2]).T).clip(min=1e-3) - np.eye(errors.shape[2])
    own, others, found = yesterday(clipped), yesterday(clipped @ (alike / alike.sum(axis=0))), {}
    for label, columns in {"own": own, "and the neighbours'": own + others}.items():
        x, tested = np.stack(columns, axis=-1), errors[1:][half:]
        weights = np.linalg.lstsq(x[:half].reshape(-1, len(columns)), clipped[1:][:half].ravel(), rcond=None)[0]
        found[label] = float(np.abs(tested - x[half:] @ weights).mean() / np.abs(tested).mean())
    return found


if __name__ == "__main__":
    print(pd.DataFrame({name: shares(errors_of(name)) for name in _FLEETS}).round(3).to_string())
