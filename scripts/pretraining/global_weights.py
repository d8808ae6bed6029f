"""Training `residual_ensemble.global`, or the same without one country."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import torch

import zoo
from pretraining import made_up
from pretraining.shipped import SCRATCH, error_record, ship
from pretraining.variations import degraded, varied
from zoo.data.datasets import iranian
from zoo.data.datasets.download import fetch
from zoo.data.panel_series import as_panel_series
from zoo.data.quality import find_faults
from zoo.data.time import clock
from zoo.data.timeline import Timeline
from zoo.features.profile.profile import NO_PROFILE, Covariates
from zoo.features.tabular.examples import Examples, task_examples
from zoo.features.tabular.table import Inputs
from zoo.forecasting.checkpoint import identity
from zoo.forecasting.provenance import Provenance, Source
from zoo.models.residual_ensemble.local import Local
from zoo.models.residual_ensemble.method import ERROR_DAYS, PROFILE_DAYS
from zoo.pretrained.records import GLOBAL
from zoo.training.fitting import run_stages
from zoo.training.stage import Stage
from zoo.training.trainer import TrainerLike

SETTINGS = {
    "members": 2,
    "hidden": 256,
    "blocks": 3,
    "steps": 20_000,
    "batch": 512,
    "rows": 2_000_000,
    "learning_rate": 0.002,
    "weight_decay": 0.8,
    "blind_share": 0.3,
}
# Each country's share of the rows, and its grids. Iran has 17 of the 21 and gets a fifth.
COUNTRIES = {
    "US": (0.16, ["isone"]),
    "JP": (0.14, ["tokyo"]),
    "AU": (0.10, ["victoria"]),
    "SK": (0.05, ["eunite"]),
    "IR": (0.20, ["iran", *iranian.CITIES]),
    "made up": (0.35, []),
}
HELD_OUT = {"US": ("isone", 2006), "AU": ("victoria", 2014), "JP": ("tokyo", 2019), "IR": ("tehran", 2016)}
TASKS = {"day_ahead": 0.68, "week_ahead": 0.18, "hours_ahead": 0.14}
_ROWS_PER_DRAW = 2400
_HISTORIES = 0.35, 0.45, 0.2  # the chances of no profile, of one from any span, and from the longest
_DAYS_AFTER = 100
_BASELINE_SHARE = 0.3  # held-out days are of grids that the networks know, so they would give less


@cache
def real_grid(name: str) -> zoo.LoadData:
    """With its faults made into gaps, and in the regions that have no clean copy, its impossible values too."""
    if name in iranian.CITIES:
        frame = iranian.regional(name, fetch).round(2)
        usual = frame["load"].rolling(24 * 14, center=True, min_periods=1).median()
        frame["load"] = frame["load"].where(frame["load"].between(0.25 * usual, 2.5 * usual))
        data = zoo.LoadData(frame, country="IR", name=name)
    else:
        data = zoo.dataset(name)
    return data.with_frame(data.frame.assign(load=data.frame["load"].drop(find_faults(data).index)))


def published(name: str) -> zoo.LoadData:
    """The grid as a user would have it, which is what a record's hash should match."""
    return (
        real_grid(name) if name in iranian.CITIES and name not in ("bakhtar", "kerman", "tehran") else zoo.dataset(name)
    )


def train(
    without: tuple[str, ...] = (), bfloat16: bool = False, trainer: TrainerLike = None, **changes: float
) -> zoo.Forecaster:
    countries = {country: entry for country, entry in COUNTRIES.items() if country not in without}
    model = zoo.create("residual_ensemble", **SETTINGS | changes)
    inputs, examples = draw_examples(countries, model.settings.rows)
    model.method = Local(adapts=True)

    def stages() -> Iterator[Stage]:
        for stage in model.method.train(model, None, inputs, examples):
            if bfloat16 and stage.label == "members":
                stage.objective = torch.autocast(model.device.type, torch.bfloat16)(stage.objective)
            yield stage

    run_stages(model, stages(), trainer, lambda: identity(model, without, bfloat16))
    model.method.baseline_share = _BASELINE_SHARE
    sources = tuple(
        Source.of_data(as_panel_series(published(name))) for _, names in countries.values() for name in names
    )
    span = {"start": min(source.start for source in sources), "last": max(source.last for source in sources)}
    calendar = {"country": None, "subdivision": None, "rest_days": None}
    weather = {"weather": "hourly", "stations": ("",)}
    model.trained_on = Provenance(
        name="many grids",
        hash="",
        marks={},
        simulated=False,
        level=None,
        earlier=sources,
        **span,
        **calendar,
        **weather,
    )
    # What a fine-tuning goes by.
    usual = zoo.create("residual_ensemble").settings
    model.settings = model.settings.replace(
        **{key: getattr(usual, key) for key in ("rows", "batch", "blind_share", "tuning_steps")}
    )
    return model.eval()


