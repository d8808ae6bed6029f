"""The public surface as plain values. `python -m tests.released.surface COMMIT` pins it at a release.

Public means listed in `docs/api.md`, or named in the section "Adding a model" of `docs/architecture.md`.
"""

import contextlib
import inspect
import json
import re
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import pandas as pd
import yaml

import zoo
from zoo import defaults
from zoo.cli import COMMANDS, main

API_PAGE = Path(zoo.__file__).parents[1] / "docs" / "api.md"

# What the architecture page tells a model's author to import, with the members that they define or use.
# Attributes that only instances have are pinned by running the page's example, `weighted_days.py`.
FOR_MODEL_AUTHORS = {
    "zoo.data.cuts.Cuts": ["load", "targets"],
    "zoo.data.timeline.Timeline": ["days", "per_day"],
    "zoo.models.base.Forecaster": [
        "Settings",
        "attachments",
        "days_needed",
        "days_used",
        "learn",
        "learns_quantiles",
        "optimizer",
        "place",
        "predict",
        "predict_levels",
        "rebuild",
        "serves",
        "summary",
        "tasks",
        "tensor",
        "uses_weather",
    ],
    "zoo.models.base.ModelSettings": [],
    "zoo.models.stage.Stage": [],
}
FUNCTIONS_FOR_MODEL_AUTHORS = ["zoo.nn.mlp.linear"]

# The methods through which one uses an optimizer, a metric or a layer.
TORCH_METHODS = ["step", "update", "compute", "forward"]

NAIVE = ["model=seasonal_naive", "quantiles=[0.05,0.95]", "task.repair=true"]
PATHS = ["checkpoint=residual_ensemble.global_v2", "task=month_ahead", "task.horizon=8d", "paths=true"]
SERIES = ["series.csv", "data.country=DE"]
FLEET = ["fleet.csv", "data.country=DE", "data.series=feeder", "data.metadata=metadata.csv"]
SMALL_FUZZY = ["model.members=1", "model.hidden=2", "model.max_steps=1", "model.training_days=400"]
LAST_DAYS = "task.start=2023-12-29"
RUNS = {
    "backtest": ["backtest", *NAIVE, LAST_DAYS],
    "train": ["train", *NAIVE],
    "forecast": ["forecast", *NAIVE],
    "sweep": ["backtest", "-m", *NAIVE, LAST_DAYS, "seed=0,1"],
    "rules train": ["train", "model=fuzzy_mlp", *SMALL_FUZZY],
    "incumbent backtest": ["backtest", *SERIES, "data.incumbent=plan", *NAIVE, LAST_DAYS],
    "paths forecast": ["forecast", *SERIES, *PATHS],
    "fleet backtest": ["backtest", *FLEET, *NAIVE, LAST_DAYS],
    "fleet train": ["train", *FLEET, *NAIVE],
    "fleet forecast": ["forecast", *FLEET, *NAIVE],
    "fleet paths forecast": ["forecast", *FLEET, *PATHS],
}


def find(path):
    """The object at a dotted path. `model:NAME` stands for that model's class."""
    if path.startswith("model:"):
        return type(zoo.create(path.removeprefix("model:")))
    owner, _, name = path.rpartition(".")
    is_member = owner.rpartition(".")[2][0].isupper()
    return getattr(find(owner) if is_member else import_module(owner), name)


def parameters(function):
    """Each one's name, kind and default."""
    listed = []
    for parameter in inspect.signature(function).parameters.values():
        default = None if parameter.default is parameter.empty else repr(parameter.default)
        listed.append([parameter.name, parameter.kind.name, default])
    return listed


def signature(thing):
    """The parameters of a function or of a class's constructor. A value or a property has none."""
    if inspect.isclass(thing):
        return parameters(thing.__init__)
    return parameters(thing) if inspect.isfunction(thing) or inspect.ismethod(thing) else None


