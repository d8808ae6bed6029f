"""A study's results CSV: filled a backtest at a time, so that it can resume, and turned into the docs' tables."""

import re
import shlex
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import zoo
from zoo.cli.launch import compose
from zoo.evaluation.runs import Run
from zoo.evaluation.scores import errors
from zoo.files import replacing

ROOT = Path(__file__).resolve().parents[2]
# Parts of a backtest to score by themselves, such as its months: a label for each row of its forecasts.
Parts = Callable[[zoo.BacktestResult, zoo.LoadData], Iterable[pd.Series]]
# Further figures to keep from a backtest, by column name.
Extras = Callable[[zoo.BacktestResult], Mapping[str, Any]]
# Further backtests that reuse a fitted model, by the words that their cases add.
Reuses = Mapping[str, Callable[[zoo.BacktestResult, zoo.LoadData], zoo.BacktestResult]]


class ResultsStore:
    """`results/STUDY.csv`, with a row for each case, seed and part. The part "all" is the whole backtest."""

    def __init__(self, study: str, folder: Path = ROOT / "results") -> None:
        self.path = folder / f"{study}.csv"
        self.rows = self._read()
        self._data: dict[str, zoo.LoadData] = {}

    def _read(self) -> pd.DataFrame:
        return (
            pd.read_csv(self.path, dtype=dict.fromkeys(("case", "part"), str)) if self.path.exists() else pd.DataFrame()
        )

    def backtest(
        self,
        case: str,
        overrides: str,
        seeds: Iterable[int] = (0,),
        parts: Parts | None = None,
        extras: Extras | None = None,
        reuses: Reuses | None = None,
    ) -> pd.DataFrame:
        """Run `zoo backtest OVERRIDES` for each seed that has no row yet. Returns the case's rows."""
        for seed in seeds:
            if self.has(case, seed):
                continue
            request = compose([*shlex.split(overrides), f"seed={seed}"])
            key = repr(request.settings("data"))
            data = self._data[key] = self._data.get(key) or request.data()
            model = request.model()
            began = time.process_time()
            result = zoo.backtest(model, data, task=request.task(model), quantiles=request.quantiles(model))
            spent = {"cpu_seconds": time.process_time() - began}
            command = f"zoo backtest {overrides} seed={seed}"
            for words, reuse in (reuses or {}).items():
                if not self.has(f"{case}, {words}", seed):
                    self.add(f"{case}, {words}", command, reuse(result, data), data, parts)
            self.add(case, command, result, data, parts, {**spent, **(extras(result) if extras else {})})
        return self.rows[self.rows["case"] == case]

    def run(
        self,
        case: str,
        backtest: Callable[[], zoo.BacktestResult],
        parts: Callable[[pd.DataFrame], pd.Series] | None = None,
        extras: Extras | None = None,
    ) -> None:
        """For a backtest that no command of `zoo` gives, such as one on a set of ZOO_FLEETS."""
        if not self.has(case, 0):
            result, command = backtest(), f"python scripts/reproduce.py {self.path.stem}"
            if result.metrics["seen_in_training"]:
                raise SystemExit(f"{case}: the weights have seen the test period, so its errors can't be published.")
            own = {"nmae": result.metrics["nmae"], **(extras(result) if extras else {})}
            self.add(case, command, result, None, parts and (lambda *_: [parts(result.forecasts)]), own)

    def parts(self, case: str, column: str) -> pd.Series:
        """A figure for each part of a case that has one seed."""
        rows = self.rows[(self.rows["case"] == case) & (self.rows["part"] != "all")]
        return rows.set_index("part")[column]

    def runs(self, case: str) -> list[Run]:
        """A case's backtests, one for each seed, as `zoo compare` ranks them. Their forecasts weren't kept."""
        rows = [] if self.rows.empty else self.rows.to_dict("records")
        runs = []
        for row in rows:
            if (row["case"], row["part"]) == (case, "all"):
                metrics = {str(key): row[key] for key in ("model", "seed", "data", "data_hash", "mape")}
                metrics["task"] = {"name": row["task"], "start": row["start"], "end": row["end"]}
                metrics |= {"baseline": {"mape": row["baseline_mape"]}, "notes": []}
                runs.append(Run(self.path, case, metrics=metrics))
        return runs

    def has(self, case: str, seed: int) -> bool:
        return not self.rows.empty and bool(((self.rows["case"] == case) & (self.rows["seed"] == seed)).any())

    def add(
        self,
        case: str,
        command: str,
        result: zoo.BacktestResult,
        data: Any,
        parts: Parts | None = None,
        extras: Mapping[str, Any] | None = None,
    ) -> None:
        metrics, task = result.metrics, result.metrics["task"]
        record = {
            **{key: metrics[key] for key in ("model", "data", "weather_used", "seen_in_training", "version")},
            **{
                "task": task["name"],
                "start": task["start"],
                "end": task["end"],
                "feedback": task["feedback"],
            },
            "data_hash": metrics["data_hash"][:16],
            "command": command,
        }
        whole = {
            **errors(result.forecasts),
            "baseline_mape": metrics["baseline"]["mape"],
            **{key: metrics[key] for key in ("fit_seconds", "forecast_seconds")},
            **{key: metrics[key] for key in ("pinball", "coverage") if key in metrics},
            **(extras or {}),
        }
        scored = {"all": whole}
        for labels in parts(result, data) if parts else ():
            scored |= {str(label): errors(rows) for label, rows in result.forecasts.groupby(labels.to_numpy())}
        rows = [
            {"case": case, "part": part, "seed": metrics["seed"], **values, **record} for part, values in scored.items()
        ]
        self.rows = pd.concat([self._read(), pd.DataFrame(rows)], ignore_index=True)  # another run may have added some
        with replacing(self.path) as path:
            self.rows.to_csv(path, index=False, float_format="%.6g")
        print(f"{case}, seed {metrics['seed']}: MAPE {metrics['mape']:.2f}, NMAE {metrics['nmae']:.3f}", flush=True)

    def values(self, cases: str | Sequence[str], part: str = "all", column: str = "mape") -> pd.Series:
        """A figure for each seed. Over several cases, such as a year's months, it is their mean."""
        cases = [cases] if isinstance(cases, str) else cases
        rows = self.rows[self.rows["case"].isin(cases) & (self.rows["part"] == part)]
        if missing := set(cases) - set(rows["case"]):
            raise LookupError(f"{self.path.name} has no rows for {sorted(missing)}, part {part}")
        return rows.groupby("seed")[column].mean()

    def figure(self, cases: str | Sequence[str], part: str = "all", column: str = "mape", digits: int = 2) -> str:
        """The median over seeds, with their range."""
        values = self.values(cases, part, column)
        median, low, high = (f"{value:.{digits}f}" for value in (values.median(), values.min(), values.max()))
        return median if low == high else f"{median} ({low}–{high})"


