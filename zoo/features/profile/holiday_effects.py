"""How far holidays, the days around them and certain dates move the load, learned from earlier years."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.sparse.linalg import splu

from zoo.data.timeline import Timeline
from zoo.features.holidays import holiday_names

# The ridge penalty for each kind of key, in occurrences of that day with no effect.
_PENALTY = {"any": 0.5, "holiday": 0.3, "near": 1.5, "date": 2.0, "days": 1.0}
_CLEAR_OF_NOISE = 6.0  # how many times the median residual a key must stand to be kept
_WEEKEND_SHARE, _WEEKEND_OWN = 0.6, 0.7  # of a key's effect on a weekend, and of what weekends add to it
_SPAN = 3  # days between the keys that nearby dates share
_REACH = 2  # days on either side of a holiday
_KNOTS = 12  # an effect is kept at this many times of day
_FEWEST_DAYS = 120

DayEffects = dict[str, list[float]]
DAYS_AHEAD = _REACH


class SpecialDays:
    """What is special about each day of a calendar: `design` is its share in each key's effect, `(days, keys)`."""

    def __init__(self, calendar: pd.DataFrame) -> None:
        (days, keys, shares), names = _keys(calendar)
        # A weekend takes a part of each effect, and has one of its own besides.
        weekend = calendar["weekend"].to_numpy()[days]
        shares = np.r_[np.where(weekend, _WEEKEND_SHARE, 1) * shares, _WEEKEND_OWN * shares[weekend]]
        used, columns = np.unique(np.r_[2 * keys, 2 * keys[weekend] + 1], return_inverse=True)
        self.names = np.array([names[key // 2] + " at the weekend" * (key % 2) for key in used.tolist()], dtype=object)
        self.design = sparse.csr_array((shares, (np.r_[days, days[weekend]], columns)), (len(calendar), len(used)))
        self.penalties = np.array([_PENALTY[name.partition(" ")[0]] for name in self.names])

    def learn(self, residuals: np.ndarray, first_day: int = 0, fewest: int = _FEWEST_DAYS) -> DayEffects:
        """The effects as fractions of the load, from the `residuals` of the days from `first_day` on."""
        usable = np.flatnonzero(np.isfinite(residuals).all(axis=1))
        if len(usable) < fewest:
            return {}
        x, y, penalties = self.design[first_day + usable], residuals[usable], self.penalties
        gram, moments = x.T @ x, x.T @ y
        counts = gram.diagonal()
        # Most dates are ordinary: keep the keys that stand clear of the noise, and let them take the whole effect.
        size = (
            np.abs(_ridge(gram, penalties, moments)).mean(axis=1)
            * (counts + penalties)
            / np.sqrt(np.maximum(counts, 1))
        )
        kept = np.flatnonzero((size > _CLEAR_OF_NOISE * np.median(np.abs(y).mean(axis=1))) | (penalties < 1))
        effects = _ridge(gram[kept][:, kept], penalties[kept] / 2, moments[kept]).round(4)
        return {name: row.tolist() for name, row in zip(self.names[kept], effects, strict=True) if row.any()}

    def expected(self, effects: DayEffects) -> np.ndarray:
        """Each day's effect, `(days, knots)`."""
        table = np.zeros((len(self.names), _KNOTS))
        for key in np.flatnonzero([name in effects for name in self.names.tolist()]):
            table[key] = effects[self.names[key]]
        return self.design @ table


def by_slot(table: np.ndarray, per_day: int) -> np.ndarray:
    """Values for equal parts of each day, `(days, parts)`, interpolated or averaged to `(days, per_day)`."""
    parts = table.shape[1]
    if parts == per_day:
        return table
    if parts % per_day == 0:
        return table.reshape(len(table), per_day, -1).mean(axis=2)
    places = (np.arange(per_day) + 0.5) * parts / per_day - 0.5
    return table @ np.array([np.interp(places, np.arange(parts), one) for one in np.eye(parts)])


def _ridge(gram: sparse.sparray, penalties: np.ndarray, moments: np.ndarray) -> np.ndarray:
    if not len(penalties):
        return moments
    return splu((gram + sparse.diags_array(penalties)).tocsc(), permc_spec="MMD_AT_PLUS_A").solve(moments)


def _keys(calendar: pd.DataFrame) -> tuple[tuple[np.ndarray, ...], list[str]]:
    """Days, the numbers of the keys that they have, and their shares in those; and the keys' names."""
    dates, spans, pairs = pd.DatetimeIndex(calendar.index), 365 // _SPAN, _holiday_keys(calendar)
    numbers, named = pd.factorize(np.array([name for _, name in pairs], dtype=object))
    span, part = np.divmod((dates.day_of_year - (dates.is_leap_year & (dates.month > 2))).to_numpy() / _SPAN, 1)
    date = (dates.month.to_numpy() - 1) * 31 + dates.day.to_numpy() - 1
    days = np.r_[np.tile(np.arange(len(dates)), 3), [day for day, _ in pairs]].astype(int)
    keys = np.r_[span % spans, (span + 1) % spans, spans + date, spans + 12 * 31 + numbers].astype(int)
    names = [f"days {number}" for number in range(spans)]
    names += [f"date {month}-{day}" for month in range(1, 13) for day in range(1, 32)]
    return (days, keys, np.r_[1 - part, part, np.ones(len(dates) + len(pairs))]), [*names, *named]


def _holiday_keys(calendar: pd.DataFrame) -> list[tuple[int, str]]:
    """Each holiday, each day near one and each bridge day, with a key that it has."""
    names, pairs = holiday_names(calendar), []
    for day, own in enumerate(names):
        if own:
            pairs += [(day, key) for key in ("any holiday", *(f"holiday {name}" for name in own))]
            near = [
                other for other in range(max(day - _REACH, 0), day + _REACH + 1) if names[other : other + 1] == [[]]
            ]
            stems = "any holiday", *(f"near {name}" for name in own)
            pairs += [(other, f"{stem} {other - day:+}") for other in near for stem in stems]
    working = np.pad(calendar["workday"].to_numpy(), 1, constant_values=True)
    bridges = np.flatnonzero(working[1:-1] & ~working[:-2] & ~working[2:]).tolist()
    return list(dict.fromkeys(pairs + [(day, "any bridge") for day in bridges]))


def relative_load(timeline: Timeline, parts: int) -> np.ndarray:
    """The load on a scale where a difference is a fraction of the season's level, `(days, parts)`."""
    load = timeline.load.reshape(len(timeline.calendar), -1)
    load = np.where((load == 0).all(axis=1, keepdims=True), np.nan, load)  # a day of zeros is a meter that was off
    size = np.nanmean(np.abs(load)) if np.isfinite(load).any() else 1.0
    load = by_slot(load, parts) / (size or 1.0)
    if (load <= 0.25).sum() < 0.01 * np.isfinite(load).sum():
        return np.log(load.clip(0.05))
    level = pd.Series(np.abs(load).mean(axis=1)).rolling(29, center=True, min_periods=1).median().to_numpy()
    return load / level.clip(0.05)[:, None]


def residuals(timeline: Timeline) -> np.ndarray:
    """The load less what the weekday, the weather and the weeks around it explain, `(days, knots)`."""
    days, load = len(timeline.calendar), relative_load(timeline, _KNOTS)
    number = np.arange(days)[:, None]
    weekday = np.eye(7)[timeline.calendar["week_position"].to_numpy()]
    yearly = np.exp(2j * np.pi * number / 365.25)
    columns = [weekday, weekday * yearly.real, weekday * yearly.imag]
    columns.append(np.maximum(1 - np.abs(number - np.arange(0, days + 90, 90)) / 90, 0))
    if timeline.weather.stations:
        mean = pd.Series(timeline.weather.mean.mean(axis=1))
        for degrees in (timeline.weather.high.mean(axis=1), mean.to_numpy(), mean.ewm(halflife=1).mean().to_numpy()):
            columns.append(np.maximum(degrees[:, None] - np.quantile(degrees, [0, 0.25, 0.5, 0.7, 0.85]), 0) / 10)
    design = np.hstack(columns)

    ordinary = np.isfinite(load).all(axis=1) & ~timeline.calendar["holiday"].to_numpy()
    if ordinary.sum() < _FEWEST_DAYS / 2:
        return np.full_like(load, np.nan)
    for _ in range(2):  # the second time without the odd days that the first found
        x = design[ordinary]
        errors = load - design @ np.linalg.solve(x.T @ x + 0.01 * np.eye(x.shape[1]), x.T @ load[ordinary])
        daily = np.abs(errors.mean(axis=1))
        ordinary &= daily <= 4 * np.median(daily[ordinary])
    return (errors - _median_around(np.where(ordinary[:, None], errors, np.nan))).clip(-0.7, 0.7)


def _median_around(values: np.ndarray) -> np.ndarray:
    """Of each column over the four weeks around each day, or 0 if those are all NaN. It is quicker than pandas."""
    padded = np.pad(values.T.astype(np.float32), ((0, 0), (14, 14)), constant_values=np.nan)
    ordered = np.sort(sliding_window_view(padded, 29, axis=1))
    count = np.convolve(np.isfinite(padded[0]), np.ones(29, dtype=int), "valid")
    low, high = (ordered[:, np.arange(len(values)), place] for place in ((count - 1) // 2, count // 2))
    return np.nan_to_num((low + high).T / 2)
