"""A config with the values that a run uses in place of its nulls, for `--cfg job` and for the run's folder."""

import json
import re
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from zoo.cli.request import Request
from zoo.errors import ZooError
from zoo.files import write_text

_HEADING = "# A null is unset, or is worked out from the data.\n"
_BY_THE_MODEL = "  # the model chooses it in the fit"


def shown(text: str, files: list[Path], overrides: list[str]) -> str:
    """What Hydra printed for `--cfg job`, with every default that can be told without the data."""
    from zoo.evaluation.backtest import refit_for
    from zoo.forecasting.recipe import recipe_of

    try:
        config = DictConfig(OmegaConf.create(text))
        request = Request.of(config, files, overrides, Path())
        if str(request.config["checkpoint"]).startswith("hf://"):  # printing a config is no reason to download anything
            return text
        model = request.model(fine_tunes=True)
        task = request.task(model)
        task = task.replace(refit=refit_for(model, task))
        used: dict[str, Any] = recipe_of(model) | {"task": task.plain(), "quantiles": request.quantiles(model)}
    except (ZooError, LookupError, OmegaConfBaseException):  # the config is most wanted when something in it is wrong
        return text
    if model.chosen_optimizer:
        used["optimizer_used"] = model.optimizer.foreseen(getattr(model, "population", None))

    filled = _filled(config, request, used)
    sections = []
    for key, value in filled.items():
        section = _dumped({key: value})
        if key in ("optimizer", "filter"):
            section = re.sub(r"(?m)^(  .*: null)$", rf"\1{_BY_THE_MODEL}", section)
        sections.append(section)
    return _HEADING + "".join(sections)


def record(request: Request) -> None:
    """Put what a run's `metrics.json` says that it used into Hydra's record of its config."""
    folder = request.folder
    path = folder / ".hydra" / "config.yaml"
    if not (path.is_file() and (folder / "metrics.json").is_file()):
        return
    try:
        metrics = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
        text = _dumped(_filled(OmegaConf.load(path), request, metrics))
    except (ValueError, LookupError, TypeError, OmegaConfBaseException):  # as for a metrics.json of the user's own
        return
    write_text(path, text)


def _filled(composed: Any, request: Request, used: dict[str, Any]) -> dict[str, Any]:
    """`used` has the keys of `metrics.json`."""
    config: Any = OmegaConf.to_container(composed)  # unresolved, since a setting may take a password from elsewhere
    if request.config["checkpoint"] is None:
        config["checkpoint"] = None
    groups = {
        "model": {"name": used["model"], **used["settings"]},
        "task": used["task"],
        "optimizer": used["optimizer"] and used["optimizer"] | (used.get("optimizer_used") or {}),
        "filter": used["filter"],
    }
    filled = config | {"quantiles": used.get("quantiles", config.get("quantiles"))}
    for group, values in groups.items():
        typed = config.get(group) or {}
        if not values:
            filled.pop(group, None)
        elif typed.get("name") != values["name"]:
            filled[group] = values
        else:
            filled[group] = typed | {key: value for key, value in values.items() if key in typed or group == "task"}
    return filled


def _dumped(config: dict[str, Any]) -> str:
    return OmegaConf.to_yaml(json.loads(json.dumps(config)))
