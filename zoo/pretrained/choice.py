"""Which of the global weights, fine-tuning and a fresh fit suits a history. `docs/pretrained.md` has the evidence."""

from datetime import date

from zoo.data.prepared_fleet import AnyData, PreparedFleet, prepare_fleet
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.forecasting.creating import create
from zoo.forecasting.forecaster import Forecaster
from zoo.models.residual_ensemble.model import needs_shared_weights
from zoo.pretrained.loading import load
from zoo.pretrained.records import GLOBAL_V2
from zoo.training.trainer import TrainerLike

TUNE_FROM_DAYS = 365  # on less, tuning gains next to nothing
AFRESH_FROM_DAYS = 730  # for one series
PRETRAINED_SHARE = 0.5  # of that fit's forecast
_MANY_SERIES, _TUNE_MANY_FROM_DAYS = 10, 180
_SERIES_TO_ASK = 50


def choose(fleet: PreparedFleet, fresh: Forecaster) -> tuple[Forecaster, bool, str]:
    """The model to start from, whether to fit it, and a sentence that says so. `fresh` is the unfitted default."""
    some = list(fleet.values())[:: len(fleet) // _SERIES_TO_ASK + 1]
    days = int(max(one.days_of_load(repair=True) for one in some))
    opening = f"With {'up to ' * (len(fleet) > 1)}{days:,} days of load,"
    task = fresh.task.at_step(fleet.step)
    needs_shared = needs_shared_weights(task, len(fleet) + len(fleet.elsewhere) > 1)
    afresh = f"{opening} {fresh.name} was fitted afresh"
    if task.peaks:
        return fresh, True, f"{afresh}."
    model = load(GLOBAL_V2)
    has_extras = {*fresh.settings.extra, *fleet.first.declared_extras} - set(model.columns_used)
    if days >= AFRESH_FROM_DAYS and not needs_shared:
        # On a grid that they know, they would spoil every backtest.
        is_known = model.provenance.seen(fleet.first, date.min, date.max)
        if has_extras or is_known or task.cadence == "hour" or task.feedback == "actual" or fleet.step > clock.HOUR:
            return fresh, True, f"{afresh}."
        averaged = fresh.clone()
        averaged.settings = fresh.settings.replace(pretrained_share=PRETRAINED_SHARE)
        return averaged, True, f"{afresh}, and averaged with the pretrained {GLOBAL_V2}."
    model.seed, model.settings = fresh.seed, model.settings.replace(extra=fresh.settings.extra)
    tune_from = TUNE_FROM_DAYS if len(fleet) < _MANY_SERIES else _TUNE_MANY_FROM_DAYS
    if days >= (fresh.settings.min_days if has_extras else tune_from):
        return model, True, f"{opening} the pretrained {GLOBAL_V2} was fine-tuned."
    return model, False, f"{opening} the pretrained {GLOBAL_V2} was used as it is."


def best_model(data: AnyData, *, task: Task | str | None = None, trainer: TrainerLike = None) -> Forecaster:
    """The model that `zoo forecast` takes for this much history: pretrained, fine-tuned, or with a fresh fit.

    Args:
        data: The history of one series, or a `Fleet`.
        task: By default "day_ahead".
        trainer: As in `Forecaster.fit`.

    Returns:
        A `residual_ensemble` that is ready to forecast.

    Raises:
        ZooError: If the history is too short for the task.

    Example:
        >>> fortnight = zoo.dataset("demo").frame.loc["2023-12-18":]
        >>> len(zoo.best_model(fortnight).forecast(fortnight))
        24
    """
    series, fresh = prepare_fleet(data), create("residual_ensemble", task=task)
    model, fits, _ = choose(series, fresh)
    return model.clone(fresh.task).fit(series, trainer) if fits else model.for_task(fresh.task)
