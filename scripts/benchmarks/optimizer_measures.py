"""Time, peak memory and loss of one contender beside another."""

import ctypes
import gc
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import torch

from benchmarks.optimizer_problems import Contender, Problem, Size, floor

_REPEAT_SECONDS = 1.0


@dataclass
class Measures:
    seconds: list[float] = field(default_factory=list)  # one per seed
    curves: list[list[float]] = field(default_factory=list)
    megabytes: float = math.nan

    @property
    def milliseconds(self) -> float:
        return 1000 * median(self.seconds)

    @property
    def loss(self) -> float:
        return median(curve[-1] for curve in self.curves)


def compare(entries: list[tuple[Contender, Size]], seeds: int, device: str) -> list[Measures]:
    """Run the entries in turn on each seed, so that a busy spell of the machine slows them all."""
    results = [Measures() for _ in entries]
    for (contender, size), result in zip(entries, results, strict=True):
        contender(Problem(replace(size, steps=2, rows=min(size.rows, 2000)), 0, device))  # imports and warm-up
        result.megabytes = peak_megabytes(partial(contender, Problem(size, 0, device)), device)
    for seed in range(seeds):
        for (contender, size), result in zip(entries, results, strict=True):
            seconds, curve = _fastest(lambda: partial(contender, Problem(size, seed, device)), device)  # noqa: B023
            result.seconds.append(seconds)
            result.curves.append(curve)
    return results


def floor_milliseconds(size: Size, device: str) -> float:
    return 1000 * _fastest(lambda: floor(Problem(size, 0, device)), device)[0]


def _fastest(prepare: Callable[[], Callable[[], Any]], device: str) -> tuple[float, Any]:
    """The best time of as many runs as fit into a second, and the result."""
    times: list[float] = []
    while sum(times) < _REPEAT_SECONDS:
        run = prepare()
        _wait_for(device)
        start = time.perf_counter()
        result = run()
        _wait_for(device)
        times.append(time.perf_counter() - start)
    return min(times), result


def _wait_for(device: str) -> None:
    if device != "cpu":
        torch.accelerator.synchronize(device)


def peak_megabytes(run: Callable[[], Any], device: str) -> float:
    """What a run adds to the GPU's allocated memory, or on Linux to the process's resident memory."""
    gc.collect()
    if device.startswith("cuda"):
        torch.cuda.reset_peak_memory_stats(device)
        before = torch.cuda.memory_allocated(device)
        run()
        return (torch.cuda.max_memory_allocated(device) - before) / 1e6
    try:
        ctypes.CDLL("libc.so.6").malloc_trim(0)  # or the run would reuse what earlier ones freed
        Path("/proc/self/clear_refs").write_text("5")  # resets the recorded peak
    except OSError:
        return math.nan
    before = _resident_peak()
    run()
    return (_resident_peak() - before) / 1e6


def _resident_peak() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
