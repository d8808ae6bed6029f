"""Inputs from the clock and the calendar."""

import numpy as np
import pandas as pd

from zoo.features.tabular.rows import Columns, Rows


def calendar_inputs(rows: Rows) -> Columns:
    cuts, per_day = rows.cuts, rows.cuts.per_day
    days = {name: cuts.day(slots) for name, slots in rows.references.items()}
    holiday, weekend, workday, position = (
        cuts.calendar[name].to_numpy() for name in ("holiday", "weekend", "workday", "week_position")
    )
    before, after = (cuts.day(rows.target + shift * per_day) for shift in (-1, 1))
    hour, ahead = rows.target % per_day * 24 / per_day, rows.offsets * 24 / per_day
    dates = pd.DatetimeIndex(cuts.calendar.index)
    from_new_year = ((dates.day_of_year + 182) % (365 + dates.is_leap_year) - 183).to_numpy()
    year_end = (from_new_year >= -8) & (from_new_year <= 2)
    daily_effect = rows.effects.reshape(-1, per_day).mean(axis=1)

    columns = {
        **{f"hour {one}": np.maximum(1 - np.abs(hour - one), 0) for one in range(24)},
        **_circle("hour", hour / 24, 2),
        **_circle("origin", rows.last % per_day / per_day, 1),
        **{f"weekday {one}": position[days["target"]] == one for one in range(7)},
        "lead": np.log1p(ahead) / 2,
        "days ahead": np.log1p(rows.offsets // per_day),
        "soon": np.exp(-ahead / 2),
        "step": np.array(np.log(24 / per_day)),
        "holiday before": holiday[before],
        "holiday after": holiday[after],
        "holiday before the day": holiday[cuts.day(rows.references["day"] - per_day)],
        "bridge": workday[days["target"]] & ~workday[before] & ~workday[after],
        "last workday": workday[cuts.day(rows.last)],
    }
    for name, day in days.items():
        columns |= {
            f"{name} holiday": holiday[day] & ~weekend[day],
            f"{name} workday": workday[day],
            f"{name} year end": year_end[day],
            f"{name} effect": rows.effect(rows.references[name]) * 4,
            f"{name} daily effect": daily_effect[day] / rows.window.unit * 4,
        }
    return columns | {"weekend holiday": (holiday & weekend)[days["target"]], "last effect": rows.effect(rows.last) * 4}


def season_inputs(rows: Rows) -> Columns:
    day_of_year = pd.DatetimeIndex(rows.cuts.calendar.index).day_of_year.to_numpy()
    return _circle("year", day_of_year[rows.cuts.day(rows.target)] / 365.25, 2)


def _circle(name: str, turns: np.ndarray, harmonics: int) -> Columns:
    return {
        f"{name} {wave.__name__} {harmonic}": wave(2 * np.pi * harmonic * turns)
        for harmonic in range(1, harmonics + 1)
        for wave in (np.sin, np.cos)
    }
