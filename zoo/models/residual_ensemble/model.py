"""Small residual networks, trained as one batch, that correct a first guess of each target.

    last four weeks, on their own scale ─┬─ first guess ──────────────────── + ─ forecast
    calendar, and the series profile ────┼─ members (residual MLPs) ─ mean ──┘      │
    temperatures, and other known inputs ┴─ spread head ─────────────────────────── + ─ quantiles

The series profile holds the holiday effects and a regression baseline, whose forecast is blended with the networks'.
`docs/models/residual_ensemble.md` gives the reasons.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from zoo.data.prepared import INCUMBENT
from zoo.data.task import LONGEST_HORIZON, TASKS, Task
from zoo.data.time import clock
from zoo.data.timeline import Timeline
from zoo.errors import ZooError, unknown
from zoo.features.profile import holiday_summary
from zoo.features.profile.holiday_effects import DAYS_AHEAD
from zoo.features.profile.profile import NO_PROFILE, Covariates
from zoo.features.tabular import scales
from zoo.features.tabular.examples import LEAST_DAYS, Examples, task_examples
from zoo.features.tabular.peaks import levelled
from zoo.features.tabular.sun import IRRADIANCE
from zoo.features.tabular.table import Inputs
from zoo.features.trend import fit_trend
from zoo.forecasting.provenance import Source
from zoo.models.residual_ensemble.fitted import FittedEnsemble
from zoo.models.residual_ensemble.network import Shape
from zoo.models.residual_ensemble.parents import is_shipped, pretrained
from zoo.models.residual_ensemble.schedule import schedule_for
from zoo.models.residual_ensemble.settings import EnsembleSettings
from zoo.models.residual_ensemble.shared import gathering
from zoo.models.residual_ensemble.shared.profile_store import layout_of
from zoo.models.residual_ensemble.shared.tuning import SharedTuning
from zoo.models.residual_ensemble.training import EnsembleTraining
from zoo.training.stage import Stage

_SHARED_HEAD = 64
_YEAR = 330  # days of history from which the time of year is an input
_DAYS_TO_TUNE = 21
_TREND_DAYS = 1461
_BASELINE_SHARE = 0.25  # until held-out days say otherwise


def needs_shared_weights(task: Task, across_series: bool) -> bool:
    """Whether a fit must start from the pretrained weights, since a fresh one can't do the work."""
    return across_series or task.combine or (task.uses_scenarios and not task.peaks)


