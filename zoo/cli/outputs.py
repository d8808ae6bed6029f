"""The files that a run writes."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

import zoo
from zoo.files import replacing


def write_run(folder: Path, forecasts: pd.DataFrame, metrics: dict[str, Any], data: "zoo.LoadData") -> list[str]:
    """Write `forecasts.csv` and then `metrics.json`, which marks the run as complete. Returns their names."""
    table = forecasts.assign(origin=_iso(forecasts["origin"]), timestamp=_iso(forecasts["timestamp"]))
    with replacing(folder / "forecasts.csv") as path:
        table.to_csv(path, index=False, lineterminator="\n")
    with replacing(folder / "metrics.json") as path:
        path.write_text(json.dumps(metrics, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    return ["forecasts.csv", "metrics.json"]


def write_model(folder: Path, model: "zoo.Forecaster") -> list[str]:
    """Write `model.ckpt` and the model's attachments. Returns their names."""
    model.save(folder / "model.ckpt")
    attachments = model.attachments()
    for name, text in attachments.items():
        with replacing(folder / name) as path:
            path.write_text(text, encoding="utf-8")
    return ["model.ckpt", *attachments]


def _iso(times: pd.Series) -> pd.Index:
    codes, distinct = times.factorize()
    return pd.Index([time.isoformat() for time in distinct]).take(codes)
