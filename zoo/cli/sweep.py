"""The runs of `-m`: each gets a folder of its own, may fail by itself, and reports back through a file.

A launcher may put a run in another process or on another machine, so the sweep's folder is all that they share.
"""

import csv
import hashlib
import json
import math
import os
import re
import shutil
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any
from uuid import uuid4

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict, read_write

from zoo.cli import display
from zoo.cli.arguments import existing_files, typed_values
from zoo.errors import ZooError
from zoo.evaluation.folder import FIT_SHARD, RunFolder
from zoo.files import write_text

_UNFINISHED = "It didn't finish: its process was stopped, as happens when memory or time runs out."
_NEVER_CHOSEN = "seed", "data", "experiment"  # the best of these is only the luckiest or the easiest
_STARTING: ContextVar["Sweep"] = ContextVar("sweep")


@dataclass(frozen=True)
class Outcome:
    """What became of one run.

    Attributes:
        name: The overrides that set it apart from the sweep's other runs.
        failure: Why it failed, or None if it finished.
        error: What a search minimises.
    """

    folder: str
    name: str
    overrides: list[str]
    failure: str | None
    error: float | None = None

    @property
    def is_unfinished(self) -> bool:
        return self.failure == _UNFINISHED


@dataclass
class Sweep:
    """One use of a command, which is a sweep if Hydra gives it a folder.

    Attributes:
        typed: The overrides as the user gave them.
        searched: Whether the sweeper chose the settings by the errors that came back.
        averaged: The overrides that a search averages over, by their key.
        tried: Each error that came back to the sweeper, with the overrides that it had asked for.
        metric: The error that the user chose to rank by.
        mistake: One that `Start` found. Hydra would turn a callback's error into a warning.
        has_failed_series: Whether a run that has been collected, or the only one, left a series of its fleet out.
    """

    files: list[Path]
    typed: list[str]
    folder: Path | None = None
    searched: bool = False
    averaged: dict[str, list[str]] = field(default_factory=dict)
    tried: list[tuple[float, list[str]]] = field(default_factory=list)
    metric: str | None = None
    mistake: ZooError | None = None
    has_failed_series: bool = False
    _journal: str = field(default_factory=lambda: f".journal-{uuid4().hex}")
    _process: int = field(default_factory=os.getpid)

    @property
    def output(self) -> RunFolder:
        """The sweep's own folder, which knows the files that its runs read."""
        assert self.folder
        return RunFolder(self.folder, tuple(existing_files([self.files, typed_values(self.typed)])))

    def listen(self) -> None:
        """Have `Start` tell this object if a sweep begins."""
        _STARTING.set(self)

    def attempt(self, job: Callable[[], float | None]) -> float | None:
        """Do Hydra's current run. A failure is recorded, and is an infinite error to a search."""
        from zoo.evaluation.runs import ERROR_FILE

        run = HydraConfig.get()
        folder = Path(run.runtime.output_dir)
        overrides = list(run.overrides.task)
        name = self.name(overrides)

        # The journal says that the run is unfinished until it ends, in case its process is killed.
        entry = self._entry(run.job.num)
        outcome = Outcome(str(folder), name, overrides, _UNFINISHED)
        write_text(entry, json.dumps(asdict(outcome)))
        (folder / ERROR_FILE).unlink(missing_ok=True)
        if os.getpid() != self._process:
            _settle_into_worker()
        display.say(f"Run {run.job.num + 1}: {name}")

        error: float | None = float("inf")
        failure = None
        try:
            error = job()
        except Exception as problem:
            failure = one_line(problem)
            details = "" if isinstance(problem, ZooError) else traceback.format_exc()
            write_text(folder / ERROR_FILE, f"{failure}\n{details}")
            RunFolder(folder).claim([ERROR_FILE])
        write_text(entry, json.dumps(asdict(replace(outcome, failure=failure, error=error))))
        return error

    def name(self, overrides: list[str]) -> str:
        """Those of a run's overrides that set it apart from the other runs."""
        swept = [override for override in overrides if override not in self.typed]
        return " ".join(swept or overrides) or "defaults"

    def outcome(self, number: int) -> Outcome | None:
        """What the journal says of a run, or None if it hasn't begun."""
        entry = self._entry(number)
        return Outcome(**json.loads(entry.read_text(encoding="utf-8"))) if entry.is_file() else None

    def settle(self, number: int, overrides: list[str]) -> float:
        """The error of a run that its launcher is done with. One whose process was killed is recorded as failed."""
        from zoo.evaluation.runs import ERROR_FILE

        outcome = self.outcome(number)
        if outcome is None:
            outcome = Outcome(f"{self.folder}/unbegun-{number}", self.name(overrides), overrides, _UNFINISHED)
            write_text(self._entry(number), json.dumps(asdict(outcome)))
        elif outcome.is_unfinished:
            write_text(Path(outcome.folder) / ERROR_FILE, f"{_UNFINISHED}\n")
            RunFolder(Path(outcome.folder)).claim([ERROR_FILE])
        return math.inf if outcome.error is None else outcome.error

    def _entry(self, number: int) -> Path:
        assert self.folder
        return self.folder / self._journal / f"{number:09}.json"

    def finish(self) -> int:
        """For a command whose runs aren't ranked: list those that failed, and give the exit status."""
        failures = [(outcome.name, outcome.failure) for outcome in self.collect() if outcome.failure]
        show_failures(failures)
        return int(bool(failures) or self.has_failed_series)

    def collect(self) -> list[Outcome]:
        """The outcome of each run that began, in Hydra's order. A search may try settings twice; they count once."""
        if self.folder is None:
            return []
        entries = sorted((self.folder / self._journal).glob("*.json"))
        outcomes = [Outcome(**json.loads(entry.read_text(encoding="utf-8"))) for entry in entries]
        finished = [outcome for outcome in outcomes if not outcome.failure]
        self.has_failed_series = any(failed_series(Path(outcome.folder)) for outcome in finished)
        shutil.rmtree(self.folder / self._journal, ignore_errors=True)
        return list({outcome.folder: outcome for outcome in outcomes}.values())


