"""The steps of a fit: on one series, on a fleet with shared weights, or on a fleet series by series."""

from collections.abc import Iterator
from copy import copy
from typing import TypeVar

import numpy as np
import pandas as pd

from zoo.data.calendar import Calendar
from zoo.data.prepared import PreparedData
from zoo.data.prepared_fleet import Failures, PreparedFleet, prepare_fleet
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.data.timeline import Timeline
from zoo.errors import ZooError
from zoo.forecasting.adding_up import error_period, measure_errors
from zoo.forecasting.calibration import CalibrationPeriod
from zoo.forecasting.model import Model
from zoo.forecasting.provenance import Provenance
from zoo.forecasting.recipe import identity
from zoo.progress import track
from zoo.training.fitting import run_stages
from zoo.training.stage import Stage
from zoo.training.trainer import TrainerLike

AnyModel = TypeVar("AnyModel", bound=Model)


def fit(model: AnyModel, fleet: PreparedFleet, trainer: TrainerLike) -> AnyModel:
    run_stages(model, fit_stages(model, fleet), trainer, lambda: identity(model, fleet.hash))
    return model


def fit_stages(model: Model, fleet: PreparedFleet) -> Iterator[Stage]:
    """The whole of a fit, whichever Trainer runs it."""
    model.task = model.task.at_step(fleet.step)
    if len(fleet) == 1:
        yield from _one_series(model, fleet.first)
        return
    yield from _learn_fleet(model, fleet)
    if fleet.hierarchy.children:
        period = error_period(model.task, fleet)
        if not (stand_in := model.untuned()):
            stand_in, earlier = model.clone(period, ()).to(model.device), fleet.before(_first_origin(period, fleet))
            with Failures({}, raises=False).of(""):  # with too little history, sizes stand in for the errors
                yield from _labelled("reconciliation model", _learn_fleet(stand_in, earlier))
        model.past_errors = measure_errors(stand_in, fleet, period) if stand_in.trained_on else {}


def prepared_for(model: AnyModel, known: PreparedFleet, trainer: TrainerLike, failures: Failures) -> AnyModel:
    """A model that shares these weights, with the errors on `known` that its quantiles and reconciling need."""
    other = copy(model)
    if model.quantiles and not model.has_quantiles:
        other.by_series, other.unfitted = {}, dict(model.unfitted)
        for name, data in track(known.items(), "Calibrating"):
            with failures.of(name):
                other.by_series[name] = _calibrated(model.for_series(name), data, trainer)
        if len(known) == 1 and other.by_series:
            return other.by_series[known.first.name]
    if known.hierarchy.children and not model.past_errors.keys() >= known.hierarchy.children.keys() & known.keys():
        period = error_period(model.task, known)
        days = [pd.Timestamp(str(day)).date() for day in (period.start, period.end)]
        seen = any(model.provenance.seen(known[name], *days) for name in known.hierarchy.parents if name in known)
        if stand_in := model.untuned() if seen else model:
            other.past_errors = measure_errors(stand_in, known, period)
    return other


def _one_series(model: Model, data: PreparedData) -> Iterator[Stage]:
    calendar, timeline = _timeline(model, model.task, data)
    if (days := np.isfinite(timeline.load).sum() / timeline.per_day + 1 / 24) < model.days_to_fit:
        raise ZooError(
            f"{model.name} needs {model.days_to_fit} days of load to learn from, and {data.name} has "
            f"{int(days)} up to {data.last:%Y-%m-%d}. Give it more history, or choose another model."
        )
    model.forget(across_series=False)
    yield from model.train().learn(timeline)
    model.trained_on = Provenance.of(data, calendar, timeline, model.inherited)
    model.eval()
    if model.quantiles and not model.has_quantiles:
        period = CalibrationPeriod.of(model, data)
        assert period.training_data, "the model has just seen all of the data"
        stand_in = model.clone(period.task, quantiles=()).to(model.device)
        yield from _labelled("calibration model", _one_series(stand_in, period.training_data))
        model.calibration = period.measure(stand_in)


def _learn_fleet(model: Model, fleet: PreparedFleet) -> Iterator[Stage]:
    failures, weather = fleet.failures(), set()

    def timelines() -> Iterator[Timeline]:
        for name, data in track(fleet.items(), "Preparing the series"):
            with failures.of(name):
                for task in model.training_tasks(data.step):
                    timeline = _timeline(model, task, data)[1]
                    weather.add(timeline.weather.kind)
                    yield timeline

    model.forget(across_series=model.shares_weights)
    if model.shares_weights:
        yield from model.train().learn_fleet(timelines(), len(fleet))
    else:
        for name, data in track(fleet.items(), "Training"):
            with failures.of(name):
                own = model.clone().to(model.device)
                yield from _labelled(name, _one_series(own, data))
                model.by_series[name] = own
                weather.add(own.provenance.weather)
        if not model.by_series:
            raise failures.error()
        model.unfitted = dict(failures)
    taught = model.by_series or model.learned.get("series", ())
    model.trained_on = Provenance.of_fleet(fleet, taught, weather, model.inherited)
    model.eval()


def _calibrated(model: AnyModel, data: PreparedData, trainer: TrainerLike) -> AnyModel:
    if model.has_quantiles:
        return model
    other, period = copy(model), CalibrationPeriod.of(model, data)
    earlier = period.training_data
    other.calibration = period.measure(
        fit(model.clone(period.task, ()), prepare_fleet(earlier), trainer) if earlier else model
    )
    return other


def _timeline(model: Model, task: Task, data: PreparedData) -> tuple[Calendar, Timeline]:
    calendar = data.with_rest_days()
    return calendar, data.timeline(task, calendar, repair=model.repairs, weather=model.uses_weather)


def _first_origin(period: Task, fleet: PreparedFleet) -> pd.Timestamp:
    opens = pd.Timestamp(str(period.start)) - period.notice - clock.DAY
    return min((clock.day_start(opens, zone) for zone in set(fleet.zones.values())), key=lambda moment: moment.value)


def _labelled(label: str, stages: Iterator[Stage]) -> Iterator[Stage]:
    for stage in stages:
        stage.label = f"{label}, {stage.label}"
        yield stage
