"""The fits of a fleet that is split into shards, which must give the model that one run gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zoo.data.failures import NoSeriesError
from zoo.data.panel import Panel
from zoo.errors import ZooError
from zoo.evaluation.folder import RunFolder
from zoo.forecasting import checkpoint
from zoo.forecasting.forecaster import Forecaster
from zoo.training import checkpoint_file
from zoo.training.trainer import Trainers

# Fits an unfitted model to the load that is known, and gives the fitted one.
Fit = Callable[[Forecaster, Panel, Trainers], Forecaster]

_BY_SERIES = "by_series", "unfitted", "series_calibrations", "past_errors"


def plain_fit(model: Forecaster, known: Panel, trainers: Trainers) -> Forecaster:
    return model.fit(known, trainers)


@dataclass(frozen=True)
class SharedFits:
    """A model that learns across series is fitted once, to the whole fleet, and kept in `folder` for every shard."""

    folder: RunFolder

    def fit(self, model: Forecaster, known: Panel, trainers: Trainers) -> Forecaster:
        """The fit for the shard `known`."""
        whole = known.whole()
        if not is_shared(model):
            try:
                model.fit(known, trainers)
            except NoSeriesError:  # the other shards' series may have a model, and then these fail one by one
                return model.fit(whole, trainers)
            of_whole = {"hash": whole.hash, "simulated": all(series.whole.simulated for series in whole.values())}
            model.trained_on = model.provenance.model_copy(update=of_whole)
            return model
        path = self.made(model, whole, trainers)
        model.task = model.task.at_step(whole.step)
        return _reopened(model, path).to(trainers.device)

    def made(self, model: Forecaster, whole: Panel, trainers: Trainers) -> Path:
        """The file of the fit to the whole fleet. It is made now unless it is there already."""
        identity = checkpoint.identity(model, whole.hash, list(whole), whole.name, whole.failures())
        path = self.folder.path / f"fit-{identity[:16]}.ckpt"
        if not _is_whole(path):
            fitted = model.clone().fit(whole, trainers)
            facts = {"checkpoint_name": fitted.checkpoint_name, "inherited": sorted(fitted.inherited)}
            checkpoint_file.write(path, {"contents": checkpoint.contents_of(fitted), **facts})
        return path


def is_shared(model: Forecaster) -> bool:
    return model.typical.capabilities(model.task).trains != "per_series"


def merged_checkpoint(parts: Sequence[dict[str, Any]], places: Mapping[str, int]) -> dict[str, Any]:
    """The checkpoint of one run, from the contents of the shards' own."""
    contents = dict(parts[0])
    for key in _BY_SERIES:
        entries = {name: entry for part in parts for name, entry in part[key].items()}
        contents[key] = {name: entries[name] for name in sorted(entries, key=lambda name: places.get(name, -1))}
    if not contents["by_series"]:
        return contents

    # Each part lists the series that it learned from, and then the grids behind any pretrained weights.
    taught: dict[str, Any] = {}
    inherited: dict[str, Any] = {}
    for part in parts:
        sources = part["trained_on"]["earlier"]
        taught |= dict(zip(part["by_series"], sources, strict=False))
        inherited |= {source["hash"]: source for source in sources[len(part["by_series"]) :]}
    provenances = [part["trained_on"] for part in parts]
    finest = min(provenances, key=lambda provenance: ("hourly", "daily", "none").index(provenance["weather"]))
    earlier = [*(taught[name] for name in contents["by_series"]), *inherited.values()]
    return contents | {"trained_on": finest | {"earlier": type(finest["earlier"])(earlier)}}


def _is_whole(path: Path) -> bool:
    try:
        return path.is_file() and "contents" in checkpoint_file.read(path)
    except ZooError:
        return False


def _reopened(model: Forecaster, path: Path) -> Forecaster:
    """The model as its fit left it. That differs from a checkpoint's, which counts as having seen all its load."""
    saved = checkpoint_file.read(path)
    parent = model.tuned_from
    checkpoint.restore(model, saved["contents"], path)
    model.loaded = False
    model.tuned_from = parent
    model.checkpoint_name = saved["checkpoint_name"]
    model.inherited = frozenset(saved["inherited"])
    return model
