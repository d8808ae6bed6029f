"""Making models, optimizers and filters from outside the package known to the commands."""

import sys
from collections.abc import Collection, Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import zoo
from zoo import defaults, outside_parts
from zoo.defaults import ConfigFile
from zoo.errors import ZooError
from zoo.forecasting import registry


def register_folder(flags: list[str]) -> list[str]:
    """Register what the `--config-dir` among `flags` has: each model, optimizer and filter with a `_target_`.

    Returns:
        Each one's group and name, such as "model/mine".
    """
    names = []
    for folder in _config_dirs(flags):
        registry.load_plugins()  # the folder's experiments may choose an installed model
        for path in sorted(
            path for group in ("model", *outside_parts.PARTS) for path in folder.glob(f"{group}/*.yaml")
        ):
            settings = ConfigFile(path).values
            if not settings.get("_target_"):
                continue
            if "name" not in settings:
                raise ZooError(f"{path} needs the line name: {path.stem}, as its class is named.")
            zoo.register(_imported(str(settings["_target_"]), path), path)
            names.append(f"{path.parent.name}/{settings['name']}")
    return names


def tell_hydra(overrides: list[str], in_its_folders: Collection[str] = ()) -> None:
    """Put the registered classes in Hydra's groups. Installed ones are looked for only if one is asked for.

    Args:
        in_its_folders: What Hydra finds by itself, as `register_folder` gives it.
    """
    from hydra.core.config_store import ConfigStore

    for name in _named("model", overrides) - set(defaults.names("model")):
        broken_plugins = registry.load_plugins()
        if name in broken_plugins:
            raise ZooError(broken_plugins[name])
    for group, parts in outside_parts.PARTS.items():
        if _named(group, overrides) - set(outside_parts.names(group)):
            registry.load_plugins()
        for name, part in parts.items():
            if f"{group}/{name}" not in in_its_folders:
                ConfigStore.instance().store(name, {"name": name, **part.values}, group=group, provider="loadzoo")
    for name in registry.OUTSIDE:
        if f"model/{name}" in in_its_folders:
            continue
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


def _named(group: str, overrides: list[str]) -> set[str]:
    """The names that the overrides give as `GROUP=NAME`, or in a sweep's `GROUP=NAME,NAME`."""
    names: set[str] = set()
    for override in overrides:
        key, _, value = override.partition("=")
        if key == group:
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
