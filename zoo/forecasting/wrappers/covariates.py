"""`WithCovariates`: known-ahead columns for a model that wasn't trained on them."""

from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.data.windows import Windows
from zoo.features.covariate_effects import HISTORY_DAYS, Effects, learn_effects
from zoo.forecasting.prediction import Prediction, Predictor

_REFIT_DAYS = 7
_REFIT_DAILY_UP_TO = 56  # days of history


class WithCovariates:
    """Takes the named columns' effects out of the history, and puts them into the forecast.

    Args:
        own_columns: Those that the model takes itself.
    """

    def __init__(self, predict: Predictor, own_columns: Collection[str]) -> None:
        self.predict = predict
        self.own_columns = own_columns

    def __call__(self, windows: Windows) -> Prediction:
        runs = []
        added = []
        for cuts in windows.cuts:
            for part, effects in effects_by_origin(cuts, self.own_columns):
                effect = effects.on(part.extras) if effects.terms else np.zeros(1)
                runs.append(part.shifted(-effect) if effects.terms else part)
                added.append(effect.take(part.targets, mode="clip"))
        prediction = self.predict(windows.with_cuts(runs))
        shift = np.concatenate(added)
        return prediction.moved_to(prediction.forecast + shift) if shift.any() else prediction


def effects_by_origin(cuts: Cuts, own_columns: Collection[str]) -> Iterator[tuple[Cuts, Effects]]:
    """The origins in runs, each with the effects that the days before it show."""
    names = [name for name in cuts.declared if name not in own_columns]
    if not names:
        yield cuts, Effects()
        return
    days = cuts.origins // cuts.per_day
    is_short = days - cuts.first_load // cuts.per_day <= _REFIT_DAILY_UP_TO
    ends = np.where(is_short, days, days - (cuts.first_day + days) % _REFIT_DAYS)
    boundaries = [0, *(np.flatnonzero(np.diff(ends)) + 1).tolist(), len(ends)]
    for first, last in pairwise(boundaries):
        part = cuts.take(slice(first, last))
        past = part.past(max(int(ends[first]) - HISTORY_DAYS, 0), int(ends[first]))
        key = "effects", past.first_day, hash(past.load.tobytes()), tuple(names)
        yield part, cuts.memo.once(key, lambda: learn_effects(past, names))  # noqa: B023


def without_effects(timeline: Timeline, own_columns: Collection[str]) -> Timeline:
    """A history to train on, as the model will get it when it forecasts."""
    names = [name for name in timeline.declared if name not in own_columns]
    days = len(timeline.calendar)
    effects = learn_effects(timeline.between(max(days - HISTORY_DAYS, 0), days), names) if names else Effects()
    return timeline.shifted(-effects.on(timeline.extras)) if effects.terms else timeline
