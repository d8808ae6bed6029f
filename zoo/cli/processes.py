"""A command under `trainer=ddp`. Every process runs all of it, and only the first writes files or prints."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from zoo.cli.request import Request
from zoo.cli.sweep import in_sweep
from zoo.errors import ZooError

_RANKS = "RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID"  # as torchrun, Lightning and srun set them


@contextmanager
def as_one_process(request: Request, command_line: list[str]) -> Iterator[Request]:
    """The request as this process should serve it. Lightning starts the others by repeating `command_line`."""
    trainer = request.config["trainer"]
    if trainer.get("devices") == 1 and trainer.get("num_nodes", 1) == 1:
        yield request
        return
    if in_sweep():
        raise ZooError(
            "Each run of a sweep, and each shard, is one process, so leave out trainer=ddp and trainer.devices. "
            "To use several devices, give each run its own with hydra/launcher=slurm_gpu."
        )
    with ExitStack() as stack:
        stack.callback(setattr, sys, "argv", sys.argv)
        sys.argv = command_line
        if any(os.environ.get(name, "0") != "0" for name in _RANKS):
            stack.enter_context(redirect_stdout(io.StringIO()))
            stack.enter_context(redirect_stderr(io.StringIO()))
            resuming = trainer | {"resume_dir": trainer.get("resume_dir") or request.folder}
            scratch = Path(stack.enter_context(TemporaryDirectory()))
            request = replace(request, config=request.config | {"trainer": resuming}, folder=scratch)
        yield request
