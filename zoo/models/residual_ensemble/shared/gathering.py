"""Gathering what a fit of shared weights needs from each series: its rows, and its latest profile."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.timeline import Timeline
from zoo.features.profile.profile import Expected
from zoo.features.tabular.examples import Examples
from zoo.features.tabular.table import Inputs
from zoo.models.residual_ensemble.recent_profile import DAYS
from zoo.models.residual_ensemble.settings import EnsembleSettings
from zoo.models.residual_ensemble.shared.examples import piece_examples
from zoo.models.residual_ensemble.shared.pieces import Stored, learn_profile
from zoo.models.residual_ensemble.shared.profile_store import Packed, packed

_FEWEST_ROWS = 400  # from a series. In a fleet too large for that, an even sample of the series gives the rows
_ROWS_FOR_FIRST_DAYS = 5000  # from a series
_SHORT_HISTORIES = {"tuning": 0.05, "pretraining": 0.15}


@dataclass
class Gathered:
    """`series` names those that gave rows. `profiles` and `keys` are as a `ProfileStore` takes them."""

    inputs: Inputs | None = None
    parts: list[Examples] = field(default_factory=list)
    series: dict[str, int] = field(default_factory=dict)
    profiles: dict[str, Packed] = field(default_factory=dict)
    keys: dict[str, int] = field(default_factory=dict)


def gather(
    timelines: Iterable[Timeline],
    count: int,
    inputs_for: Callable[[Cuts, Expected], Inputs],
    task: Task,
    settings: EnsembleSettings,
    tuning: bool,
    seed: int,
) -> Gathered:
    """Weights that are being pretrained are for other series, so they keep no profiles and tell no series apart."""
    gathered, total = Gathered(), settings.shared_rows if tuning else settings.rows
    if tuning and task.weather == "past_years":  # the networks then serve only the first days
        total = min(total, _ROWS_FOR_FIRST_DAYS * count)
    share = min(total / _FEWEST_ROWS / count, 1)
    for number, timeline in enumerate(timelines):
        if tuning and count > 1:
            gathered.profiles[timeline.name] = packed(latest_profile(timeline), gathered.keys)
        if number * share % 1 >= share:
            continue
        for gathered.inputs, examples in piece_examples(
            timeline,
            inputs_for,
            task,
            rows=round(total / (count * share)),
            other_share=settings.other_origins,
            short_share=_SHORT_HISTORIES["tuning" if tuning else "pretraining"],
            random=np.random.default_rng([seed, number]),
        ):
            place = gathered.series.setdefault(timeline.name, len(gathered.series) + 1)
            gathered.parts.append(replace(examples, series=examples.series + place * (tuning and count > 1)))
    return gathered


def latest_profile(timeline: Timeline) -> Stored:
    days = len(timeline.calendar)
    return Stored(learn_profile(timeline.between(max(days - DAYS, 0), days)), timeline.first_day + days)