def members(owner, names):
    """The signatures of some members of a class. Of a nested class, only the name is pinned."""
    found = {name: getattr(owner, name) for name in names}
    return {name: None if inspect.isclass(member) else signature(member) for name, member in found.items()}


def defines(thing, name):
    """Whether `thing` is a class that has this member from loadzoo, and not from torch."""
    bases = thing.__mro__ if inspect.isclass(thing) else ()
    return any(name in vars(base) for base in bases if base.__module__.startswith("zoo."))


def names():
    """Each public name's own signature, under "", and those of its public members."""
    listed = re.findall(r"^\| `(zoo\.[\w.]+)` \|", API_PAGE.read_text("utf-8"), re.MULTILINE)
    described = {}
    for path in listed + FUNCTIONS_FOR_MODEL_AUTHORS:
        thing = find(path)
        methods = [name for name in TORCH_METHODS if defines(thing, name)]
        described[path] = {"": signature(thing)} | members(thing, methods)
    for path, member_names in FOR_MODEL_AUTHORS.items():
        described[path] = members(find(path), member_names)
    return described


def keys(mapping, nested):
    """A mapping's keys, with `outer.inner` for each key of the `nested` mappings that it holds."""
    inner = [f"{outer}.{key}" for outer in nested for key in mapping.get(outer) or ()]
    return sorted([*mapping, *inner])


def settings():
    """The keys of each config file."""
    files = {}
    for path in sorted(defaults.CONF.rglob("*.yaml")):
        config = yaml.safe_load(path.read_text("utf-8"))
        config.pop("defaults", None)
        files[path.relative_to(defaults.CONF).as_posix()] = keys(config, nested=["tolerance"])
    return files


def write_inputs():
    """Write the files that `SERIES` and `FLEET` name: a series with an incumbent, and two feeders with a parent."""
    frame = zoo.dataset("demo").frame.loc["2023-09-01":, ["load", "temperature"]]
    frame.assign(plan=frame["load"].shift(24)).to_csv("series.csv")

    north = frame.assign(feeder="north")
    north.loc["2023-12-20 03:00", "load"] *= 20  # a fault for repairs.csv
    south = frame.assign(feeder="south", load=frame["load"].shift(3).bfill() / 2)
    pd.concat([north, south]).to_csv("fleet.csv")
    Path("metadata.csv").write_text("series,parent,limit\nnorth,total,5000\nsouth,total,\n", encoding="utf-8")


def fields(path):
    """The columns of a table, or the keys of a record."""
    if path.suffix == ".csv":
        columns = path.read_text("utf-8").partition("\n")[0].split(",")
        return columns[:4] if path.name == "paths.csv" else columns  # the paths are numbered, and there are hundreds
    if path.suffix == ".json":
        return keys(json.loads(path.read_text("utf-8")), nested=["baseline", "incumbent"])
    return []


def outputs(run, folder):
    """The files that one of the `RUNS` writes, each with its fields. It works in `folder`."""
    arguments = RUNS[run]
    destination = "hydra.sweep.dir" if "-m" in arguments else "hydra.run.dir"
    with contextlib.chdir(folder):
        write_inputs()
        assert main([*arguments, f"{destination}=run"]) == 0
    return {path.name: fields(path) for path in sorted(Path(folder, "run").iterdir()) if path.is_file()}


def surface():
    files = {}
    for run in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            files[run] = outputs(run, folder)
    return {
        "names": names(),
        "commands": list(COMMANDS),
        "weights": zoo.list_models(pretrained=True),
        "settings": settings(),
        "outputs": files,
    }


def as_text(sections):
    """JSON with a line for each name, member and file."""
    lines = []
    for section, value in sections.items():
        text = json.dumps(value).replace("}, ", "},\n  ").replace('], "', '],\n    "')
        lines.append(f'"{section}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    Path(__file__).with_name(f"{sys.argv[1]}.json").write_text(as_text(surface()), encoding="utf-8")
