"""Add a tiny checkpoint, with its forecast, for each kind of model that has none in the present format,
and the forecast of each new pretrained name.

The tests open every one of them for ever, so existing files are never replaced.
"""

import contextlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import torch

import zoo
from zoo.training.checkpoint_file import FORMAT_VERSION

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.models.quick import quick, stored_fleet, stored_history, stored_input  # noqa: E402

BAND = [0.05, 0.95]
TINY_CHRONOS = "tiny_chronos"  # a folder of random weights
NARROW_LAYER = 8  # neurons


def narrowed(name: str) -> zoo.Forecaster:
    """Pretrained weights cut down to a few neurons a layer, because a tuned model is as large as its parent."""
    path = Path(f"{name}.ckpt")
    zoo.load(name).save(path)
    contents = torch.load(path, weights_only=True)

    hidden = contents["settings"]["hidden"]
    for key, tensor in contents["state_dict"].items():
        kept = tuple(slice(NARROW_LAYER if size == hidden else None) for size in tensor.shape)
        contents["state_dict"][key] = tensor[kept].clone()

    contents["settings"] |= {"hidden": NARROW_LAYER, "rows": 6000}
    if contents["learned"]["method"] == "shared":
        contents["learned"]["shape"]["hidden"] = NARROW_LAYER
        contents["settings"] |= {"shared_rows": 4000, "shared_steps": 200}
    contents["quantiles"] = BAND

    torch.save(contents, path)
    return zoo.load(path)


def shorten_provenance(path: Path) -> None:
    """Keep two of the series that a checkpoint's pretrained weights have seen. The whole list takes a megabyte."""
    contents = torch.load(path, weights_only=True)
    contents["trained_on"]["earlier"] = contents["trained_on"]["earlier"][:2]
    torch.save(contents, "shortened.ckpt")
    zoo.load("shortened.ckpt").save(path)


def kinds() -> dict[str, zoo.Forecaster]:
    """A model to fit for each kind of checkpoint. Those that start from weights leave them in the working folder."""
    quick("residual_ensemble", pretrained=None).fit(stored_fleet()).save("tiny.ckpt")
    shutil.copytree(ROOT / "tests" / "models" / "checkpoints" / TINY_CHRONOS, TINY_CHRONOS)
    return {name: quick(name, quantiles=BAND) for name in zoo.list_models()} | {
        "chronos": zoo.create("chronos", repo=TINY_CHRONOS, context=96, precision="float32", quantiles=BAND),
        "residual_ensemble.averaged": quick("residual_ensemble", quantiles=BAND, pretrained_share=0.5),
        "residual_ensemble.peaks": quick("residual_ensemble", quantiles=BAND, task="month_peaks"),
        "residual_ensemble.tuned_global": narrowed("residual_ensemble.global"),
        "residual_ensemble.tuned_global_v2": narrowed("residual_ensemble.global_v2"),
        "residual_ensemble.fleet": quick("residual_ensemble", quantiles=BAND, pretrained="tiny.ckpt"),
        "seasonal_naive.fleet": quick("seasonal_naive", quantiles=BAND),
        "vanilla.flat_fleet": quick("vanilla", quantiles=BAND),
        "vanilla.hierarchy": quick("vanilla", quantiles=BAND),
    }


def store_checkpoints() -> None:
    for kind, model in kinds().items():
        path = ROOT / "tests" / "models" / "checkpoints" / f"{kind}.v{FORMAT_VERSION}.ckpt"
        if path.exists():
            continue
        history = stored_history(path)
        model.fit(history).save(path)
        if model.trained_on.earlier:
            shorten_provenance(path)
        forecast = model.forecast(history).round(3).to_dict("list")
        path.with_suffix(".json").write_text(json.dumps(forecast) + "\n")
        print(f"Stored {path.name}, {path.stat().st_size // 1024} kB")


def store_pretrained_forecasts() -> None:
    path = ROOT / "tests" / "pretrained" / "pretrained_forecasts.json"
    stored = json.loads(path.read_text()) if path.exists() else {}
    for name in zoo.list_models(pretrained=True):
        if name in stored:
            continue
        model = zoo.load(name)
        forecast = model.forecast(stored_input(model), quantiles=BAND)
        stored[name] = {"sha256": name.record["sha256"], "forecast": forecast.round(2).to_numpy().tolist()}
    path.write_text(json.dumps(stored) + "\n")


def main() -> None:
    # A checkpoint records its parent's path, which is then only a file name.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        store_checkpoints()
    store_pretrained_forecasts()


if __name__ == "__main__":
    main()
