"""mlforecast and OpenSTEF on a fleet, a day ahead from midnight, fitted once on the load before the test.

They need other versions of Python and pandas than we do, so they run in an environment of their own.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import zoo
from benchmarks.fleet_cases import Case
from zoo.data.time import clock
from zoo.files import replacing

REQUIREMENTS = "mlforecast==1.1.0", "lightgbm==4.7.0", "openstef-models[xgb-cpu]==4.9.0"
OPENSTEF_MODEL = "xgboost"
_SAMPLE = 3
# For OpenSTEF's daylight input. GEFCom2012's utility is unnamed, so it gets the middle of the United States.
_LATITUDES = {"europe": 50, "gefcom2012": 38, "substations": -34, "buildings": 52, "homes": 51.5}


@dataclass(frozen=True)
class Peers:
    """`environment` is made if it is missing. Forecasts stay in `cache` until their data or settings change."""

    environment: Path
    cache: Path

    def mlforecast(self, case: Case, fleet: zoo.Fleet) -> pd.DataFrame:
        """`series`, `timestamp` on the series' own wall clock, and `forecast`."""
        return self._backtest("mlforecast", case, fleet)

    def openstef(self, case: Case, fleet: zoo.Fleet, model: str = OPENSTEF_MODEL) -> pd.DataFrame:
        """The same table, for the fleet's `sample`."""
        return self._backtest("openstef", case, sample(fleet), str(_LATITUDES[case.name]), model)

    def mlforecast_seconds(self, fleet: zoo.Fleet) -> dict[str, float]:
        """The CPU time of `fit`, and of `predict(24, new_df=…)` for the last day."""
        return json.loads(self._run("mlforecast", "time", hours(fleet)))

    def _backtest(self, peer: str, case: Case, fleet: zoo.Fleet, *options: str) -> pd.DataFrame:
        table = hours(fleet)
        digest = hashlib.sha256(_script(peer).read_bytes() + repr((case, options, REQUIREMENTS)).encode())
        digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
        path = self.cache / f"{peer}-{case.name}-{case.start}-{digest.hexdigest()[:12]}.parquet"
        if not path.exists():
            with replacing(path) as partial:
                self._run(peer, "backtest", table, case.start, str(partial), *options)
        forecasts = pd.read_parquet(path).rename(columns={"unique_id": "series", "ds": "timestamp"})
        return forecasts.astype({"series": str, "timestamp": "datetime64[us]"})

    def _run(self, peer: str, command: str, table: pd.DataFrame, *arguments: str) -> str:
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        with tempfile.TemporaryDirectory() as folder:
            table.to_parquet(path := Path(folder) / "hours.parquet")
            line = [self._python(), _script(peer), command, path, *arguments]
            variables["OMP_NUM_THREADS"] = "1"
            return subprocess.run(line, env=variables, check=True, stdout=subprocess.PIPE, text=True).stdout

    def _python(self) -> Path:
        python = self.environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not python.exists():
            newer = (shutil.which(f"python3.{minor}") for minor in (12, 13, 14))
            if not (base := sys.executable if sys.version_info >= (3, 12) else next(filter(None, newer), None)):
                raise zoo.ZooError("OpenSTEF needs Python 3.12 or later. Put one on the PATH.")
            subprocess.run([base, "-m", "venv", self.environment], check=True)
        record = self.environment / "installed.txt"
        if not record.exists() or tuple(record.read_text().split()) != REQUIREMENTS:
            subprocess.run([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS], check=True)
            record.write_text("\n".join(REQUIREMENTS))
        return python


def sample(fleet: zoo.Fleet) -> zoo.Fleet:
    """The middle series of each third of the fleet, by name."""
    parts = np.array_split(sorted(fleet), min(_SAMPLE, len(fleet)))
    return fleet.with_series({name: fleet[name] for name in (str(part[len(part) // 2]) for part in parts)})


def hours(fleet: zoo.Fleet) -> pd.DataFrame:
    """An hourly fleet as one long table of whole wall-clock days. Gaps are filled from earlier load, and marked."""
    parts = []
    for name, data in fleet.items():
        frame = data.frame.filter(["load", "temperature"]).groupby(clock.wall(data.frame.index)).mean()
        days = pd.date_range(frame.index[0].normalize(), frame.index[-1].normalize(), unit="us")
        times = pd.date_range(days[0], periods=24 * len(days), freq="h", unit="us")
        frame = frame.reindex(times).astype("float32")
        load = frame.pop("load")
        filled = load.ffill(limit=2).fillna(load.groupby(np.arange(len(load)) % 168).ffill()).ffill().bfill()
        calendar = data.calendar.describe(days)
        columns = {key: calendar[key].to_numpy("float32").repeat(24) for key in ("holiday", "workday")}
        columns |= {"y": filled, "known": load.notna(), "unique_id": name, "ds": times}
        parts.append(frame.ffill().assign(**columns, country=data.calendar.country or ""))
    return pd.concat(parts, ignore_index=True).astype({"unique_id": "category", "country": "category"})


def _script(peer: str) -> Path:
    return Path(__file__).with_name(f"fleet_{peer}.py")
