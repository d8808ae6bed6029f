"""Time the commands that the docs give a cost for, each beside the naive baseline's run of the same command.

That run is the floor: starting Python, reading the data and writing the files.
"""

import argparse
import shlex
import time
from collections.abc import Callable
from functools import partial

import pandas as pd
from benchmarks.commands import cost_of
from studies.results_store import ROOT, write_table, year

import zoo
from zoo.pretrained.records import GLOBAL

Row = tuple[str, float, float, float | None]  # the work, its seconds, its floor's, and its peak MB

_MONTHS = "task.months=[1,4,7,10]"
COMMANDS = [
    "experiment=eunite",
    "experiment=iran_1999 task.end=1999-01-31",
    f"data=iran model=cascade {year(1999)}",
    "experiment=isone_peaks task.feedback=actual",
    f"data=isone model=cascade {year(2008)} {_MONTHS}",
    f"data=isone model=swarm_mlp {year(2008)} {_MONTHS}",
    f"data=isone model=similar_days {year(2006)}",
    f"data=isone model=genetic_mlp {year(2008)}",
    f"data=bakhtar model=fuzzy_mlp task=day_ahead {year(2016)}",
]
SWEEP = "-m model=swarm_mlp hydra/launcher=joblib task.start=2023-12-01 seed=range(40)"


def command(arguments: str, **environment: str) -> tuple[float, float]:
    """Seconds and peak MB."""
    cost = cost_of("backtest", *shlex.split(arguments), **environment)
    return cost.seconds, cost.peak_bytes / 2**20


def fastest(work: Callable[[], object], runs: int) -> float:
    seconds = []
    for _ in range(runs):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def commands() -> list[Row]:
    floor = command("data=isone model=seasonal_naive")[0]
    return [(f"`zoo backtest {line}`", (cost := command(line))[0], floor, cost[1]) for line in COMMANDS]


def calls() -> list[Row]:
    isone, kerman, naive = zoo.dataset("isone"), zoo.dataset("kerman"), zoo.create("seasonal_naive")
    recent = isone.since(isone.last - pd.Timedelta(days=365))
    live = isone.as_known_at(isone.last.normalize())
    own, fit_floor = zoo.create("residual_ensemble", steps=100).fit(recent), fastest(partial(naive.fit, kerman), 3)
    floor, pretrained = fastest(partial(naive.forecast, live), 10), zoo.load(GLOBAL)
    weeks = live.since(live.last - pd.Timedelta(weeks=8))
    return [
        (
            "One `swarm_mlp` fit of one member, on `kerman`",
            fastest(partial(zoo.create("swarm_mlp", members=1).fit, kerman), 3),
            fit_floor,
            None,
        ),
        (
            "The same with its default three members",
            fastest(partial(zoo.create("swarm_mlp").fit, kerman), 3),
            fit_floor,
            None,
        ),
        ("Fine-tuning the global weights on a year", fastest(lambda: zoo.load(GLOBAL).fit(recent), 1), fit_floor, None),
        (
            "One forecast of the default model after 12 years of history",
            fastest(partial(own.forecast, live), 10),
            floor,
            None,
        ),
        ("The same with the global weights", fastest(partial(pretrained.forecast, live), 10), floor, None),
        ("The global weights after eight weeks", fastest(partial(pretrained.forecast, weeks), 10), floor, None),
    ]


def sweeps() -> list[Row]:
    seconds = dict.fromkeys((1, 2), 0.0)
    for jobs in 1, 2, 2, 1:  # in this order, a drift in the machine's speed falls on both alike
        seconds[jobs] += command(f"{SWEEP} hydra.launcher.n_jobs={jobs}", OMP_NUM_THREADS="1")[0] / 2
    return [(f"`zoo backtest {SWEEP}` with one worker; the floor is two", seconds[1], seconds[2], None)]


def main() -> None:
    groups = {"commands": commands, "calls": calls, "sweeps": sweeps}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(groups), help="measure these again, and keep the other rows")
    only, path = parser.parse_args().only, ROOT / "results" / "times.csv"
    rows = [row for name, measure in groups.items() if only in (None, name) for row in measure()]
    table = pd.DataFrame(rows, columns=["work", "seconds", "floor_seconds", "peak_mb"])
    if only and path.exists():
        table = pd.concat([pd.read_csv(path), table]).drop_duplicates("work", keep="last")
    table.to_csv(path, index=False, float_format="%.4g")
    lines = [
        [
            row.work,
            f"{row.seconds:.3g}",
            f"{row.seconds / row.floor_seconds:.1f}",
            "" if pd.isna(row.peak_mb) else f"{row.peak_mb:.0f}",
        ]
        for row in table.itertuples()
    ]
    write_table("docs/results.md", "times", ["Work", "Seconds", "Times the floor", "Peak MB"], lines)


if __name__ == "__main__":
    main()
