"""`shards=N`: a fleet's run as a sweep over its parts, on any of Hydra's launchers, and the merging of the parts."""

import shutil
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegaconf import OmegaConf

from zoo.cli import display
from zoo.cli.launch import launch
from zoo.cli.sweep import Sweep, show_failures
from zoo.errors import ZooError
from zoo.evaluation.folder import FIT_SHARD, MODEL, PART_FACTS, RunFolder

if TYPE_CHECKING:
    from zoo.cli.request import Request
    from zoo.data.panel import Panel
    from zoo.evaluation.shard_fits import Fit
    from zoo.forecasting.forecaster import Forecaster
    from zoo.forecasting.result import Result
    from zoo.training.trainer import Trainers


def count(arguments: list[str]) -> int | None:
    """How many shards the arguments ask for, if any."""
    counts = [argument.partition("=")[2] for argument in arguments if argument.startswith("shards=")]
    if not counts or counts[-1] == "null":
        return None
    if not counts[-1].isdecimal() or int(counts[-1]) < 1:
        raise ZooError(f"shards={counts[-1]} can't be used: it should be a whole number, such as 8.")
    if {"-m", "--multirun"} & set(arguments):
        raise ZooError("shards splits one run, and can't go with -m. Leave out -m: the launcher is used all the same.")
    return int(counts[-1])


def run(job: Callable[["Request"], Any], arguments: list[str], shards: int) -> int:
    """Make the fits that the shards share, run the shards, and merge them. Returns the exit status."""
    own = [argument.replace("hydra.run.dir=", "hydra.sweep.dir=", 1) for argument in arguments]
    own = ["-m", *own, "hydra.sweep.subdir=shard-${shard}"]
    may_fit = _may_fit(arguments)
    if may_fit:
        fitting = launch(job, [*own, f"shard={FIT_SHARD}"])
        if fitting.folder is None:
            return 0
        if failures := [(outcome.name, outcome.failure) for outcome in fitting.collect() if outcome.failure]:
            return _unmerged(fitting, failures)
        own.append(f"hydra.sweep.dir={fitting.folder}")  # by default its name is the time of day

    sweep = launch(job, [*own, f"shard=range({shards})"])
    if sweep.folder is None:
        return 0
    if not may_fit:
        sweep.output.clear_shards(keep=range(shards))
    return _merge(sweep, shards)


def own_part(request: "Request", panel: "Panel") -> "Panel":
    """The run's shard of the fleet, or all of it."""
    if not request.is_shard:
        return panel
    if not panel.fleet:
        raise ZooError(f"shards is for a fleet, and {panel.name} is one series. Leave it out, or set data.series.")
    number = 0 if only_fits(request) else request.config["shard"]
    return panel.shard(number, request.config["shards"])


def only_fits(request: "Request") -> bool:
    """Whether this is the run that comes before the shards."""
    return request.config["shard"] == FIT_SHARD


def make_shared_fits(request: "Request", fits: Iterable[tuple["Forecaster", "Panel"]], trainers: "Trainers") -> None:
    """Make those of `fits` that learn across series, and remove the fits of earlier runs."""
    from zoo.evaluation.shard_fits import SharedFits, is_shared

    folder = request.output
    names = [SharedFits(folder).made(model, known, trainers).name for model, known in fits if is_shared(model)]
    for name in {*folder.claimed()} - {*names}:
        (folder.path / name).unlink()
        folder.disclaim(name)
    folder.claim(names)


def fit_for(request: "Request") -> "Fit":
    """How the run gets a fitted model."""
    from zoo.evaluation.shard_fits import SharedFits, plain_fit

    if not request.is_shard:
        return plain_fit
    return SharedFits(RunFolder(request.folder.parent).shard(FIT_SHARD)).fit


