"""Time a fleet's fit and forecast beside mlforecast's, ten times as many series, and a year beside a day."""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import pandas as pd
import pyarrow as pa
from benchmarks.commands import cost_of
from benchmarks.fleet_peers import simulated, simulated_frames
from pyarrow import parquet
from studies.fleets import BAND, PEERS
from studies.results_store import ROOT, write_table

import zoo
from zoo.pretrained.records import GLOBAL_V2

Row = tuple[str, float, str, float, float | None]  # the work and its seconds, the yardstick and its, and peak GB
Outcome = TypeVar("Outcome")
MODEL = ROOT / "outputs" / "benchmark_fleets.ckpt"
SERIES = 1000


def timed(work: Callable[[], Outcome]) -> tuple[Outcome, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def command(*arguments: str) -> tuple[float, float]:
    """CPU seconds and peak GB."""
    cost = cost_of("forecast", *arguments)
    return cost.cpu_seconds, cost.peak_bytes / 1e9


def against_mlforecast() -> list[Row]:
    whole = simulated(SERIES)
    today = next(iter(whole.values())).last.normalize()
    fleet = whole.with_series({name: data.as_known_at(today) for name, data in whole.items()})
    model, fit = timed(lambda: zoo.create("residual_ensemble").fit(fleet))
    model.save(MODEL)
    model, fleet = zoo.load(MODEL), whole.with_series({name: data.as_known_at(today) for name, data in whole.items()})
    forecast, theirs = timed(lambda: model.forecast(fleet, quantiles=BAND))[1], PEERS.mlforecast_seconds(whole)
    return [
        ("Tomorrow for 1,000 series, with intervals", forecast, "mlforecast's `predict`", theirs["predict"], None),
        ("The same with the fit", fit + forecast, "mlforecast's fit and `predict`", sum(theirs.values()), None),
    ]


def ten_times_as_many() -> list[Row]:
    """With weights to which every series is new, so that each costs the same in both runs."""
    costs = []
    for count in (SERIES, 10 * SERIES):
        with tempfile.TemporaryDirectory() as folder:
            _write(path := Path(folder, "fleet.parquet"), count)
            costs.append(command(str(path), "data.series=feeder", "data.country=DE", f"checkpoint={GLOBAL_V2}"))
    return [("`zoo forecast` on 10,000 series from Parquet", costs[1][0], "1,000 series", costs[0][0], costs[1][1])]


def a_year() -> list[Row]:
    day, year = command("data=isone"), command("data=isone", "task.horizon=366d")
    return [("`zoo forecast data=isone task.horizon=366d`", year[0], "A day ahead", day[0], year[1])]


def _write(path: Path, count: int) -> None:
    """The last day has a temperature and no load."""
    writer = None
    for name, frame in simulated_frames(count):
        frame.loc[frame.index[-24] :, "load"] = None
        table = pa.Table.from_pandas(frame[["load", "temperature"]].assign(feeder=name).reset_index())
        writer = writer or parquet.ParquetWriter(path, table.schema)
        writer.write_table(table)
    if writer:
        writer.close()


def main() -> None:
    groups = {"mlforecast": against_mlforecast, "many": ten_times_as_many, "year": a_year}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(groups), help="measure these again, and keep the other rows")
    only, path = parser.parse_args().only, ROOT / "results" / "fleet_times.csv"
    if os.environ.get("OMP_NUM_THREADS") != "1":
        raise SystemExit("Set OMP_NUM_THREADS=1, since the peer runs on one thread.")
    for measure in (measure for name, measure in groups.items() if only in (None, name)):
        table = pd.DataFrame(measure(), columns=["work", "seconds", "yardstick", "yardstick_seconds", "peak_gb"])
        table = pd.concat([pd.read_csv(path), table]).drop_duplicates("work", keep="last") if path.exists() else table
        table.to_csv(path, index=False, float_format="%.4g")
    lines = [
        [
            work,
            f"{ours:,.1f}",
            yardstick,
            f"{theirs:,.1f}",
            f"{ours / theirs:.2f}",
            "" if pd.isna(peak) else f"{peak:.1f}",
        ]
        for work, ours, yardstick, theirs, peak in table.itertuples(index=False)
    ]
    write_table(
        "docs/results.md", "fleet-times", ["Work", "Seconds", "Against", "Its seconds", "Ratio", "Peak GB"], lines
    )


if __name__ == "__main__":
    main()