def ship_weights(bfloat16: bool, trainer: TrainerLike, only: list[str] | None) -> None:
    """The errors on record are those of the same recipe without the grid's country, as the weights have seen all."""
    for country in only or [*HELD_OUT, "none"]:
        if not (path := SCRATCH / f"without-{country}.ckpt").exists():
            train((country,), bfloat16, trainer).save(path)
            print(f"Trained without {country}", flush=True)
    if only:
        return
    errors = []
    for country, (name, year) in HELD_OUT.items():
        model, data = zoo.load(SCRATCH / f"without-{country}.ckpt"), zoo.dataset(name)
        result = zoo.backtest(model, data, start=f"{year}-01-01", end=f"{year}-12-31", quantiles=[0.05, 0.95])
        errors.append(error_record(f"{name} {year}, zero-shot, by this recipe without {country}", result.metrics))
    summary = "Any grid, from a few weeks of load: hours, a day or a week ahead, with intervals"
    needs = "7 days of load, hourly or finer, and best two years; weather and holidays help, and are optional"
    ship(GLOBAL, zoo.load(SCRATCH / "without-none.ckpt"), summary, needs, errors, " --bfloat16" * bfloat16)


def draw_examples(countries: dict[str, tuple[float, list[str]]], rows: int) -> tuple[Inputs, Examples]:
    """Each country's share of `rows`. Leaving a country out leaves out its rows, and changes no others."""
    drawn = [_draw(country, round(share * rows)) for country, (share, _) in countries.items()]
    return drawn[0][0], Examples.joined([examples for _, examples in drawn])


@cache
def _draw(country: str, rows: int) -> tuple[Inputs, Examples]:
    """Rows from many windows, each of a varied grid and for one task."""
    random, names, parts = np.random.default_rng(list(COUNTRIES).index(country)), COUNTRIES[country][1], []
    while sum(map(len, parts)) < rows:
        # The profile is learned on the start of a window, and its rows come from the rest, as in use.
        history = random.choice(
            [0, int(np.exp(random.uniform(np.log(28), np.log(PROFILE_DAYS)))), PROFILE_DAYS], p=_HISTORIES
        )
        days = history + _DAYS_AFTER if history else 42
        if names:
            data = real_grid(random.choice(names))
            first = data.start + random.uniform(0, max((data.last - data.start).days - days, 1)) * clock.DAY
            data = data.since(first).before(first + days * clock.DAY)
            if data.frame["load"].count() < len(data.frame) / 2:
                continue
            data = varied(data, random) if random.random() < 0.8 else data
        else:
            data = made_up.grid(random, days, int(random.choice([1, 2, 4], p=[0.8, 0.1, 0.1])))
        data = degraded(data, random)
        fine = data.step < clock.HOUR and random.random() < (0.35 if names else 1)
        task = zoo.Task(random.choice(list(TASKS), p=list(TASKS.values())), step=data.step if fine else None)
        timeline = Timeline.of(data, task, as_panel_series(data).with_rest_days())
        history = min(history, len(timeline.calendar) - _DAYS_AFTER) if history else 0
        covariates = Covariates.of(timeline)
        profile = covariates.learn(timeline.between(0, history)) if history > 0 else NO_PROFILE
        inputs, first_day = Inputs(timeline, covariates.expect(profile)), history + ERROR_DAYS if history > 0 else 0
        part = task_examples(timeline, inputs, task, _ROWS_PER_DRAW, 0.3, random, first_day)
        dates = (timeline.days[0] - pd.Timestamp(0)).days + part.day  # so that a day is held out wherever it recurs
        parts.append(replace(part, day=dates))
    return inputs, Examples.joined(parts)
