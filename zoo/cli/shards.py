"""`shards=N`: a fleet's run as a sweep over its parts, on any of Hydra's launchers, and the merging of the parts."""

from pathlib import Path
from typing import TYPE_CHECKING

from zoo.cli import display
from zoo.cli.sweep import Sweep, show_failures
from zoo.errors import ZooError

if TYPE_CHECKING:
    from zoo.cli.request import Request
    from zoo.data.panel import Panel


def as_sweep(arguments: list[str]) -> list[str] | None:
    """The arguments of the sweep that `shards=N` stands for, or None if they don't ask for shards."""
    counts = [argument.partition("=")[2] for argument in arguments if argument.startswith("shards=")]
    if not counts or counts[-1] == "null":
        return None
    if not counts[-1].isdecimal() or int(counts[-1]) < 1:
        raise ZooError(f"shards={counts[-1]} can't be used: it should be a whole number, such as 8.")
    if {"-m", "--multirun"} & set(arguments):
        raise ZooError("shards splits one run, and can't go with -m. Leave out -m: the launcher is used all the same.")
    own = [argument.replace("hydra.run.dir=", "hydra.sweep.dir=", 1) for argument in arguments]
    return ["-m", *own, f"shard=range({counts[-1]})", "hydra.sweep.subdir=shard-${shard}"]


def own_part(request: "Request", panel: "Panel") -> "Panel":
    """The run's shard of the fleet, or all of it."""
    if not request.is_shard:
        return panel
    if not panel.fleet:
        raise ZooError(f"shards is for a fleet, and {panel.name} is one series. Leave it out, or set data.series.")
    return panel.shard(request.config["shard"], request.config["shards"])


def is_finished(folder: Path, fingerprint: str) -> bool:
    """Whether the folder holds the part of the very run that is asked for. If not, any other is taken out."""
    from zoo.evaluation import parts

    part = parts.kept_in(folder)
    if part and part.record["fingerprint"] == fingerprint:
        display.say("  finished earlier")
        return True
    (folder / parts.FACTS).unlink(missing_ok=True)
    return False


def merge(sweep: Sweep) -> int:
    """Write the whole fleet's files, if every shard has finished. Returns the exit status."""
    if sweep.folder is None:
        return 0
    from zoo.evaluation import parts
    from zoo.evaluation.run_folder import write_result
    from zoo.evaluation.summary import Summary

    results = []
    failures = []
    for outcome in sweep.collect():
        if not outcome.failure and (part := parts.kept_in(Path(outcome.folder))):
            results.append(part)
        else:
            failures.append((outcome.name, outcome.failure or "Its files are missing or damaged."))
    if failures:
        show_failures(failures)
        display.say(f"Nothing was merged. To run the rest, repeat the command with hydra.run.dir={sweep.folder}")
        return 1

    summary = Summary(parts.merged(results))
    written = write_result(sweep.folder, summary)
    display.summary(summary)
    display.wrote(sweep.folder, written)
    return int(bool(summary.result.failures))
