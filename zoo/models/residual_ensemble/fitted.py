"""How the fitted networks forecast."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import torch

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.data.timeline import Timeline
from zoo.features import scenario_regression as long_range
from zoo.features.profile.profile import Covariates, Expected
from zoo.features.tabular import peaks, window
from zoo.features.tabular.examples import LEAST_DAYS
from zoo.features.tabular.sun import IRRADIANCE
from zoo.features.tabular.table import Inputs
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.quantiles import LEVELS
from zoo.models.residual_ensemble import handing_over, recent_errors, recent_profile
from zoo.models.residual_ensemble.network import Networks, Shape
from zoo.models.residual_ensemble.parents import pretrained
from zoo.models.residual_ensemble.settings import EnsembleSettings
from zoo.models.residual_ensemble.shared import pieces
from zoo.models.residual_ensemble.shared.examples import REACH_DAYS
from zoo.models.residual_ensemble.shared.profile_store import ProfileStore
from zoo.models.residual_ensemble.towards_incumbent import towards_incumbent

_ROWS_AT_ONCE = 8192
_PIECES_AT_ONCE = 128
_MIDDLE = LEVELS.index(0.5)
_PEAKS_WIDENING = 0.25  # the spread is learned on days that the yearly curve was fitted to, so it is too narrow


class FittedEnsemble(Forecaster):
    """After a fit, `learned` holds the `columns` that the networks take, and the series profile, under `habits`.

    With `adapts`, as in the global weights and those tuned from them, each forecast's history gives the profile.
    `network` is the `Shape` of shared weights: the second global ones, those tuned from them, and a fleet's.
    `partner` names the shipped weights whose forecast is averaged with that of a fresh fit.
    """

    settings: EnsembleSettings
    profiles: ProfileStore | None

    @property
    def extras(self) -> tuple[str, ...]:
        return tuple(self.learned.get("extras", self.settings.extra))

    @property
    def columns_used(self) -> tuple[str, ...]:
        return (*self.extras, *[IRRADIANCE] * self._is_shared)

    @property
    def shares_weights(self) -> bool:
        return not self.task.peaks

    @property
    def takes_weather(self) -> bool:
        return self._is_shared or super().takes_weather

    @property
    def takes_incumbent(self) -> bool:
        return self._is_shared

    @property
    def samples_paths(self) -> bool:
        """The first checkpoints for daily peaks forecast without them, as they always did."""
        return self.keeps_paths or self.task.uses_scenarios or self.learned.get("long_range", False)

    @property
    def _is_shared(self) -> bool:
        return "network" in self.learned

    @property
    def days_used(self) -> int:
        if self.samples_paths:
            return long_range.HISTORY_DAYS
        if self.learned.get("adapts") or self.learned.get("partner"):
            return recent_profile.DAYS_USED
        return peaks.DAYS_USED if self.task.peaks else window.DAYS + recent_errors.DAYS

    def serves(self, task: Task) -> bool:
        any_grid = self.provenance.level is None
        if self._is_shared and not any_grid:
            return not task.peaks and task.step == self.task.step
        return not task.peaks if any_grid else super().serves(task)

    def rebuild(self) -> None:
        settings, generator = self.settings, torch.Generator().manual_seed(self.seed_for(1))
        shape = (
            Shape(**self.learned["network"])
            if self._is_shared
            else Shape(settings.members, settings.hidden, settings.blocks)
        )
        self.networks = Networks(shape, self.learned["columns"], self.learned["sources"], generator)
        self.profiles = ProfileStore(self.learned["profiles"]) if "profiles" in self.learned else None
        self._places = {name: place for place, name in enumerate(self.learned["series"], 1)} if shape.series else {}

    def predict(self, cuts: Cuts) -> np.ndarray:
        return self.predict_levels(cuts)[0]

    def predict_levels(self, cuts: Cuts) -> tuple[np.ndarray, np.ndarray]:
        (levels,) = self._all_levels([cuts])
        return levels[..., _MIDDLE], levels

    def predict_many(self, batches: Sequence[Cuts]) -> list[Prediction]:
        if self.samples_paths:
            return [Prediction.joined([self._with_paths(one) for one in cuts.batches(1)]) for cuts in batches]
        return [Prediction(levels[..., _MIDDLE], levels) for levels in self._all_levels(batches)]

    def _with_paths(self, cuts: Cuts) -> Prediction:
        alone = not (self.task.uses_scenarios or self.learned.get("long_range"))
        reach = cuts.horizon if alone else min(cuts.horizon, 31 if self.task.peaks else REACH_DAYS * cuts.per_day)
        near = cuts.reaching(reach)
        if not self.learned.get("has_weather", True) and self.task.peaks:
            near = near.with_covariates(weather=cuts.weather.select(()))
        paths = long_range.sample_paths(cuts, self.seed)
        return handing_over.blended(cuts, self._all_levels([near])[0][0], paths, alone)

    def _all_levels(self, batches: Sequence[Cuts]) -> list[np.ndarray]:
        if self._is_shared:
            return self._shared_levels(batches)
        own = [self._own_levels(cuts) for cuts in batches]
        if not (partner := self.learned.get("partner")):
            return own
        theirs, share = pretrained(partner).for_task(self.task)._all_levels(batches), self.settings.pretrained_share
        return [(1 - share) * one + share * other for one, other in zip(own, theirs, strict=True)]

    def _shared_levels(self, batches: Sequence[Cuts]) -> list[np.ndarray]:
        stored = {name: self._stored(name) for name in {cuts.series for cuts in batches}}
        parts = [
            piece
            for cuts in batches
            for piece in pieces.pieces_of(cuts, stored[cuts.series], self._places.get(cuts.series, 0))
        ]
        horizon, levels = max(cuts.horizon for cuts in batches), []
        for first in range(0, len(parts), _PIECES_AT_ONCE):
            some = parts[first : first + _PIECES_AT_ONCE]
            cuts, expected = pieces.joined([replace(piece, cuts=piece.cuts.reaching(horizon)) for piece in some])
            series = np.repeat([piece.series for piece in some], [len(piece.cuts) for piece in some])
            levels.append(self._levels(self.inputs_for(cuts, expected), cuts, series))
        split = np.split(np.concatenate(levels), np.cumsum([len(cuts) for cuts in batches]))
        return [own[:, : cuts.horizon] for own, cuts in zip(split, batches, strict=False)]

    def _stored(self, series: str) -> pieces.Stored | None:
        if self.profiles:
            return self.profiles.get(series)
        # One series can afford a new profile with each forecast, so that of its fit never counts as fresh.
        return None if self.provenance.level is None else pieces.Stored(self.learned["habits"], end=0)

    def _own_levels(self, cuts: Cuts) -> np.ndarray:
        covariates, own = Covariates.of(cuts), self.learned["habits"]
        groups = recent_profile.by_week(cuts, covariates, own) if self.learned["adapts"] else [(cuts, own)]
        return np.concatenate([self._corrected(some, covariates.expect(profile)) for some, profile in groups])

    def _corrected(self, cuts: Cuts, expected: Expected) -> np.ndarray:
        trained_on, first_origin = self.provenance, cuts.first_load + LEAST_DAYS * cuts.per_day
        if trained_on.level is not None:
            first_origin = max(first_origin, ((trained_on.last - cuts.calendar.index[0]).days + 1) * cuts.per_day)
        plain = partial(self._levels, self.inputs_for(cuts, expected))
        if cuts.per_day > 1:
            return recent_errors.corrected(plain, cuts, first_origin)
        levels = plain(cuts)
        return levels + (levels - levels[..., _MIDDLE, None]) * _PEAKS_WIDENING

    def _levels(self, inputs: Inputs, cuts: Cuts, series: np.ndarray | None = None) -> np.ndarray:
        parts, size = [], max(_ROWS_AT_ONCE // max(cuts.horizon, cuts.per_day), 1)
        places = torch.from_numpy(np.zeros(len(cuts), dtype=int) if series is None else series).to(self.device)
        for some, own in zip(cuts.batches(size), places.split(size), strict=True):
            table = inputs.table(some, np.tile(np.arange(cuts.horizon), (len(some), 1)))
            values = torch.from_numpy(table.values).to(self.device).flatten(0, 1)
            known = torch.from_numpy(table.known).to(self.device).flatten(0, 1)
            levels = self.networks(values, known, own.repeat_interleave(cuts.horizon))
            levels = levels.cpu().numpy().reshape(len(some), cuts.horizon, -1)
            if inputs.wide:
                levels = towards_incumbent(levels, table, inputs.names)
            pull = (table.baseline - levels[..., _MIDDLE]) * table.blend_weight
            scaled = (levels + (table.guess + self.learned["opinion_share"] * pull)[..., None]).reshape(len(some), -1)
            parts.append(table.window.decode(scaled.astype(float)).reshape(levels.shape))
        return np.concatenate(parts)

    def inputs_for(self, view: Timeline | Cuts, expected: Expected) -> Inputs:
        own = {key: self.learned[key] for key in ("season", "stations", "trend")}
        delay = self.task.delay // (clock.DAY / view.per_day) if self.task.combine else None
        return Inputs(view, expected, extras=self.extras, wide=self._is_shared, delay=delay, **own)

    def input_notes(self, cuts: Cuts, days: np.ndarray) -> list[str]:
        notes = []
        if self.provenance.stations and not cuts.weather.stations and self.task.weather != "none":
            notes.append("There are no temperatures, so the forecast does without weather, with wider intervals.")
        for name in self.extras:
            values = cuts.extras.get(name, np.full(len(cuts.calendar) * cuts.per_day, np.nan))
            if np.isnan(values.reshape(-1, cuts.per_day)[days]).any():
                notes.append(f"{name} is missing at some forecast times, which were forecast without it.")
        return notes

    def with_trained_weather(self, timeline: Timeline, source: str) -> Timeline:
        """The networks take the stations' mean, so any will do unless some have columns of their own."""
        if self._is_shared:
            return timeline
        if timeline.weather.stations and self.learned["stations"]:
            return super().with_trained_weather(timeline, source)
        named = set(self.provenance.stations) <= set(timeline.weather.stations) and self.provenance.level is not None
        return replace(timeline, weather=timeline.weather.select(self.provenance.stations)) if named else timeline
