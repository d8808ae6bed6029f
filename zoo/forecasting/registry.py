"""Models by name: those in `conf/model`, and those that a user or an installed package has registered.

A checkpoint names its model and nothing else, so opening one never imports what the file asks for.
"""

import inspect
import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import yaml

from zoo import defaults, outside_parts
from zoo.defaults import ConfigFile
from zoo.errors import ZooError, unknown
from zoo.outside_parts import PARTS, Part

ENTRY_POINTS = "loadzoo.models"


@dataclass(frozen=True)
class Entry:
    """A model from outside the package."""

    cls: type
    config: ConfigFile


@dataclass(frozen=True)
class _ClassDefaults(ConfigFile):
    """In place of a config file, the defaults of a class's `Settings` and the first line of its docstring."""

    cls: Any

    def _text(self) -> str:
        summary = inspect.cleandoc(self.cls.__doc__ or "").partition("\n")[0]
        return f"# {summary}\n{yaml.safe_dump(self.cls.Settings().plain())}"


OUTSIDE: dict[str, Entry] = {}


def add(cls: Any, config: str | Path | None) -> None:
    """Register a subclass of `Forecaster`. Its config file is by default NAME.yaml beside its module."""
    name = getattr(cls, "name", None)
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name):
        raise ZooError(f'{cls.__name__} needs a name of letters, digits and underscores, like name = "my_model".')
    if name in defaults.names("model"):
        raise ZooError(f"loadzoo has a model named {name} already. Give {cls.__name__} another name.")
    path = Path(config or f"{name}.yaml").expanduser()
    if not path.is_file() and (module := getattr(inspect.getmodule(cls), "__file__", None)):
        path = beside if (beside := Path(module).parent / path).is_file() or not config else path
    file = ConfigFile(path.absolute())
    has_defaults = not any(setting.is_required() for setting in cls.Settings.model_fields.values())
    if has_defaults and not config and not path.is_file():
        file = _ClassDefaults(path, cls)
    if file.values.get("name", name) != name:
        raise ZooError(f"{path} has name: {file.values['name']}, and {cls.__name__} is named {name}. Make them agree.")
    OUTSIDE[name] = Entry(cls, file)


def outside_classes() -> list[tuple[str, type]]:
    """Every registered class, with its name."""
    models = [(name, entry.cls) for name, entry in OUTSIDE.items()]
    return models + [(name, part.cls) for group in PARTS.values() for name, part in group.items()]


def add_part(group: str, cls: type, config: str | Path | None) -> None:
    """Register an optimizer or a filter. With no config file, its settings are its constructor's keywords."""
    file = ConfigFile(Path(config).expanduser().absolute()) if config else None
    values = file.values if file else {}
    name = values.pop("name", None) or getattr(cls, "name", cls.__name__.lower())
    values.pop("_target_", None)
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name):
        raise ZooError(f'{cls.__name__} needs a name of letters, digits and underscores, like name = "my_{group}".')
    if name in defaults.names(group):
        raise ZooError(f"loadzoo has the {group} {name} already. Give {cls.__name__} another name.")
    summary = file.summary if file else inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]
    settings = dict.fromkeys(outside_parts.keywords(cls, leading=int(group == "optimizer")))
    PARTS[group][name] = Part(cls, values if file else settings, summary)


def part_values(group: str, name: str) -> dict[str, Any]:
    """The settings of a registered optimizer's or filter's config file."""
    if name not in outside_parts.names(group):
        load_plugins()
    return PARTS[group][name].values if name in PARTS[group] else {}


def model_names() -> list[str]:
    load_plugins()
    return sorted([*defaults.names("model"), *OUTSIDE])


def model_config(name: str) -> ConfigFile:
    return defaults.config_file("model", name) if name in defaults.names("model") else _outside(name).config


def model_choices(name: str) -> dict[str, str]:
    """The model's own task, and its optimizer and filter if it has them."""
    choices = model_config(name).brings
    if name in OUTSIDE and (optimizer := getattr(OUTSIDE[name].cls, "default_optimizer", None)):
        choices.setdefault("optimizer", optimizer)
    if "task" not in choices:
        tasks = model_class(name).tasks
        choices["task"] = "day_ahead" if "day_ahead" in tasks else tasks[0]
    return choices


def model_class(name: str) -> Any:
    if name not in defaults.names("model"):
        return _outside(name).cls
    members = vars(import_module(f"zoo.models.{name}")).values()
    return next(member for member in members if isinstance(member, type) and getattr(member, "name", None) == name)


@cache
def load_plugins() -> dict[str, str]:
    """Load the installed packages' entry points, once. Returns why each that failed did, so that it stops no other."""
    failures = {}
    for point in metadata.entry_points(group=ENTRY_POINTS):
        try:
            found = point.load()  # a module registers its models as it is imported
            if isinstance(found, type) and getattr(found, "name", None) not in OUTSIDE:
                add(found, None)
            elif inspect.isfunction(found):
                found()
        except Exception as error:
            failures[point.name] = f"The model {point.name} from {point.value} couldn't be loaded: {error}"
    return failures


def _outside(name: str) -> Entry:
    if name not in OUTSIDE and name in load_plugins():
        raise ZooError(load_plugins()[name])
    if name not in OUTSIDE:
        raise unknown("model", name, model_names())
    return OUTSIDE[name]
