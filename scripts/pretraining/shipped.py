"""What is shipped: how each name is trained, and its record."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import zoo
from zoo.data.panel import as_panel
from zoo.files import write_text
from zoo.forecasting.fitting import with_calibration
from zoo.forecasting.provenance import Source
from zoo.pretrained.records import FOLDER

SCRATCH = Path(__file__).resolve().parents[2] / "outputs" / "pretraining"
IRAN = "Niroo Research Institute"
CREDITS = {
    "eunite": "EUNITE 2001 competition, from the R package TSPred",
    "isone": "ISO New England, from the repository of Chen et al.'s ResNetPlus",
    "victoria": "AEMO, from the R package tsibbledata",
    "tokyo": "TEPCO and the Japan Meteorological Agency",
}


class PaperWeights(NamedTuple):
    """A model with its defaults, trained on the data before its test period, so that its errors are honest."""

    data: str
    start: str
    end: str
    task: str | None = None


PAPERS = {
    "cascade.eunite": PaperWeights("eunite", "1999-01-01", "1999-01-31"),
    "swarm_mlp.kerman": PaperWeights("kerman", "2016-01-01", "2016-12-31"),
    "similar_days.tokyo": PaperWeights("tokyo", "2024-01-01", "2024-12-31"),
    "genetic_mlp.bakhtar": PaperWeights("bakhtar", "2016-01-01", "2016-12-31"),
    "fuzzy_mlp.bakhtar": PaperWeights("bakhtar", "2016-01-01", "2016-12-31", "day_ahead"),
}


def ship_paper_weights(name: str, trainer: dict[str, Any]) -> None:
    recipe = PAPERS[name]
    data, model = zoo.dataset(recipe.data), zoo.create(name.partition(".")[0], task=recipe.task)
    history = data.before(pd.Timestamp(recipe.start))
    # Calibrated, so that intervals need no fit, but giving none unless asked.
    model, known = model.fit(history, trainer).for_task(model.task, [0.05, 0.95]), as_panel(history)
    model = with_calibration(model, known, trainer, known.failures())
    metrics = zoo.backtest(model, data, start=recipe.start, end=recipe.end, refit="never").metrics
    errors = [error_record(f"{recipe.data}, {recipe.start} to {recipe.end}, after the training data", metrics)]
    weather = f"{model.trained_on.weather} temperatures" if model.trained_on.stations else "no weather"
    stations = [station for station in model.trained_on.stations if station]
    weather += f" for {', '.join(stations)}" if len(stations) > 1 else ""
    needs = f"{model.days_needed} days of this grid's load, and {weather}"
    last = model.trained_on.last
    summary = f"{model.task.name} for {recipe.data}, trained to {last:%Y-%m-%d}; MAPE {metrics['mape']:.2f} after that"
    ship(name, model.for_task(model.task, ()), summary, needs, errors)


def error_record(on: str, metrics: dict[str, Any]) -> dict[str, Any]:
    figures = {
        "mape": metrics["mape"],
        "naive_mape": metrics["baseline"]["mape"],
        "coverage_of_90": metrics["coverage"],
    }
    return {"on": on, **{key: round(value, 2) for key, value in figures.items()}}


def ship(
    name: str,
    model: zoo.Forecaster,
    summary: str,
    needs: str,
    errors: list[dict[str, Any]],
    flags: str = "",
    training_data: list[dict[str, Any]] | None = None,
) -> None:
    """Without `training_data`, the record lists each of the model's sources as a named data set."""
    path = FOLDER / f"{name}.ckpt"
    model.save(path)
    record = {
        "summary": summary,
        "task": model.task.name,
        "needs": needs,
        "min_days": model.days_needed,
        "training_data": training_data or [_named_set(source) for source in model.trained_on.sources],
        "errors": errors,
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "command": f"python scripts/pretrain.py {name}{flags}",
    }
    write_record(name, record)


def _named_set(source: Source) -> dict[str, Any]:
    span = f"{source.start:%Y-%m-%d} to {source.last:%Y-%m-%d}"
    return {"name": source.name, "span": span, "hash": source.hash, "credit": CREDITS.get(source.name, IRAN)}


def write_record(name: str, record: dict[str, Any]) -> None:
    write_text(record_path(name), json.dumps(record, indent=2, ensure_ascii=False) + "\n")


def record_path(name: str) -> Path:
    return FOLDER / f"{name}.json"
