"""The trainer of a run, with the logger and callbacks that Hydra composed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from lightning.pytorch import Callback

from zoo.errors import ZooError
from zoo.training.trainer import Trainers


def trainers_for(settings: dict[str, Any], logger: dict[str, Any] | None, folder: Path, bar: Callback) -> Trainers:
    """The trainers for a run's fits. Each setting that has a `_target_` is built.

    Args:
        settings: The keywords of Lightning's Trainer.
        logger: The settings of the `logger` group, if one was chosen.
        folder: The run's folder, in which the trainer and the logger write by default.
        bar: The callback that draws the progress bar.
    """
    callbacks = settings.get("callbacks") or []
    if isinstance(callbacks, Mapping):  # one callback, or several by name
        callbacks = [callbacks] if "_target_" in callbacks else [entry for entry in callbacks.values() if entry]
    keywords = {key: _built(value) for key, value in (settings | {"callbacks": callbacks}).items()}
    if not isinstance(callbacks, list) or not all(isinstance(callback, Callback) for callback in keywords["callbacks"]):
        raise ZooError(
            "trainer.callbacks should list Lightning callbacks, as in "
            "'+trainer.callbacks=[{_target_:lightning.pytorch.callbacks.ModelCheckpoint}]'."
        )
    if logger:
        if keywords["logger"]:
            raise ZooError("Both logger and trainer.logger were given. Leave one out.")
        if "save_dir" in logger and logger["save_dir"] is None:
            logger = logger | {"save_dir": str(folder)}
        keywords["logger"] = _built(logger)
    keywords["callbacks"].append(bar)
    return Trainers({"resume_dir": folder, "default_root_dir": folder} | keywords)


def _built(setting: Any) -> Any:
    """The object that a setting's `_target_` names, a list of such, or else the setting as it is."""
    if isinstance(setting, list):
        return [_built(item) for item in setting]
    if not (isinstance(setting, Mapping) and "_target_" in setting):
        return setting
    try:
        return instantiate(setting, _convert_="all")
    except InstantiationException as error:
        reason = " ".join(str(error.__cause__ or error).split())
        raise ZooError(f"Couldn't build {setting['_target_']}: {reason}") from None
