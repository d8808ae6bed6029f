"""The quality that a forecast's weather and incumbent allow. That of its load is `quality.Condition`."""

from collections.abc import Iterator

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.faults.covariates import temperature_fault
from zoo.data.time import clock
from zoo.forecasting.blocks import BROKEN_INCUMBENT, Block
from zoo.forecasting.pipeline import Pipeline
from zoo.forecasting.quality import Quality

_STALE_FROM = 3 * clock.length(clock.DAY)


def input_quality(pipeline: Pipeline, block: Block) -> Quality:
    """For each of the block's origins."""
    schedule = block.schedule
    quality = Quality.good(len(schedule.instants))
    for origin, reason in _weather_doubts(pipeline, block):
        quality = quality.lowered(origin, reason)
    if BROKEN_INCUMBENT in block.cuts.extras:
        is_broken = block.cuts.extras[BROKEN_INCUMBENT].take(block.targets, mode="clip") > 0
        reason = "the incumbent is at zero or on another scale, and was left out there"
        quality = quality.lowered(schedule.codes[is_broken], reason)
    return quality


def _weather_doubts(pipeline: Pipeline, block: Block) -> Iterator[tuple[int, str]]:
    model = pipeline.model
    if pipeline.capabilities.weather == "none" or model.task.weather in ("none", "past_years"):
        return
    schedule = block.schedule
    if not block.cuts.weather.stations:
        if model.provenance.level is not None and model.provenance.stations:
            yield from ((origin, "it has lost its temperatures") for origin in range(len(schedule.instants)))
        return

    # Series at one station hold the very same weather. The result keeps it alive, so no other takes its id.
    weathers = [cuts.weather for cuts in block.weather.cuts]
    key = "weather doubts", tuple(map(id, weathers)), id(schedule), model.task.horizon
    yield from block.plan.series.shared.once(key, lambda: (list(_by_origin(pipeline, block)), weathers, schedule))[0]


def _by_origin(pipeline: Pipeline, block: Block) -> Iterator[tuple[int, str]]:
    first_rows = block.schedule.first_rows
    days_by_origin = np.split(block.cuts.day(block.targets), first_rows[1:])
    reasons: dict[tuple[int, ...], str] = {}
    for origin, (row, days) in enumerate(zip(block.rows[first_rows].tolist(), days_by_origin, strict=True)):
        run = row if len(block.weather.cuts) > 1 else 0
        today = int(block.cuts.origins[row]) // block.cuts.per_day
        key = run, today, int(days[0]), int(days[-1])
        if key not in reasons:
            reasons[key] = _weather_doubt(pipeline, block.weather.cuts[run], today, np.unique(days))
        is_stale = bool(block.weather.ages) and block.weather.ages[run] > _STALE_FROM
        if reasons[key] or is_stale:
            yield origin, reasons[key] or "its weather forecast is over three days old"


def _weather_doubt(pipeline: Pipeline, cuts: Cuts, today: int, days: np.ndarray) -> str:
    weather = cuts.weather
    task = pipeline.model.task
    # No weather forecast reaches as far as a long horizon does.
    if not (task.uses_scenarios or task.peaks):
        if not weather.known[days].any(axis=1).all():
            return "it has no temperatures for some of its days"
        if task.cadence != "hour" and weather.estimated[days].all(axis=1).any():
            return temperature_fault(weather, today, days) or "hours of its temperatures are missing or impossible"
    return temperature_fault(weather, today, days)
