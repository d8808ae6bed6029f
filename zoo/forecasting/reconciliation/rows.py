"""Lining up the schedules of a tree's series, which may start, end and be issued at different times."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from zoo.data.schedule import Schedule


def shared_rows(schedules: Iterable[Schedule], by_origin: bool) -> tuple[list[np.ndarray], int]:
    """Where each schedule's rows are among those of all, and how many those are."""
    schedules = list(schedules)
    distinct = {id(schedule): schedule for schedule in schedules}
    origins = np.concatenate([schedule.instants[schedule.codes] * by_origin for schedule in distinct.values()])
    targets = np.concatenate([schedule.target_instants for schedule in distinct.values()])
    codes, rows = pd.MultiIndex.from_arrays([origins, targets]).factorize(sort=True)
    ends = np.cumsum([len(schedule) for schedule in distinct.values()])
    places = dict(zip(distinct, np.split(codes, ends[:-1]), strict=True))
    return [places[id(schedule)] for schedule in schedules], len(rows)