class Start(Callback):
    """The hook through which Hydra tells the command where its sweep goes. `conf/config.yaml` names it."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        sweep = _STARTING.get()
        sweep.metric = config.metric
        sweep.folder = Path(config.hydra.sweep.dir).absolute()
        sweep.output.clear()
        shutil.rmtree(sweep.folder / ".hydra", ignore_errors=True)  # the settings of a single run that was here
        shards = typed_values(sweep.typed).get("shards")
        sweep.output.clear_shards(keep=[FIT_SHARD, *range(shards)] if isinstance(shards, int) else [])
        sweep.searched = _searches(config.hydra)
        if sweep.searched:
            sweep.averaged = _taken_from_the_search(config.hydra)
        sampler = config.hydra.sweeper.get("sampler")
        if sampler and sampler.get("seed", 0) is None:
            with read_write(sampler):
                sampler.seed = 0  # a repeated search then asks for the same runs, and finds them finished


def failed_series(folder: Path) -> bool:
    """Whether the run's `series.csv` gives a reason for any series."""
    path = folder / "series.csv"
    if not path.is_file():
        return False
    with path.open(encoding="utf-8", newline="") as file:
        return any(row.get("failure") for row in csv.DictReader(file))


def in_sweep() -> bool:
    """Whether Hydra's current run is one of a sweep's."""
    return HydraConfig.get().mode == RunMode.MULTIRUN


def in_search() -> bool:
    """Whether the current run's error will be used to choose settings."""
    return in_sweep() and _searches(HydraConfig.get())


def show_failures(failures: list[tuple[str, str]]) -> None:
    """Print a table of the failed runs' names and reasons, if there are any."""
    if failures:
        display.table([["failed", "reason"], *failures], text_columns=2)


def one_line(problem: BaseException) -> str:
    """An exception as one line. Any but a ZooError is named by its type, and cut short."""
    text = " ".join(str(problem).split())
    return text if isinstance(problem, ZooError) else f"{type(problem).__name__}: {text[:300]}"


def run_folder(overrides: str, sweeper: str) -> str:
    """A name that depends on a run's settings and not on its place, so that a sweep can grow and keep its runs."""
    values = re.sub(r"(^|,)[^,=]*=", " ", overrides)
    words = re.findall(r"\w[\w.]*", values, flags=re.ASCII)
    digest = hashlib.sha256(f"{sweeper} {overrides}".encode(errors="replace")).hexdigest()
    return "-".join([*words, digest[:10]])[-80:].lstrip("-.")


OmegaConf.register_new_resolver("run_folder", run_folder, replace=True)


def _searches(hydra: Any) -> bool:
    return not hydra.sweeper["_target_"].endswith(".BasicSweeper")


def _taken_from_the_search(hydra: Any) -> dict[str, list[str]]:
    """Take the seeds and the data sets out of what the sweeper chooses from, and give their overrides by key."""
    params = hydra.sweeper.get("params") or {}
    taken = {}
    for text in [*(f"{key}={value}" for key, value in params.items()), *hydra.overrides.task]:
        override = OverridesParser.create().parse_override(text)
        key = override.key_or_group
        if key not in _NEVER_CHOSEN or not override.is_sweep_override():
            continue
        if not override.is_discrete_sweep():
            _STARTING.get().mistake = ZooError(f"A search averages over {key}, so list its values, as in {key}=0,1,2.")
            continue
        taken[key] = [f"{key}={value}" for value in override.sweep_string_iterator()]
        with read_write(hydra), open_dict(hydra):
            params.pop(key, None)
            hydra.overrides.task = [other for other in hydra.overrides.task if other != text]
    return taken


def _settle_into_worker() -> None:
    """Set up a launcher's worker process: no progress bar, and only its share of the CPUs."""
    os.environ["TTY_COMPATIBLE"] = "0"  # several progress bars on one terminal would overwrite each other
    # joblib gives each worker its share of threads in OMP_NUM_THREADS. Slurm only says how many CPUs it gave.
    cpus = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE")
    if cpus and "OMP_NUM_THREADS" not in os.environ:
        import torch

        torch.set_num_threads(int(cpus))