class ResidualEnsemble(FittedEnsemble):
    """The fit. `FittedEnsemble` says what it leaves, and forecasts from that."""

    name = "residual_ensemble"
    Settings = EnsembleSettings
    tasks, reach = tuple(TASKS), LONGEST_HORIZON
    uses_weather = True
    learns_quantiles = True
    days_ahead = DAYS_AHEAD
    days_needed = LEAST_DAYS
    missing_weather_note = (
        "Some forecast days have no temperatures, so they were forecast without weather, with wider intervals. "
        "Add rows with a temperature and no load, or a second file, to give the weather forecast."
    )
    fine_tunes = True
    always_repairs = True

    @property
    def days_to_fit(self) -> int:
        return min(_DAYS_TO_TUNE, self.settings.min_days) if self.loaded or self.tuned_from else self.settings.min_days

    @property
    def learned_holidays(self) -> set[str]:
        return holiday_summary.names(self.learned["habits"]["effects"])

    @property
    def inherited(self) -> tuple[Source, ...]:
        partner = self.learned.get("partner")
        return super().inherited or (pretrained(partner).provenance.sources if partner else ())

    def training_tasks(self, step: pd.Timedelta) -> list[Task]:
        """Weights that are being pretrained must suit any step."""
        finer = not self.tuned_from and step < self.task.resolution and step in [clock.HOUR / 2, clock.HOUR / 4]
        return [self.task, self.task.replace(step=step)] if finer else [self.task]

    def forget(self, across_series: bool) -> None:
        is_fresh = not (self.loaded or self.tuned_from)
        if is_fresh and self.settings.pretrained and needs_shared_weights(self.task, across_series):
            self.tuned_from = pretrained(self.settings.pretrained).starting_point(self.task)
        super().forget(across_series)
        self.profiles = None

    def untuned(self) -> Self | None:
        name = self.tuned_from.name if self.tuned_from else self.settings.pretrained
        return pretrained(name).for_task(self.task) if name and is_shipped(name) and self.shares_weights else None

    def learn(self, timeline: Timeline) -> Iterator[Stage]:
        is_long = self.task.uses_scenarios and not self.task.peaks
        if is_long or (self.tuned_from and "network" in self.tuned_from.learned):
            yield from self.learn_fleet(iter([timeline]), 1)
            return
        self._check_extras(timeline)
        trend = None
        if self.task.weather == "past_years":  # the networks will never know the coming weather
            timeline = replace(timeline, weather=timeline.weather.select(()))
        if timeline.per_day == 1:
            timeline = levelled(timeline)
            trend = fit_trend(timeline.filled[-_TREND_DAYS:], timeline.calendar[-_TREND_DAYS:], "season")
        profile, expected = Covariates.of(timeline).held_out(timeline)
        days, stations = np.isfinite(timeline.load).sum() / timeline.per_day, len(timeline.weather.stations)
        self.learned = {
            "habits": profile,
            "adapts": bool(self.tuned_from and self.tuned_from.learned["adapts"]),
            "season": bool(days >= _YEAR and timeline.per_day > 1),
            "trend": trend,
            "long_range": bool(self.task.peaks and (days > _YEAR or self.task.horizon > TASKS["month_peaks"][0])),
            "has_weather": bool(stations),
            "extras": list(self.settings.extra or timeline.declared),
            "stations": stations if stations > 1 else 0,
            "partner": self._partner(),
        }
        inputs = self.inputs_for(timeline, expected)
        random = np.random.default_rng(self.seed_for(0))
        yield from self.learn_examples(
            inputs, task_examples(timeline, inputs, self.task, self.settings.rows, self.settings.other_origins, random)
        )

    def learn_fleet(self, timelines: Iterator[Timeline], count: int) -> Iterator[Stage]:
        parent, settings, first = self.tuned_from, self.settings, next(timelines, None)
        if first is None:
            raise ZooError(f"{self.name} found no series with load to learn from.")
        self._check_extras(first)
        self.begin_shared(settings.extra or first.declared)
        found = gathering.gather(
            chain([first], timelines), count, self.inputs_for, self.task, settings, bool(parent), self.seed_for(0)
        )
        if not found.inputs:
            raise ZooError(f"{self.name} found too few days without gaps to learn from. Give it more history.")
        self.learned["series"] = list(found.series)
        if found.profiles:
            self.learned["network"]["series"] = len(found.series)
            self.learned["profiles"] = layout_of(found.profiles, found.keys)
        elif count == 1:
            self.learned["habits"] = gathering.latest_profile(first).profile
        examples = Examples.joined(found.parts)
        found.parts.clear()
        yield from self.learn_examples(found.inputs, examples)
        if self.profiles:
            self.profiles.fill(found.profiles)

    def begin_shared(self, extras: Sequence[str]) -> None:
        """Fill in what `learned` must hold before the inputs of shared weights can be built."""
        parent, settings = self.tuned_from, self.settings
        shape = Shape(settings.members, settings.hidden, settings.blocks, _SHARED_HEAD, shared=True)
        if parent:
            members, hidden, _ = parent.weights["networks.members.first.weight"].shape
            blocks = sum(key.startswith("networks.members.blocks") and key.endswith("weight") for key in parent.weights)
            shape = Shape(members, hidden, blocks, parent.weights["networks.head.first.weight"].shape[1], shared=True)
        extras = [name for name in extras if name not in (IRRADIANCE, INCUMBENT)]
        self.learned = {"habits": NO_PROFILE, "adapts": True, "season": False, "trend": None, "stations": 0}
        self.learned |= {"extras": extras, "network": asdict(shape)}

    def _partner(self) -> str | None:
        """A checkpoint keeps only their name, so they must be weights that will always be at hand."""
        name = self.settings.pretrained
        if self.settings.pretrained_share and (self.task.peaks or not (name and is_shipped(name))):
            raise ZooError(
                "model.pretrained_share needs shipped weights as model.pretrained, and they don't forecast daily "
                "peaks. Set it to 0."
            )
        return name if self.settings.pretrained_share else None

    def _check_extras(self, timeline: Timeline) -> None:
        for name in set(self.settings.extra) - timeline.extras.keys():
            raise ZooError(
                f"{unknown('known-ahead column', name, timeline.extras)} To read it from a file, set data.extra."
            )

    def learn_examples(self, inputs: Inputs, examples: Examples) -> Iterator[Stage]:
        """Train the members, and then the spread head on the errors that they make on days held out from them."""
        if len(np.unique(examples.day)) < LEAST_DAYS:
            raise ZooError(f"{self.name} found too few days without gaps to learn from. Give it more history.")
        self.learned |= {"columns": inputs.names, "sources": inputs.sources}
        self.rebuild()
        known = self.tuned_from.learned["columns"] if self.tuned_from else []
        if self.tuned_from:
            weights = {
                key.partition(".")[2]: value
                for key, value in self.tuned_from.weights.items()
                if key.startswith("networks.")
            }
            self.networks.inherit(weights, known)
        spreads = [
            np.nan if name in known else scales.feature_scale(name, self.learned["adapts"]) for name in inputs.names
        ]
        schedule = schedule_for(self.settings, self.task, examples, bool(self.tuned_from), self._is_shared)
        kind = SharedTuning if self.tuned_from and self._is_shared else EnsembleTraining
        training = kind(self.place(self.networks), examples, spreads, schedule, self.seed_for(2))
        yield from training.stages()
        # The regression knows nothing of extra columns.
        self.learned["opinion_share"] = training.baseline_share(
            0.0 if self.extras or self._is_shared else _BASELINE_SHARE
        )

    def summary(self) -> list[str]:
        sentences = [f"It was fine-tuned from {self.checkpoint_name}."] if self.tuned_from else []
        return sentences + holiday_summary.deepest(self.learned["habits"]["effects"])