def stitched(results: Sequence[zoo.BacktestResult], nmae: Callable[[pd.DataFrame], float]) -> zoo.BacktestResult:
    """Several short backtests, each on its own cut of the data, as one."""
    forecasts, first = pd.concat([one.forecasts for one in results], ignore_index=True), results[0].metrics
    metrics = first | errors(forecasts) | {"nmae": nmae(forecasts), "baseline": {"mape": None}}
    metrics["task"] = first["task"] | {"end": results[-1].metrics["task"]["end"]}
    metrics["seen_in_training"] = any(one.metrics["seen_in_training"] for one in results)
    return replace(
        results[0], forecasts=forecasts, metrics=metrics, quality=pd.concat([one.quality for one in results])
    )


def year(number: int, last: int | None = None) -> str:
    """The overrides for a test period of whole years."""
    return f"task.start={number}-01-01 task.end={last or number}-12-31"


def by_month(result: zoo.BacktestResult, _: zoo.LoadData) -> list[pd.Series]:
    return [result.forecasts["timestamp"].dt.month_name()]


def write_table(page: str, name: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Replace what stands between `<!-- table: NAME -->` and `<!-- end -->` in a page of the repository."""
    lines = [headings, ["---"] * len(headings), *rows]
    write_text(page, name, "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines))


def write_text(page: str, name: str, table: str) -> None:
    """As `write_table`, for a table that is Markdown already."""
    path, start = ROOT / page, f"<!-- table: {name} -->\n"
    text, count = re.subn(
        f"{re.escape(start)}.*?(?=<!-- end -->)",
        lambda _: start + table,
        path.read_text("utf-8"),
        flags=re.DOTALL,
    )
    if count != 1:
        raise LookupError(f"{page} should have one {start.strip()}")
    path.write_text(text, "utf-8")
