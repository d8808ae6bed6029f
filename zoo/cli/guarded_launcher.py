"""What stands between Hydra's sweeper and its launcher: a sweep outlives a killed worker, and a search averages."""

import math
import statistics
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import groupby, product
from typing import Any
from unittest.mock import patch

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus

from zoo.cli import display
from zoo.cli.sweep import Sweep

Overrides = Sequence[str]


@contextmanager
def guarding(sweep: Sweep) -> Iterator[None]:
    """Put a `GuardedLauncher` around whichever launcher Hydra makes. Hydra has no hook for this."""
    instantiate = Plugins.instantiate_launcher

    def guarded(*arguments: Any, **keywords: Any) -> GuardedLauncher:
        return GuardedLauncher(instantiate(*arguments, **keywords), sweep)

    with patch.object(Plugins, "instantiate_launcher", guarded):
        yield


class GuardedLauncher:
    """Launches a sweeper's jobs, and reads what became of them in the sweep's journal."""

    def __init__(self, launcher: Any, sweep: Sweep) -> None:
        self._launcher = launcher
        self._sweep = sweep
        self._launched = 0

    def launch(self, job_overrides: Sequence[Overrides], initial_job_idx: int) -> list[JobReturn]:
        """Each job becomes a run for each seed and data set that a search averages over."""
        if self._sweep.mistake:
            raise self._sweep.mistake
        averaged = self._sweep.averaged
        seeds = [[seed] for seed in averaged.get("seed", [])] or [[]]
        cases = list(product(*(choices for key, choices in averaged.items() if key != "seed")))
        runs = [[*job, *case, *seed] for job in job_overrides for case in cases for seed in seeds]
        errors = iter(self._errors(runs))

        returns = []
        for job in job_overrides:
            by_case = [statistics.fmean(next(errors) for _ in seeds) for _ in cases]
            error = math.prod(by_case) ** (1 / len(cases))  # so that no data set's unit or difficulty decides
            self._sweep.tried.append((error, list(job)))
            returns.append(JobReturn(overrides=job, status=JobStatus.COMPLETED, _return_value=error))
        return returns

    def _errors(self, runs: list[list[str]]) -> list[float]:
        numbered = dict(enumerate(runs, start=self._launched))
        self._launched += len(runs)
        self._run(numbered)
        return [self._sweep.settle(number, overrides) for number, overrides in numbered.items()]

    def _run(self, runs: dict[int, list[str]]) -> None:
        """Launch runs with consecutive numbers. When one of joblib's workers is killed, it stops all the others."""
        try:
            with _waiting_for_every_job():
                returns = self._launcher.launch(list(runs.values()), initial_job_idx=min(runs))
            for returned in filter(None, returns):
                _ = returned.return_value  # raises what a run didn't record as its own failure
            return
        except Exception as error:
            if type(error).__name__ != "TerminatedWorkerError":
                raise
        outcomes = {number: self._sweep.outcome(number) for number in runs}
        unbegun = [number for number, outcome in outcomes.items() if outcome is None]
        stopped = [number for number, outcome in outcomes.items() if outcome and outcome.is_unfinished]
        if len(unbegun) == len(runs):
            return
        if len(stopped) > 1:
            display.say(f"A worker was killed. The {len(stopped)} runs that it stopped go on one at a time.")
            for number in stopped:
                self._run({number: runs[number]})
        for _, consecutive in groupby(enumerate(unbegun), key=lambda pair: pair[1] - pair[0]):
            self._run({number: runs[number] for _, number in consecutive})


@contextmanager
def _waiting_for_every_job() -> Iterator[None]:
    """Submitit raises at the first job that was killed, while the later ones are still running."""
    if "hydra_plugins.hydra_submitit_launcher" not in sys.modules:
        yield
        return
    core = import_module("submitit.core.core")
    killed = import_module("submitit.core.utils").UncompletedJobError
    results: Callable[[Any], list[Any]] = core.Job.results

    def tolerant(job: Any) -> list[Any]:
        try:
            return results(job)
        except killed:
            return [None]

    with patch.object(core.Job, "results", tolerant):
        yield