def is_finished(request: "Request", fingerprint: str) -> bool:
    """Whether the folder holds the part of the very run that is asked for. If not, any other is taken out."""
    from zoo.evaluation import parts

    part = parts.kept_in(request.folder)
    if part and part.record["fingerprint"] == fingerprint and _is_whole(request.output, part, request.config["shards"]):
        display.say("  finished earlier")
        return True
    (request.folder / PART_FACTS).unlink(missing_ok=True)
    if MODEL in request.output.claimed() and not request.output.reads(MODEL):
        (request.folder / MODEL).unlink()  # the fleet's own checkpoint is in the folder above
    return False


def keep(request: "Request", result: "Result", written: list[str]) -> None:
    """Leave the shard's result for the merge, with the names of the files that belong to it."""
    from zoo.evaluation import parts

    parts.keep(result.with_record({"shards": request.config["shards"], "files": written}), request.folder)


def _may_fit(arguments: list[str]) -> bool:
    """False saves a run. It is no harm if that is wrong, because a shard makes any fit that it doesn't find."""
    settings = dict(argument.partition("=")[::2] for argument in arguments)
    return settings.get("checkpoint", "null") == "null" or not {"task.refit", "experiment"}.isdisjoint(settings)


def _is_whole(folder: RunFolder, part: "Result", shards: int) -> bool:
    return part.record["shards"] == shards and all((folder.path / name).is_file() for name in part.record["files"])


def _merge(sweep: Sweep, shards: int) -> int:
    """Write the whole fleet's files, if every shard has finished."""
    from zoo.cli.hand_in import HandIn
    from zoo.evaluation import parts
    from zoo.evaluation.run_folder import write_result
    from zoo.evaluation.summary import Summary

    folder = sweep.output
    reasons = {Path(outcome.folder).name: outcome.failure for outcome in sweep.collect()}
    results = []
    failures = []
    for number in range(shards):
        path = folder.shard(number).path
        reason = reasons.get(path.name, "It never began.")
        if not reason and (part := parts.kept_in(path)):
            results.append(part)
        else:
            failures.append((f"shard={number}", reason or "Its files are missing or damaged."))
    if len({part.record["fingerprint"] for part in results}) > 1:
        failures.append(("all", "The input changed while the shards ran."))
    if failures:
        return _unmerged(sweep, failures)

    files = [part.record.pop("files") for part in results]
    result = parts.merged(results)
    config: Any = OmegaConf.load(folder.shard(0).path / ".hydra" / "config.yaml")
    hand_in = HandIn.of(config)
    try:
        written = _merge_files(folder, files, result.places)
        summary = Summary(result if result.is_backtest else hand_in.stamped(result, folder, written))
        written += hand_in.deliver(result, folder)
        written = write_result(folder, summary) + written
    except Exception:
        folder.clear()
        raise
    if MODEL not in written and folder.set_model_aside():
        display.set_aside()
    display.summary(summary)
    display.wrote(folder.path, written)
    hand_in.keep(summary)
    return int(bool(summary.result.failures))


def _merge_files(folder: RunFolder, files: Sequence[list[str]], places: dict[str, int]) -> list[str]:
    """Write the checkpoint, its attachments and the repairs. `files` has the names of each shard's."""
    from zoo.evaluation.run_folder import REPAIRS, merge_repairs
    from zoo.evaluation.shard_fits import merged_checkpoint
    from zoo.training import checkpoint_file

    written = []
    if MODEL in files[0] and not folder.reads(MODEL):
        contents = [checkpoint_file.read(folder.shard(number).path / MODEL) for number in range(len(files))]
        checkpoint_file.write(folder.path / MODEL, merged_checkpoint(contents, places))
        attachments = [name for name in files[0] if name not in (MODEL, REPAIRS)]
        for name in attachments:
            shutil.copyfile(folder.shard(0).path / name, folder.file(name))
        written += [MODEL, *attachments]
        folder.claim(written)
    if repairs := [folder.shard(number).path / REPAIRS for number, names in enumerate(files) if REPAIRS in names]:
        merge_repairs(folder, repairs, places)
        written.append(REPAIRS)
    return written


def _unmerged(sweep: Sweep, failures: list[tuple[str, str]]) -> int:
    show_failures(failures)
    display.say(f"Nothing was merged. To run the rest, repeat the command with hydra.run.dir={sweep.folder}")
    return 1
