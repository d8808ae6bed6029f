"""Making models from outside the package known to the commands."""

import sys
from collections.abc import Collection, Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import zoo
from zoo import defaults
from zoo.defaults import ConfigFile
from zoo.errors import ZooError
from zoo.forecasting import registry


def register_folder(flags: list[str]) -> list[str]:
    """Register each model in the `--config-dir` among `flags`: a file in its `model` folder with a `_target_`.

    Returns:
        The names of those models.
    """
    names = []
    for folder in _config_dirs(flags):
        registry.load_plugins()  # the folder's experiments may choose an installed model
        for path in sorted(folder.glob("model/*.yaml")):
            settings = ConfigFile(path).values
            if not settings.get("_target_"):
                continue
            if "name" not in settings:
                raise ZooError(f"{path} needs the line name: {path.stem}, as its class is named.")
            zoo.register(_imported(str(settings["_target_"]), path), path)
            names.append(settings["name"])
    return names


def tell_hydra(overrides: list[str], in_its_folders: Collection[str] = ()) -> None:
    """Put the registered models in Hydra's `model` group. Installed ones are looked for only if one is asked for.

    Args:
        in_its_folders: The models that Hydra finds by itself, because they are in a `--config-dir`.
    """
    from hydra.core.config_store import ConfigStore

    for name in _models_named(overrides) - set(defaults.names("model")):
        broken_plugins = registry.load_plugins()
        if name in broken_plugins:
            raise ZooError(broken_plugins[name])
    for name in registry.OUTSIDE.keys() - in_its_folders:
        choices = registry.model_choices(name)
        group_overrides = [{f"override /{group}@_global_.{group}": choice} for group, choice in choices.items()]
        node = {"defaults": ["_self_", *group_overrides], "name": name, **registry.model_config(name).values}
        ConfigStore.instance().store(name, node, group="model", provider="loadzoo")


def _config_dirs(flags: list[str]) -> Iterator[Path]:
    """The folder after each `--config-dir`, whether a space or an equals sign comes between."""
    words = [word for flag in flags for word in flag.split("=", 1)]
    for flag, value in pairwise([*words, ""]):
        if flag in ("--config-dir", "-cd"):
            folder = Path(value).expanduser().absolute()
            if not value or not folder.is_dir():
                raise ZooError(f"--config-dir needs a folder, and there is none at '{value}'.")
            yield folder


def _models_named(overrides: list[str]) -> set[str]:
    """The names that the overrides give as `model=NAME`, or in a sweep's `model=NAME,NAME`."""
    names: set[str] = set()
    for override in overrides:
        key, _, value = override.partition("=")
        if key == "model":
            names.update(value.split(","))
    return names


def _imported(target: str, config: Path) -> type:
    """The class `module.Class`, whose module may also lie in the config folder, beside it, or in the working one."""
    for folder in map(str, (config.parent, config.parents[1], config.parents[2], Path.cwd())):
        if folder not in sys.path:
            sys.path.append(folder)  # for good, since a sweep's workers import the module too
    module, _, name = target.rpartition(".")
    try:
        return getattr(import_module(module), name)
    except Exception as error:
        raise ZooError(f"{config} has _target_: {target}, which couldn't be imported: {error}") from None
