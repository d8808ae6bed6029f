"""Which of the global weights, fine-tuning and a fresh fit suits a history. `docs/pretrained.md` has the evidence."""

from datetime import date

from zoo.data.panel import AnyData, Panel, as_panel
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.forecasting.creating import create
from zoo.forecasting.forecaster import Forecaster
from zoo.pretrained.loading import load
from zoo.pretrained.records import GLOBAL_V2
from zoo.training.trainer import TrainerLike

TUNE_FROM_DAYS = 365  # on less, tuning gains next to nothing
AFRESH_FROM_DAYS = 730  # for one series
PRETRAINED_SHARE = 0.5  # of that fit's forecast
_MANY_SERIES = 10
_TUNE_MANY_FROM_DAYS = 180
_SERIES_TO_ASK = 50  # how long their history is


def choose(panel: Panel, fresh: Forecaster) -> tuple[Forecaster, bool, str]:
    """The model to start from, whether to fit it, and a sentence that says so. `fresh` is the unfitted default."""
    sample = list(panel.values())[:: len(panel) // _SERIES_TO_ASK + 1]
    days = int(max(series.days_of_load(repair=True) for series in sample))
    opening = f"With {'up to ' if len(panel) > 1 else ''}{days:,} days of load,"
    afresh = f"{opening} {fresh.name} was fitted afresh"
    task = fresh.task.at_step(panel.step)
    if task.peaks:
        return fresh, True, f"{afresh}."

    model = load(GLOBAL_V2)
    has_extras = {*fresh.settings.extra, *panel.first.declared_extras} - {*model.capabilities(task).optional_extras}
    needs_shared_weights = len(panel.places) > 1 or task.combine or task.uses_scenarios
    if days >= AFRESH_FROM_DAYS and not needs_shared_weights:
        # On a grid that they know, the pretrained weights would spoil every backtest.
        is_known = model.provenance.seen(panel.first, date.min, date.max)
        if has_extras or is_known or task.cadence == "hour" or task.feedback == "actual" or panel.step > clock.HOUR:
            return fresh, True, f"{afresh}."
        averaged = fresh.clone()
        averaged.settings = fresh.settings.replace(pretrained_share=PRETRAINED_SHARE)
        return averaged, True, f"{afresh}, and averaged with the pretrained {GLOBAL_V2}."

    model.seed = fresh.seed
    model.settings = model.settings.replace(extra=fresh.settings.extra)
    tune_from = TUNE_FROM_DAYS if len(panel) < _MANY_SERIES else _TUNE_MANY_FROM_DAYS
    if days >= tune_from:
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
    panel = as_panel(data)
    fresh = create("residual_ensemble", task=task)
    model, fits, _ = choose(panel, fresh)
    return model.clone(fresh.task).fit(panel, trainer) if fits else model.for_task(fresh.task)
