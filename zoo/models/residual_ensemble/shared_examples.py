"""Training rows for shared weights. Each piece's profile comes from the days before it, as it does in use."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.timeline import Timeline
from zoo.features.profile.profile import Expected
from zoo.features.tabular.examples import LEAST_DAYS, Examples, rows_of, task_origins
from zoo.features.tabular.table import Inputs
from zoo.models.residual_ensemble.method import PROFILE_DAYS
from zoo.models.residual_ensemble.pieces import FRESH_DAYS, Piece, joined, learn_profile

REACH_DAYS = 17  # two weeks, from load that is up to three days late
_ROWS_PER_PIECE = 450  # at least, since its profile costs as much as they do
_TARGETS = 8  # for each origin, unless the piece has too few origins
_EQUALITY = 0.75  # at 0, a series counts by its error, and at 1 all count the same


def piece_examples(
    timeline: Timeline,
    inputs_for: Callable[[Cuts, Expected], Inputs],
    task: Task,
    *,
    rows: int,
    other_share: float,
    short_share: float,
    random: np.random.Generator,
) -> Iterator[tuple[Inputs, Examples]]:
    """About `rows` rows, or all there are, from spans of eight weeks, the later ones more often.

    Args:
        other_share: Of the rows, those from any time of day and for any lead.
        short_share: Of the spans, those whose history is cut short, as a new series' is.
    """
    per_day, days = timeline.per_day, len(timeline.calendar)
    read = np.isfinite(timeline.load).reshape(days, -1).mean(axis=1)
    spans = [range(max(end - FRESH_DAYS, LEAST_DAYS), end) for end in range(days, LEAST_DAYS, -FRESH_DAYS)]
    if not (spans := [span for span in spans if read[span].sum() >= 1]):
        return
    sizes = np.array([read[span].sum() for span in spans])
    chances = sizes * np.linspace(3, 1, len(spans))
    count = int(np.clip(round(rows / _ROWS_PER_PIECE), 1, len(spans)))
    chosen = np.sort(random.choice(len(spans), count, replace=False, p=chances / chances.sum()))
    for place in chosen.tolist():
        span, history = spans[place], PROFILE_DAYS
        if random.random() < short_share:
            history = int(np.exp(random.uniform(np.log(LEAST_DAYS), np.log(PROFILE_DAYS / 2))))
            span = span[: max(history, 21)]
        first = max(span.start - history, 0)
        own = timeline.between(first, min(span.stop + REACH_DAYS + 3, days))
        slots = range((span.start - first) * per_day, (span.stop - first) * per_day)
        share = round(rows * sizes[place] / sizes[chosen].sum())
        if part := _examples(own, slots, inputs_for, task, share, other_share, random):
            yield part


def _examples(
    timeline: Timeline,
    slots: range,
    inputs_for: Callable[[Cuts, Expected], Inputs],
    task: Task,
    rows: int,
    other_share: float,
    random: np.random.Generator,
) -> tuple[Inputs, Examples] | None:
    per_day, earliest = timeline.per_day, np.isfinite(timeline.load).argmax() + LEAST_DAYS * timeline.per_day
    origins, leads = task_origins(task, timeline.step, np.array(slots))
    origins, leads = origins[origins >= earliest], leads[leads < REACH_DAYS * per_day]
    if not (len(origins) and len(leads)):
        return None
    wanted = round(rows * (1 - other_share))
    targets = int(np.clip(wanted // len(origins), min(_TARGETS, len(leads)), min(len(leads), 2 * per_day)))
    origins = random.permutation(origins)[: max(wanted // targets, 1)]
    offsets = random.permuted(np.tile(leads, (len(origins), 1)), axis=1)[:, :targets]

    # Most of the other rows are for the next two days, and the rest thin out with the lead.
    others = random.integers(
        max(slots.start, earliest), slots.stop, round(len(origins) * other_share / (1 - other_share))
    )
    reach = random.choice([0.25, 2, 7, REACH_DAYS], (len(others), 1), p=[0.15, 0.45, 0.22, 0.18]) * per_day
    origins = np.append(origins, others)
    offsets = np.vstack([offsets, (random.random((len(others), targets)) * reach).astype(int)])
    origins, offsets = np.sort(origins), offsets[origins.argsort()]

    profile = learn_profile(timeline.between(0, slots.start // per_day))
    cuts, expected = joined([Piece(Cuts(timeline, origins, int(offsets.max()) + 1), profile)])
    inputs, targets_at = inputs_for(cuts, expected), origins[:, None] + offsets
    actual = np.append(timeline.load, np.nan).take(targets_at, mode="clip")
    examples = rows_of(inputs, cuts, offsets, actual, timeline.first_day + targets_at // per_day)
    if not len(examples):
        return None
    usual = np.abs(examples.weight * (examples.target - examples.baseline)).mean() + 0.003
    values = examples.values.clip(-1e4, 1e4).astype(np.float16)  # half the memory
    return inputs, replace(examples, values=values, weight=examples.weight / usual**_EQUALITY)
