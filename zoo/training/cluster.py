"""Keeping a cluster's variables and files from changing a fit."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from lightning.pytorch.utilities import rank_zero_only

from zoo.errors import ZooError


def environment(is_distributed: bool) -> ClusterEnvironment:
    """Where Lightning finds a fit's other processes. Unless asked for, there are none, even in a task of `srun`."""
    if is_distributed and TorchElasticEnvironment.detect():
        return TorchElasticEnvironment()
    if is_distributed and int(os.environ.get("SLURM_STEP_NUM_TASKS", 1)) > 1:
        if "SLURM_NTASKS_PER_NODE" not in os.environ:
            raise ZooError("For a distributed fit, give srun --ntasks-per-node in place of --ntasks.")
        return SLURMEnvironment(auto_requeue=False)
    return LightningEnvironment()


@contextmanager
def apart_from_the_job(trainer: Trainer) -> Iterator[None]:
    """In a Slurm job, Lightning would resume any `hpc_ckpt` file that it finds, and log only in the first task."""
    job_name = os.environ.get("SLURM_JOB_NAME")
    rank = rank_zero_only.rank  # type: ignore[attr-defined]
    if "SLURM_NTASKS" in os.environ:
        os.environ["SLURM_JOB_NAME"] = "interactive"  # Lightning's own way to turn its Slurm detection off
    rank_zero_only.rank = trainer.global_rank  # type: ignore[attr-defined]
    try:
        yield
    finally:
        if trainer.world_size == 1:
            rank_zero_only.rank = rank  # type: ignore[attr-defined]
        if job_name is None:
            os.environ.pop("SLURM_JOB_NAME", None)
        else:
            os.environ["SLURM_JOB_NAME"] = job_name
